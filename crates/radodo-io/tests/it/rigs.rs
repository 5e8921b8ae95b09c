//! The rig file.

use radodo_io::Recording;
use radodo_sensors::Sample;

use crate::support::{ENCODINGS, Folder, RIG};

fn open(folder: &Folder) -> Recording {
    Recording::open(folder.path(""), None).unwrap()
}

#[test]
fn every_encoding_gives_the_same_rig() {
    let folder = Folder::new();
    let clean = open(&folder);
    for (name, save) in ENCODINGS {
        folder.write("rig.toml", save(&RIG.replace("position", "Position")));
        assert_eq!(open(&folder).rig(), clean.rig(), "{name}");
    }
}

#[test]
fn a_rig_is_read_without_its_recording() {
    let folder = Folder::new();
    assert_eq!(&radodo_io::read_rig(folder.path("rig.toml")).unwrap(), open(&folder).rig());
    assert_eq!(&radodo_io::parse_rig(RIG).unwrap(), open(&folder).rig());
    assert_eq!(radodo_io::parse_rig("[imu]\ngyro = 1").unwrap_err().line(), Some(2));
}

#[test]
fn faults_are_named_with_their_line() {
    for (old, new, words) in [
        ("rpy_deg", "rpy", &["rig.toml:11:", "`rpy`", "`rpy_deg`"][..]),
        ("[wheel]", "[weel]", &["rig.toml:4:", "`wheel`"]),
        ("3.6", "3,6", &["rig.toml:10:", "decimal points"]),
        ("3.6", "nan", &["rig.toml:10:", "finite"]),
        ("name", "max_range = 8,5\nname", &["rig.toml:8:", "decimal point"]),
        ("name", "fov_azimuth_deg = 400\nname", &["rig.toml:8:", "`fov_azimuth_deg`", "400", "360"]),
        ("name", "doppler_unit = 'knots'\nname", &["rig.toml:8:", "km/h"]),
        ("name", "quaternion_xyzw = [0, 0, 0, 1]\nname", &["rig.toml:8:", "keep one"]),
        ("rpy_deg = [", "quaternion_xyzw = [0, ", &["rig.toml:11:", "not 1"]),
        ("[imu]", "[imu]\ngyro_sign = [1, 1, 0]", &["rig.toml:2:", "`gyro_sign`", "1 or -1"]),
        ("file = \"imu.csv\"", "", &["rig.toml:1:", "needs `file`"]),
    ] {
        Folder::new().with("rig.toml", old, new).refuses(words);
    }
}

#[test]
fn all_that_calibration_learns_is_read_and_written_back() {
    let radar = "position_sigma = 0.02\ndoppler_lag = 0.04\ndoppler_lag_sigma = 0.003\nrange_coupling = -0.01\n\
                 range_coupling_sigma = 0\nname";
    let on_car = || Folder::new().with("rig.toml", "[wheel]", "[vehicle]\nrear_axle = [0, 0, 0]\n[wheel]");
    let folder = on_car().with("rig.toml", "name", radar).with(
        "rig.toml",
        "[imu]",
        "[imu]\ngyro_scale = 1.004\ngyro_scale_sigma = 0.001",
    );
    let folder = folder.with("rig.toml", "[wheel]", "[wheel]\ntyre_scale = 0.98\ntyre_scale_sigma = 0.005");
    let folder = folder.with(
        "rig.toml",
        "rear_axle",
        "forward_sigma_deg = 0.5\nslip_gradient = 0.002\nslip_gradient_sigma = 0.001\nrear_axle",
    );
    let recording = open(&folder);
    let rig = recording.rig();
    let (radar, vehicle, wheel) = (&rig.radars[0], rig.vehicle.unwrap(), rig.wheel.unwrap());
    assert_eq!(radar.position_sigma.unwrap().as_slice(), [0.02; 3]);
    assert_eq!((radar.doppler_lag, radar.doppler_lag_sigma), (0.04, Some(0.003)));
    assert_eq!((radar.range_coupling, radar.range_coupling_sigma), (-0.01, Some(0.0)));
    assert_eq!((rig.imu.gyro_scale, rig.imu.gyro_scale_sigma), (1.004, Some(0.001)));
    assert_eq!((wheel.tyre_scale, wheel.tyre_scale_sigma), (0.98, Some(0.005)));
    assert_eq!((vehicle.slip_gradient, vehicle.slip_gradient_sigma), (0.002, Some(0.001)));
    assert_eq!(vehicle.forward_sigma, Some(0.5_f64.to_radians()));

    folder.write("rig.toml", recording.rig_toml(rig));
    assert_eq!(open(&folder).rig(), rig);
    on_car()
        .with("rig.toml", "rear_axle", "forward_sigma_deg = -1\nrear_axle")
        .refuses(&["`forward_sigma_deg`", "is -1.0"]);
}

#[test]
fn overrides_are_applied_and_written_back() {
    let keys = "doppler_sign = -1\ndoppler_unit = 'km/h'\nangle_unit = 'deg'\nlength_unit = 'cm'\nazimuth_sign = -1\n\
                fields.doppler = 'dop'\nrotation_sigma_deg = [1, 2, 3]\ntime_offset = -0.01\nmax_doppler = 9\nscatterer_walk = 0.1\nname";
    let folder = Folder::new().with("radar.csv", "doppler", "Dop").with("rig.toml", "name", keys);
    let folder = folder.with(
        "rig.toml",
        "[imu]",
        "[imu]\ngyro_unit = 'deg/s'\ngyro_sign = [-1, 1, 1]\naccel_unit = 'g'",
    );
    let (recording, samples) = (open(&folder), folder.read().unwrap().0);
    let [Sample::Scan(scan), Sample::Imu(imu), ..] = &samples[..] else {
        panic!("the offset puts a scan first")
    };
    let point = scan.detections[1];
    let read = [point.range, point.azimuth, point.doppler, imu.angular_rate.x, imu.specific_force.y];
    let meant = [0.0625, 0.001_f64.to_radians(), 1.001 / 3.6, -0.001_f64.to_radians(), -1.25 * 9.80665];
    assert!(read.iter().zip(meant).all(|(read, meant)| (read / meant - 1.0).abs() < 1e-12), "{read:?}");

    folder.write("rig.toml", recording.rig_toml(recording.rig()));
    assert_eq!(open(&folder).rig(), recording.rig());
    assert_eq!(folder.read().unwrap().0, samples);
}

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

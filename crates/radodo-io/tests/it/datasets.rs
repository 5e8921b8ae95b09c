//! SNAIL and HeRCULES, on files written to their documented layouts, and on real HeRCULES ground truth.

use std::fs;
use std::path::{Path, PathBuf};

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use radodo_geometry::Pose;
use radodo_io::{Recording, Trajectory, read_trajectory};
use radodo_sensors::Sample;

use crate::bags::write::{self, Form};
use crate::bags::{assert_says, read, scans};

fn put(path: PathBuf, content: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

fn floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[track_caller]
fn assert_pose(found: &Pose, position: [f64; 3], xyzw: [f64; 4]) {
    let turn = found.rotation.angle_to(&UnitQuaternion::new_normalize(Quaternion::from(xyzw)));
    assert!((found.translation.vector - Vector3::from(position)).norm() < 2e-4 && turn < 1e-5, "{found:?}");
}

fn mounting(path: &Path) -> Pose {
    Recording::open(path, None).unwrap().rig().radars[0].body_from_radar
}

fn truth(path: &Path) -> Trajectory {
    Recording::open(path, None).unwrap().ground_truth().unwrap().unwrap()
}

fn warnings(trajectory: &Trajectory) -> String {
    trajectory.warnings.iter().map(ToString::to_string).collect()
}

const SNAIL_START: i64 = 1_705_133_366_000_000_001;
const SNAIL_POINT: [f32; 5] = [3.0, 4.0, 12.0, -1.5, -4.0];
const X36D_FROM_ARS548: ([f64; 3], [f64; 4]) =
    ([0.0618, -0.0003, 0.2295], [-0.0011350, -0.0109708, -0.0247230, 0.9996335]);

fn pcd(data: &str, body: &[u8]) -> Vec<u8> {
    let header = format!(
        "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z doppler intensity\nSIZE 4 4 4 4 4\nTYPE F F F F F\nCOUNT 1 1 1 1 1\n\
         WIDTH 2\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 2\nDATA {data}\n"
    );
    [header.as_bytes(), body].concat()
}

fn snail(root: &Path, date: &str) -> PathBuf {
    let folder = root.join(date).join("data1");
    let row = |tick| format!("1705133366.0{tick}0000001 1e-01 0.2 9.8 0.01 0.02 0.03 0 0 0 1\n");
    put(folder.join("x36d/imu.txt"), (0..10).map(row).collect::<String>());
    put(folder.join("ars548/points/times.txt"), "1705133366.000000001\n1705133366.050000001\n");
    put(
        folder.join("ars548/points/1705133366.000000001.pcd"),
        pcd("binary", &floats(&SNAIL_POINT).repeat(2)),
    );
    put(folder.join("ars548/points/1705133366.050000001.pcd"), pcd("ascii", &b"3 4 12 -1.5 -4\n".repeat(2)));
    folder
}

#[test]
fn snail_gives_the_same_as_a_folder_and_as_a_bag() {
    let root = tempfile::tempdir().unwrap();
    let folder = snail(root.path(), "20240113");
    let form = Form::Ros1("bz2");
    let stamps = (0..10).map(|tick| SNAIL_START + tick * 10_000_000);
    let mut records: Vec<_> =
        stamps.clone().map(|stamp| write::imu(form, "/x36d/imu_raw", stamp, stamp)).collect();
    let scan = |stamp| write::cloud(form, stamp, stamp, "x y z doppler intensity", &[&SNAIL_POINT.repeat(2)]);
    records.extend(stamps.step_by(5).map(|stamp| write::Record { topic: "/ars548", ..scan(stamp) }));
    let bag = folder.with_extension("bag");
    write::write(&bag, form, &records);
    let lidar = "1705133366.1 245800.5 3380500.25 20 0 0 0 1\n1705133366.2 245800.5 3380500.25 20 0 0 0 1\n";
    put(root.path().join("full_trajs/20240113/data1/utm50r_T_xt32.txt"), lidar);

    assert_eq!(read(&folder).unwrap(), read(&bag).unwrap());
    assert_eq!(scans(&read(&folder).unwrap().0)[1].detections[1].range, 13.0);
    for path in [&folder, &bag] {
        assert_pose(&mounting(path), X36D_FROM_ARS548.0, X36D_FROM_ARS548.1);
        let body = truth(path).poses[0].world_from_body;
        assert_pose(&body, [245_800.5, 3_380_500.31, 19.84], [-0.0033522, -0.0022343, -0.7075988, 0.7066029]);
        // The rig that a run writes must serve both forms.
        let (recording, rig) = (Recording::open(path, None).unwrap(), root.path().join("calibrated.toml"));
        put(rig.clone(), recording.rig_toml(recording.rig()));
        for other in [&folder, &bag] {
            assert_eq!(Recording::open(other, Some(&rig)).unwrap().samples().unwrap().count(), 12);
        }
    }
    let moved = root.path().join("moved.bag");
    fs::rename(bag, &moved).unwrap();
    assert_pose(&mounting(&moved), X36D_FROM_ARS548.0, X36D_FROM_ARS548.1);
}

#[test]
fn snail_calibration_follows_the_date_and_yields_to_the_launch_file() {
    let root = tempfile::tempdir().unwrap();
    for (date, pitch) in
        [("20231105", -14.177), ("20231105_aft", 0.569), ("20231213", -0.857), ("20240116_eve", -1.26)]
    {
        let found = mounting(&snail(root.path(), date)).rotation.euler_angles().1.to_degrees();
        assert!((found - pitch).abs() < 1e-3, "{date}: {found}");
    }
    let folder = snail(root.path(), "20240113");
    let launch = r#"<!-- <node args="9 9 9 0 0 0 1 base_link ars548"/> -->
        <node args="1 2 3 0 0 0.6 0.8 /base_link /ars548 100"/> <node args='0 0 1 0 0 0 1 base_link x36d'/>"#;
    put(folder.join("tf_static.launch"), launch);
    assert_pose(&mounting(&folder), [1.0, 2.0, 2.0], [0.0, 0.0, 0.6, 0.8]);

    fs::rename(folder.join("x36d"), folder.join("mti3dk")).unwrap();
    put(folder.join("tf_static.launch"), "");
    assert_says(read(&folder).unwrap().1, &["tf_static.launch: has no", "published calibration"]);
    assert_pose(
        &mounting(&folder),
        [-0.0172, 0.0013, 0.2543],
        [-0.0203539, -0.0464529, 0.0252870, 0.9983929],
    );
    fs::remove_dir_all(folder.join("mti3dk")).unwrap();
    assert_says(read(&folder).unwrap_err(), &["SNAIL", "x36d/imu.txt"]);
}

const HERCULES_START: i64 = 1_724_812_433_875_491_288;
const IMU_FROM_RADAR: ([f64; 3], [f64; 4]) =
    ([2.648919, 0.029988, -1.109916], [0.0036457, 0.0066510, 0.0085811, 0.9999344]);

/// A sequence as downloaded, with 20 scans in the archive, last first.
fn hercules(folder: &Path) {
    let row = |tick: i64| {
        format!("{},0,0,0,1,4,5,6,0.01,0.02,0.03,0.1,0.2,9.8,7,8,9\n", HERCULES_START + tick * 10_000_000)
    };
    put(folder.join("sensor_data/xsens_imu.csv"), (0..100).map(row).collect::<String>());
    let radar = "calib_time: x\nTr_lidar_to_radar: 0.9996720412467692 0.02257917399331767 -0.0120826673916502 \
        -1.4450608431262415 -0.022426134790843006 0.9996684039844378 0.01265506039297812 -0.008365884285909064 \
        0.01236440163779473 -0.012379942527591536 0.9998469175804628 1.1050482497723382\n";
    put(folder.join("Calibration/Continental_LiDAR.txt"), radar);
    let imu = "Tr_lidar_to_imu: 0.999985379 0.005301519 0.001065367 1.21911 -0.005307062 0.999972035 0.005269202 \
        -0.0111764 -0.001037403 -0.005274778 0.999985550 0.0140738";
    put(folder.join("Calibration/IMU_LiDAR.txt"), imu);
    let mut archive =
        tar::Builder::new(flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none()));
    for (scan, kind) in (0..20).rev().flat_map(|scan| [(scan, "Continental"), (scan, "Continentalobject")]) {
        let record =
            [floats(&[3.0, 4.0, 12.0, scan as f32, 13.0]), vec![250], floats(&[0.93, 1.18])].concat();
        let mut header = tar::Header::new_gnu();
        header.set_size(58);
        header.set_mode(0o644);
        let name = format!("{kind}/{}.bin", HERCULES_START + scan * 50_000_000);
        archive.append_data(&mut header, name, &record.repeat(2)[..]).unwrap();
    }
    put(folder.join("Radar/Continental.tar.gz"), archive.into_inner().unwrap().finish().unwrap());
}

#[test]
fn hercules_gives_the_same_packed_and_unpacked() {
    let root = tempfile::tempdir().unwrap();
    let (folder, archive) = (root.path(), root.path().join("Radar/Continental.tar.gz"));
    hercules(folder);
    let (samples, said) = read(folder).unwrap();
    let Sample::Imu(imu) = samples[0] else { panic!("the IMU is first") };
    assert_eq!((imu.stamp.nanos(), imu.angular_rate.x, imu.specific_force.z), (HERCULES_START, 0.01, 9.8));
    let found: Vec<_> =
        scans(&samples).iter().map(|scan| (scan.detections[1].doppler, scan.detections[1].rcs)).collect();
    assert_eq!((found, said), ((0..20).map(|scan| (f64::from(scan), Some(-6.0))).collect(), String::new()));
    assert_pose(&mounting(folder), IMU_FROM_RADAR.0, IMU_FROM_RADAR.1);

    let bytes = fs::read(&archive).unwrap();
    put(archive, &bytes[..bytes.len() / 2]);
    let (fewer, said) = read(folder).unwrap();
    assert_eq!(scans(&fewer), scans(&samples)[10..]);
    assert_says(said, &["archive is cut off"]);

    tar::Archive::new(flate2::read::GzDecoder::new(&bytes[..])).unpack(folder.join("continental")).unwrap();
    fs::remove_dir_all(folder.join("Calibration")).unwrap();
    let (unpacked, said) = read(folder).unwrap();
    assert_eq!(unpacked, samples);
    assert_says(said, &["usual mounting"]);
    assert_pose(&mounting(folder), IMU_FROM_RADAR.0, IMU_FROM_RADAR.1);
    put(folder.join("sensor_data/xsens_imu.csv"), "");
    assert_says(read(folder).unwrap_err(), &["xsens_imu.csv: the file is empty"]);
}

#[test]
fn hercules_ground_truth_is_tested_repaired_and_moved_to_the_imu() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path();
    hercules(folder);
    // The radar drives over hills at 5 m/s.
    let radar = |seconds: f64| {
        let pitch = -(0.1 * (seconds / 5.0).cos()).atan();
        Pose::from_parts(
            [5.0 * seconds, 0.0, 2.5 * (seconds / 5.0).sin()].into(),
            UnitQuaternion::from_euler_angles(0.0, pitch, 0.0),
        )
    };
    let written = |sign: f64, yaw: f64| {
        let row = |tick: i64| {
            let pose = radar(tick as f64 / 20.0);
            let (p, q) = (pose.translation, UnitQuaternion::from_euler_angles(0.0, 0.0, yaw) * pose.rotation);
            let stamp = HERCULES_START + tick * 50_000_000;
            format!("{stamp} {} {} {} {} {} {} {}\n", p.x, p.y, p.z, sign * q.i, sign * q.j, q.k, q.w)
        };
        put(folder.join("PR_GT/Continental_gt.txt"), (0..1200).map(row).collect::<String>());
        truth(folder)
    };
    let (sound, flipped) = (written(1.0, 0.0), written(-1.0, 0.0));
    assert_eq!(warnings(&sound), "");
    assert_says(warnings(&flipped), &["pitch has the wrong sign", "repaired"]);
    assert_eq!(flipped.poses, sound.poses);
    let error = (sound.poses[100].world_from_body * mounting(folder)).inv_mul(&radar(5.0));
    assert_pose(&error, [0.0; 3], [0.0, 0.0, 0.0, 1.0]);
    assert_says(warnings(&written(1.0, 0.7)), &["heading is wrong", "40°"]);
    fs::rename(folder.join("PR_GT/Continental_gt.txt"), folder.join("renamed.txt")).unwrap();
    assert_says(warnings(&read_trajectory(folder.join("renamed.txt")).unwrap()), &["heading is wrong"]);
}

#[test]
fn the_faults_of_real_hercules_ground_truth_are_found() {
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let folder = std::env::var_os("RADODO_DATA").map_or(beside, PathBuf::from).join("samples/hercules_gt");
    if !folder.exists() {
        return eprintln!("skipped: there is no {}", folder.display());
    }
    for (file, poses, bad_heading) in [
        ("Mountain/01/Continental_gt.txt", 11710, false),
        ("Parking_Lot/03/Continental_gt.txt", 2510, false),
        ("Parking_Lot/04/Continental_gt.txt", 2237, false),
        ("Parking_Lot/01/Continental_gt.txt", 2321, true),
    ] {
        let trajectory = read_trajectory(folder.join(file)).unwrap();
        let said = warnings(&trajectory);
        let found = (trajectory.poses.len(), said.contains("wrong sign"), said.contains("heading is wrong"));
        assert_eq!(found, (poses, true, bad_heading), "{file}: {said}");
    }
}

#[test]
fn padding_in_a_pcd_is_passed_over() {
    let root = tempfile::tempdir().unwrap();
    let folder = snail(root.path(), "20240113");
    let expected = read(&folder).unwrap();
    let point = [floats(&SNAIL_POINT[..3]), vec![7; 4], floats(&SNAIL_POINT[3..])].concat();
    for (data, point) in
        [("binary", &point[..]), ("ascii", b"3 4 12 -1.5 -4\n"), ("ascii", b"3 4 12 0 0 0 0 -1.5 -4\n")]
    {
        let header = format!(
            "FIELDS x y z _ doppler intensity\nSIZE 4 4 4 1 4 4\nTYPE F F F U F F\nCOUNT 1 1 1 4 1 1\nPOINTS 2\nDATA {data}\n"
        );
        put(
            folder.join("ars548/points/1705133366.000000001.pcd"),
            [header.as_bytes(), point, point].concat(),
        );
        assert_eq!(read(&folder).unwrap(), expected, "{data}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_cut_off_scan_file_gives_its_whole_points(length: prop::sample::Index) {
        let root = tempfile::tempdir().unwrap();
        let folder = snail(root.path(), "20240113");
        let file = folder.join("ars548/points/1705133366.000000001.pcd");
        let bytes = fs::read(&file).unwrap();
        let length = length.index(bytes.len());
        put(file, &bytes[..length]);
        let (samples, said) = read(&folder).unwrap();
        assert_says(said, &["000000001.pcd: the file is cut off"]);
        let points: usize = scans(&samples).iter().map(|scan| scan.detections.len()).sum();
        prop_assert_eq!(points, 2 + usize::from(length + 20 >= bytes.len()));
    }

    #[test]
    fn a_damaged_scan_file_is_read_or_named(edits: [(prop::sample::Index, u8); 3], binary: bool) {
        let root = tempfile::tempdir().unwrap();
        let folder = snail(root.path(), "20240113");
        let file = folder.join(format!("ars548/points/1705133366.0{}0000001.pcd", if binary { 0 } else { 5 }));
        let mut bytes = fs::read(&file).unwrap();
        edits.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        put(file.clone(), bytes);
        match read(&folder) {
            Ok((samples, _)) => prop_assert!(scans(&samples).iter().all(|scan| scan.detections.len() <= 2)),
            Err(error) => prop_assert_eq!(error.path(), file),
        }
    }
}

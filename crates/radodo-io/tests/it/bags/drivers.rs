//! The topics that real drivers publish, with a rig and with the one that is suggested.

use std::fs;

use radodo_io::{ErrorKind, Recording};
use radodo_sensors::{Rig, Sample};

use super::write::{Out, POINT, Record, START, cloud, imu_reading};
use super::{MILLI, RIG, ROS1, assert_says, drive, drive_with, read, read_back, save, scans};

/// What a bag gives with the rig that is suggested for it.
fn with_starter(records: &[Record]) -> (Rig, Vec<Sample>, String) {
    let (folder, path) = save(ROS1, records, "");
    let rig_file = folder.path().join("rig.toml");
    fs::remove_file(&rig_file).unwrap();
    fs::write(rig_file, Recording::open(&path, None).unwrap_err().suggested_rig().unwrap()).unwrap();
    let (samples, warnings) = read(&path).unwrap();
    (Recording::open(&path, None).unwrap().rig().clone(), samples, warnings)
}

/// Four points, ahead along y, that differ from scan to scan and with `radar`.
fn moving_scan(stamp: i64, radar: f32, fields: &str) -> Record {
    let y = radar + ((stamp - START) / MILLI) as f32 / 100.0;
    cloud(ROS1, stamp, stamp, fields, &[&[-2.0, -1.0, 0.0, 3.0].map(|x| [x, y, 1.0, 0.5]).concat()])
}

#[test]
fn a_scan_of_single_points_need_not_begin_with_the_first() {
    let mut records = drive(ROS1, 5);
    records.retain(|record| record.topic == "/imu");
    for (scan, ids) in (0..).zip([&[0, 1, 2][..], &[1, 2], &[2, 3, 7], &[8], &[0, 4]]) {
        for &id in ids {
            let stamp = START + scan * 50 * MILLI + id * 1000;
            let point = Out::new(ROS1).header(stamp, "radar").u32(id as usize).f64s(&[3.0, 4.0, -1.0]);
            records.push(point.record("/radar", POINT.0, stamp));
        }
    }
    let (samples, _) = read_back(ROS1, &records, RIG).unwrap();
    assert_eq!(Vec::from_iter(scans(&samples).iter().map(|scan| scan.detections.len())), [3, 2, 3, 1, 2]);
}

#[test]
fn the_starter_takes_a_whole_imu_or_else_pairs_its_halves() {
    let whole = drive(ROS1, 4);
    let (expected, _) = read_back(ROS1, &whole, RIG).unwrap();
    let (force, rate) = ([0.1, 0.2, 9.8], [0.01, 0.02, 0.03]);
    let halves = |as_vectors: bool| {
        let half = move |stamp, topic, reading: [[f64; 3]; 2], vector: [f64; 3]| match as_vectors {
            true => Out::new(ROS1).header(stamp, "imu").f64s(&vector).record(
                topic,
                "geometry_msgs/Vector3Stamped",
                stamp,
            ),
            false => imu_reading(ROS1, stamp, reading).record(topic, "sensor_msgs/Imu", stamp),
        };
        (0..20).map(|tick| START + tick * 10 * MILLI).flat_map(move |stamp| {
            [
                half(stamp, "/camera/accel", [force, [0.0; 3]], force),
                half(stamp, "/camera/gyro", [[0.0; 3], rate], rate),
            ]
        })
    };
    let radar = whole.iter().filter(|record| record.topic == "/radar").cloned();
    for records in [
        Vec::from_iter(halves(false).filter(|half| half.topic.ends_with("accel")).chain(whole.clone())),
        halves(false).chain(radar.clone()).collect(),
        halves(true).chain(radar).collect(),
    ] {
        let (_, samples, warnings) = with_starter(&records);
        assert_eq!((samples, warnings.as_str()), (expected.clone(), ""));
    }
}

#[test]
fn a_bag_without_an_imu_says_so() {
    let mut records = drive(ROS1, 2);
    records.retain(|record| record.topic == "/radar");
    let (folder, path) = save(ROS1, &records, RIG);
    assert_says(read(&path).unwrap_err(), &["the bag has no IMU", "/radar"]);
    let rig_file = folder.path().join("rig.toml");
    fs::remove_file(&rig_file).unwrap();
    let error = read(&path).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoRig);
    assert_says(&error, &["the bag has no IMU"]);
    fs::write(rig_file, error.suggested_rig().unwrap()).unwrap();
    assert_says(read(&path).unwrap_err(), &["the bag has no IMU"]);
}

#[test]
fn one_radar_on_two_topics_counts_once_but_two_in_step_count_twice() {
    let mut records = drive_with(ROS1, 20, |stamp| moving_scan(stamp, 1.0, "x y z v"));
    for (topic, radar) in [("/radar_again", 1.0), ("/rear", 1.2)] {
        let more = drive_with(ROS1, 20, |stamp| moving_scan(stamp, radar, "x y z doppler"));
        // Its recording began later.
        records.extend(
            more.into_iter()
                .filter(|scan| scan.topic == "/radar")
                .skip(2)
                .map(|scan| Record { topic, ..scan }),
        );
    }
    let (rig, _, warnings) = with_starter(&records);
    assert_eq!(Vec::from_iter(rig.radars.iter().map(|radar| &*radar.name)), ["radar", "rear"]);
    assert_eq!(warnings, "");

    let twice = format!(
        "{RIG}[[radar]]\nname = 's'\ntopic = '/radar_again'\nposition = [0, 0, 0]\nrpy_deg = [0, 0, 0]"
    );
    assert_says(
        read_back(ROS1, &records, &twice).unwrap().1,
        &["/radar_again repeats the detections of radar"],
    );
}

#[test]
fn points_ahead_along_y_end_up_where_tf_static_puts_them() {
    for fields in ["x y z v_doppler_mps", "x y z v"] {
        let mut records = drive_with(ROS1, 60, |stamp| moving_scan(stamp, 1.0, fields));
        let half = std::f64::consts::FRAC_1_SQRT_2;
        let link = Out::new(ROS1)
            .u32(1)
            .header(0, "imu")
            .text("radar")
            .f64s(&[2.0, 0.0, 0.0, 0.0, 0.0, -half, half]);
        records.push(link.record("/tf_static", "tf2_msgs/TFMessage", START));
        let (rig, samples, warnings) = with_starter(&records);
        assert!(rig.radars[0].body_from_radar.rotation.angle() < 1e-9, "{fields}");
        assert!(scans(&samples)[0].detections[2].azimuth.abs() < 1e-9, "{fields}");
        assert_eq!(warnings, "");
    }
}

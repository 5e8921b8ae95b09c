//! Bags that other programs wrote, against the values published with them. Most lack an IMU or a radar, so they
//! cannot be opened as recordings.

use std::path::{Path, PathBuf};

use nalgebra::Vector3;
use radodo_ros::{Cloud, Layout};
use radodo_sensors::{ImuSample, Sample};

use super::message::Decoder;
use super::{Bag, starter};
use crate::rig::Source;
use crate::sensor::Sensor;

fn sample(name: &str) -> Option<PathBuf> {
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let path = std::env::var_os("RADODO_DATA").map_or(beside, PathBuf::from).join("samples").join(name);
    if !path.exists() {
        eprintln!("skipped: there is no {}", path.display());
    }
    path.exists().then_some(path)
}

fn read(path: &Path, topic: &str, sensor: Sensor) -> Vec<Sample> {
    let bag = Bag::open(path).unwrap().unwrap();
    let decoder = Decoder::new(bag.topic(topic).unwrap(), sensor, &Source::default()).unwrap();
    let mut messages = bag.messages(vec![topic.to_owned()]);
    let all = std::iter::from_fn(|| messages.next().unwrap())
        .map(|message| decoder.sample(&decoder.ros.decode(&message.data).unwrap()).unwrap());
    let samples = all.collect();
    assert_eq!(messages.warnings, []);
    samples
}

fn first_imu(path: &Path, topic: &str, count: usize) -> ImuSample {
    let samples = read(path, topic, Sensor::Imu);
    assert_eq!(samples.len(), count);
    let Sample::Imu(first) = samples[0] else { panic!("not from an IMU") };
    first
}

fn assert_holds(path: &Path, facts: &[&str]) {
    let description = starter::rig(&Bag::open(path).unwrap().unwrap());
    for fact in facts {
        assert!(description.contains(fact), "no `{fact}` in\n{description}");
    }
}

#[test]
fn ars548_in_sqlite() {
    let Some(path) = sample("ars548_ros2_db3") else { return };
    assert_holds(&path, &["426 messages in 21.25 s, 91554 points", "at 1761118784.567186258, 261 points"]);
    let Sample::Scan(scan) = &read(&path, "/PointCloudDetection", Sensor::Radar(0))[0] else {
        panic!("no scan")
    };
    let first = scan.detections[0];
    let found = [first.range, first.azimuth, first.elevation.unwrap(), first.doppler, first.rcs.unwrap()];
    for (found, expected) in found.into_iter().zip([1.5088733, 0.6356771, 0.011268032, 0.0006048721, -6.0]) {
        assert!((found / expected - 1.0).abs() < 1e-6, "{found} is not {expected}");
    }
}

#[test]
fn ros1_with_bz2_chunks() {
    let Some(path) = sample("ros1_bz2_imu/test1.bag") else { return };
    let first = first_imu(&path, "/imu/data", 11865);
    assert_eq!(first.stamp.to_string(), "1432235497.988949113");
    assert!((first.specific_force - Vector3::new(0.5427615635, 9.6082194315, 0.2059310438)).norm() < 1e-9);
}

#[test]
fn ros1_with_lz4_chunks() {
    let Some(path) = sample("ros1_lz4_pointcloud2/test.bag") else { return };
    assert_holds(
        &path,
        &["/luminar_pointcloud (sensor_msgs/PointCloud2): 5 messages", "35707 points of x", "no Doppler"],
    );
}

#[test]
fn both_ros2_containers() {
    for name in ["test_bag_mcap", "test_bag_sqlite3"] {
        let Some(path) = sample(&format!("ros2_all_types/{name}")) else { return };
        assert_eq!(first_imu(&path, "/test/sensor_msgs/imu", 2).specific_force.as_slice(), [0.1, 0.2, 9.8]);
        assert_holds(&path, &["(sensor_msgs/PointCloud): 2 messages", "3 points of x, y, z\n"]);
    }
}

#[test]
fn oldest_sqlite_layout() {
    let Some(path) = sample("ros2_db3_old_imu") else { return };
    assert_eq!(first_imu(&path, "/imu", 1565).specific_force.as_slice(), [151.0, 152.0, 153.0]);
}

#[test]
fn mcap_with_a_zstd_chunk() {
    let Some(path) = sample("ros2_mcap_zstd/nav2_turtlebot.mcap") else { return };
    assert_eq!(read(&path, "/odom", Sensor::Wheel).len(), 2639);
    assert_holds(
        &path,
        &["/tf (tf2_msgs/TFMessage): 5422 ", "/tf_static (tf2_msgs/TFMessage): 1 ", "Stamped): 135 "],
    );
}

#[test]
fn ti_radar_without_stamps() {
    let Some(path) = sample("ti_mmwave_ros1/demo_ti_mmwave_rospkg_format.bag") else { return };
    assert_holds(
        &path,
        &["PointCloud2): 412 ", "17872 points", "Imu): 8270 ", "trigger (std_msgs/Header): 413 "],
    );
    let samples: Vec<_> =
        crate::Recording::open(&path, None).unwrap().samples().unwrap().map(Result::unwrap).collect();
    assert_eq!(samples.len(), 412 + 8270);
    // On the IMU's clock the scans lie among its samples, about twenty to a scan.
    let between = samples.split(|sample| matches!(sample, Sample::Scan(_)));
    assert!(between.map(<[_]>::len).all(|count| count < 50));
}

/// Nebula's test data is a message printed as YAML, so its fields go to the layout directly.
#[test]
fn a_moving_ars548_has_our_axes_and_doppler_sign() {
    let Some(path) = sample("ars548_nebula/1708578204_202447652_detection.yaml") else { return };
    let (names, mut values) =
        (["azimuth_angle", "elevation_angle", "range", "range_rate", "rcs"], Vec::new());
    for line in std::fs::read_to_string(path).unwrap().lines() {
        let (key, value) = line.trim_start_matches([' ', '-']).split_once(": ").unwrap_or_default();
        if names.contains(&key) {
            values.push(value.parse().unwrap());
        }
    }
    let detections = Layout::default().detections(&Cloud::from_values(names, values).unwrap()).unwrap();
    let velocity = Vector3::new(6.18, 0.08, -0.18);
    let fitting = detections
        .iter()
        .filter(|point| (point.doppler + point.direction_in_radar().dot(&velocity)).abs() < 0.15);
    assert_eq!(detections.len(), 308);
    // The published count is that of the fit before its velocity was rounded.
    assert!(fitting.count().abs_diff(282) <= 5);
}

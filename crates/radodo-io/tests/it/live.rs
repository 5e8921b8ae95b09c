//! Messages as they arrive. The node's own tests cover the rest, against real ROS 2.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Vector3;
use proptest::prelude::*;
use radodo_geometry::Stamp;
use radodo_io::Live;
use radodo_sensors::Sample;

const RIG: &str = "[imu]\ntopic = '/imu'\n[[radar]]\nname = 'front'\ntopic = '/front'\n";
/// A driver that sends each point by itself, and whose radar looks along y.
const POINT: &str = "std_msgs/Header header\nuint32 point_id\nfloat32 x\nfloat32 y\nfloat32 v_doppler_mps";

fn open(rig: &str) -> Result<Live, radodo_io::Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, rig).unwrap();
    let mut live = Live::open(&file)?;
    live.set_type(0, "sensor_msgs/Imu", "")?;
    live.set_type(1, "acme/Point", POINT)?;
    Ok(live)
}

/// With a frame of three letters, it ends on a multiple of four bytes.
fn header(nanos: u32, frame: &[u8; 4]) -> Vec<u8> {
    [1_u32.to_le_bytes(), nanos.to_le_bytes(), 4_u32.to_le_bytes(), *frame].concat()
}

fn push(live: &mut Live, input: usize, parts: &[&[u8]]) -> Vec<Sample> {
    live.push(input, &[&[0, 1, 0, 0], &parts.concat()[..]].concat(), Stamp::default()).unwrap()
}

#[test]
fn single_points_along_y_become_scans_of_a_radar_that_tf_places() {
    let mut live = open(RIG).unwrap();
    push(&mut live, 0, &[&header(0, b"imu\0"), &[0; 37 * 8]]);
    let mut scans = Vec::new();
    for (scan, id) in (0..15).flat_map(|scan| (0..21_u32).map(move |id| (scan, id))) {
        let point = [id as f32 - 10.0, 20.0, 0.0].map(f32::to_le_bytes).concat();
        scans.extend(push(&mut live, 1, &[&header(scan * 50_000_000, b"rad\0"), &id.to_le_bytes(), &point]));
    }
    let Some(Sample::Scan(last)) = scans.last() else { panic!("no scan") };
    assert_eq!((scans.len(), last.detections.len(), live.revision()), (14, 21, 1));
    assert!(last.detections[10].azimuth.abs() < 1e-6);
    assert!(live.inputs()[1].remarks().iter().any(|remark| remark.contains("along y")));

    assert!(live.rig().is_none() && live.awaits_mounting(1));
    let pose = [2.0, 0.0, 0.5, 0.0, 0.0, 0.0, 1.0].map(f64::to_le_bytes).concat();
    let link =
        [&[0, 1, 0, 0, 1, 0, 0, 0], &header(0, b"imu\0")[..], b"\x04\0\0\0rad\0", &[0; 4], &pose].concat();
    live.push_transforms(&link).unwrap();
    let mounting = live.rig().unwrap().radars[0].body_from_radar;
    assert_eq!(mounting.translation.vector, Vector3::new(2.0, 0.0, 0.5));
    assert!((mounting.rotation.euler_angles().2 - FRAC_PI_2).abs() < 1e-12);
}

#[test]
fn a_rig_needs_distinct_topics_and_whole_mountings() {
    for (rig, words) in [
        (RIG.replace("topic = '/imu'", ""), "needs `topic`"),
        (RIG.replace("/front", "/imu"), "another sensor"),
        (format!("{RIG}position = [1, 0, 0]"), "rpy_deg"),
    ] {
        let error = open(&rig).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}

proptest! {
    #[test]
    fn any_bytes_leave_the_next_message_readable(
        messages in prop::collection::vec((0..3_usize, any::<i64>(), prop::collection::vec(any::<u8>(), 0..320)), 1..20),
    ) {
        let mut live = open(RIG).unwrap();
        for (input, arrival, bytes) in messages {
            let (start, rest) = bytes.split_at(bytes.len().min(8));
            let bytes = [&[0, 1, 0, 0], start, b"\x04\0\0\0any\0", rest].concat();
            let _ = (live.push(input, &bytes, Stamp::from_nanos(arrival)), live.push_transforms(&bytes));
        }
        let samples = push(&mut live, 0, &[&header(7, b"imu\0"), &[0; 37 * 8]]);
        prop_assert_eq!(samples[0].stamp().nanos(), 1_000_000_007);
    }
}

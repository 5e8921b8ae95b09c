//! Folders and packed files, written and read back.

use std::fs;

use proptest::prelude::*;
use radodo_geometry::nalgebra::Vector3;
use radodo_geometry::{Pose, Stamp, StampedPose};
use radodo_io::{Recording, write_folder, write_packed};
use radodo_sensors::{Detection, ImuSample, Radar, Rig, Sample, Scan};

use crate::support::{Folder, read, seeded};

fn packed(folder: &Folder) -> Vec<u8> {
    let recording = Recording::open(folder.path(""), None).unwrap();
    write_packed(folder.path("a.rdo"), recording.rig(), recording.samples().unwrap(), None).unwrap();
    fs::read(folder.path("a.rdo")).unwrap()
}

fn detection() -> impl Strategy<Value = Detection> {
    (any::<[f64; 3]>(), any::<[Option<f64>; 2]>()).prop_map(
        |([range, azimuth, doppler], [elevation, rcs])| {
            let mut detection = Detection::new(range, azimuth, elevation, doppler);
            detection.rcs = rcs;
            detection
        },
    )
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn nothing_is_lost(
        scans in prop::collection::vec(prop::collection::vec(detection(), 0..3), 2..6),
        turn in prop::array::uniform3(-2.0..2.0),
        start in 0..1_800_000_000_000_000_000_i64,
    ) {
        let (folder, turn) = (Folder::new(), Vector3::from(turn));
        let rig = Rig::new(vec![Radar::new("a \"b\"/ü", Pose::new(turn, turn))]);
        let (mut samples, mut truth) = (Vec::new(), Vec::new());
        for (n, detections) in scans.into_iter().enumerate() {
            let stamp = Stamp::from_nanos(start + n as i64 * 50_000_001);
            samples.extend([Sample::Imu(ImuSample::new(stamp, turn, -turn)), Sample::Scan(Scan::new(stamp, 0, detections))]);
            truth.push(StampedPose { stamp, world_from_body: Pose::new(turn, turn * n as f64) });
        }
        write_folder(folder.path("copy"), &rig, samples.iter().cloned().map(Ok), Some(&truth)).unwrap();
        write_packed(folder.path("copy.rdo"), &rig, samples.iter().cloned().map(Ok), Some(&truth)).unwrap();
        for path in [folder.path("copy"), folder.path("copy.rdo")] {
            let recording = Recording::open(&path, None).unwrap();
            prop_assert_eq!(recording.rig(), &rig);
            prop_assert_eq!(&recording.ground_truth().unwrap().unwrap().poses, &truth);
            prop_assert_eq!(read(&path).unwrap(), (samples.clone(), String::new()));
        }
    }

    #[test]
    fn a_flipped_bit_in_a_packed_file_is_noticed(at: prop::sample::Index, bit in 0..8_u8) {
        let folder = Folder::new();
        let mut bytes = packed(&folder);
        *at.get_mut(&mut bytes) ^= 1_u8 << bit;
        folder.write("a.rdo", bytes);
        prop_assert!(read(&folder.path("a.rdo")).is_err());
    }
}

#[test]
fn a_packed_file_that_is_cut_off_or_newer_says_so() {
    let folder = Folder::new();
    let mut bytes = packed(&folder);
    folder.write("a.rdo", &bytes[..bytes.len() - 5]);
    let (samples, warnings) = read(&folder.path("a.rdo")).unwrap();
    assert!(samples == folder.read().unwrap().0 && warnings.contains("cut off"));
    bytes[8] = 2;
    folder.write("a.rdo", bytes);
    assert!(read(&folder.path("a.rdo")).unwrap_err().to_string().contains("version is 2"));
}

#[test]
fn overrides_apply_to_a_packed_file() {
    let folder = Folder::new();
    packed(&folder);
    let folder =
        folder.with("rig.toml", "name", "doppler_sign = -1\nangle_unit = 'deg'\ntime_offset = 0.2\nname");
    let recording = Recording::open(folder.path("a.rdo"), Some(&folder.path("rig.toml"))).unwrap();
    assert_eq!(
        recording.samples().unwrap().map(Result::unwrap).collect::<Vec<_>>(),
        folder.read().unwrap().0
    );
}

#[test]
fn a_failed_write_leaves_nothing() {
    let folder = Folder::new().with("imu.csv", "0.030,-", "oops,-");
    let recording = Recording::open(folder.path(""), None).unwrap();
    assert!(write_folder(folder.path("copy"), recording.rig(), recording.samples().unwrap(), None).is_err());
    assert!(write_packed(folder.path("a.rdo"), recording.rig(), recording.samples().unwrap(), None).is_err());
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 4);
}

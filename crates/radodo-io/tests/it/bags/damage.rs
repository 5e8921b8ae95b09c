//! Bags that are cut off, damaged or too large.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use radodo_io::ErrorKind;

use super::write::{self, FORMS, Form, Out, START, cloud};
use super::{RIG, ROS1, assert_says, drive, drive_with, read, read_back, save, scans};

#[test]
fn a_cut_off_bag_gives_its_beginning_and_a_warning() {
    for form in FORMS {
        let (_folder, path) = save(form, &drive(form, 100), RIG);
        let (bytes, (whole, _)) = (fs::read(&path).unwrap(), read(&path).unwrap());
        for length in (1..=40).map(|step| bytes.len() * (step + 10) / 50 - 1) {
            fs::write(&path, &bytes[..length]).unwrap();
            let (samples, warnings) =
                read(&path).unwrap_or_else(|error| panic!("{form:?} at {length}: {error}"));
            assert_says(warnings, &["cut off"]);
            assert!(samples.iter().all(|sample| whole.contains(sample)), "{form:?} at {length}");
            // At most the chunk in which the file ends is lost. A database begins with four pages of no messages.
            let lost = if form == Form::Sqlite { 60 } else { 45 };
            assert!(samples.len() + lost >= whole.len() * length / bytes.len(), "{form:?} at {length}");
        }
    }
}

#[test]
fn a_cut_off_database_gives_its_beginning_though_its_inner_pages_are_lost() {
    let (form, points) = (Form::Sqlite, [1.0, 2.0, 3.0, 0.5].repeat(700));
    let records = drive_with(form, 700, |stamp| cloud(form, stamp, stamp, "x y z v", &[&points]));
    let (_folder, path) = save(form, &records, RIG);
    let (bytes, (whole, _)) = (fs::read(&path).unwrap(), read(&path).unwrap());
    fs::write(&path, &bytes[..bytes.len() / 4]).unwrap();
    let (samples, _) = read(&path).unwrap();
    assert!(
        whole.starts_with(&samples) && samples.len() + 12 >= whole.len() / 4,
        "{} samples",
        samples.len()
    );
}

#[test]
fn zeros_after_a_power_loss_end_the_bag() {
    for form in FORMS.into_iter().filter(|&form| form != Form::Sqlite) {
        let (_folder, path) = save(form, &drive(form, 40), RIG);
        let (bytes, (whole, _)) = (fs::read(&path).unwrap(), read(&path).unwrap());
        for length in (0..10).map(|step| bytes.len() * 3 / 5 + 37 * step) {
            fs::write(&path, [&bytes[..length], &[0; 20_000]].concat()).unwrap();
            let (samples, warnings) = read(&path).unwrap();
            assert_says(warnings, &["cut off"]);
            assert!(samples.len() >= 120 && whole.starts_with(&samples), "{form:?} at {length}");
        }
    }
}

#[test]
fn the_log_of_a_killed_recorder_is_read_and_left_as_it_is() {
    let (folder, path) = save(Form::Sqlite, &[], RIG);
    let _recorder = write::sqlite(&path, "WAL", &drive(Form::Sqlite, 10));
    let files =
        || Vec::from_iter(fs::read_dir(&folder).unwrap().map(|file| file.unwrap().metadata().unwrap().len()));
    let before = files();
    assert_eq!(scans(&read(&path).unwrap().0).len(), 10);
    assert_eq!(files(), before);
}

#[test]
fn damage_in_the_middle_is_an_error_with_its_place() {
    let form = Form::Mcap("");
    let (_folder, path) = save(form, &drive(form, 40), RIG);
    let mut bytes = fs::read(&path).unwrap();
    let middle = bytes.len() * 3 / 5;
    bytes[middle] ^= 1;
    fs::write(&path, bytes).unwrap();
    assert_says(read(&path).unwrap_err(), &[".mcap: byte ", "checksum"]);
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let form = Form::Ros1("lz4");
    let (_folder, path) = save(form, &drive(form, 2), RIG);
    let mut bytes = fs::read(&path).unwrap();
    let size = bytes.windows(5).position(|window| window == b"size=").unwrap() + 5;
    bytes[size..size + 4].fill(0xff);
    fs::write(&path, bytes).unwrap();
    assert_eq!(read(&path).unwrap_err().kind(), ErrorKind::Limit);

    let dense =
        drive_with(ROS1, 1, |stamp| cloud(ROS1, stamp, stamp, "r az v", &[&[1.0].repeat(3 * 200_001)]));
    assert_says(read_back(ROS1, &dense, RIG).unwrap_err(), &["200001 detections", "limit"]);
    let claim = Out::new(ROS1).header(START, "").u32(u32::MAX as usize).record(
        "/radar",
        "radar_msgs/RadarScan",
        START,
    );
    assert_says(read_back(ROS1, &drive_with(ROS1, 1, |_| claim.clone()), RIG).unwrap_err(), &["end before"]);

    let mut bomb = drive(Form::Sqlite, 1);
    bomb[0].data = zstd::encode_all(&vec![0; (64 << 20) + 1][..], 1).unwrap();
    assert_eq!(read_back(Form::Sqlite, &bomb, RIG).unwrap_err().kind(), ErrorKind::Limit);
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() })]

    #[test]
    fn overwritten_bytes_give_usable_scans_or_an_error_that_names_the_bag(
        form in prop::sample::select(&FORMS[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![Just(0), Just(255), any::<u8>()]), 1..6),
        in_messages: bool,
        lost in prop_oneof![Just(0), 0..3000_usize],
    ) {
        let mut records = drive(form, 3);
        for (at, byte) in edits.iter().filter(|_| in_messages) {
            *at.get_mut(&mut records[5].data) = *byte;
        }
        let (folder, path) = save(form, &records, RIG);
        let mut bytes = fs::read(&path).unwrap();
        for (at, byte) in edits.iter().filter(|_| !in_messages) {
            *at.get_mut(&mut bytes) = *byte;
        }
        fs::write(&path, &bytes[..bytes.len().saturating_sub(lost)]).unwrap();
        match read(&path) {
            Ok((samples, _)) => {
                prop_assert!(samples.len() <= records.len());
                prop_assert!(scans(&samples).iter().flat_map(|scan| &scan.detections).all(|point| point.is_finite()));
            }
            Err(error) => prop_assert_eq!(error.path(), &path),
        }
        fs::remove_file(folder.path().join("rig.toml")).unwrap();
        if let Some(rig) = read(&path).unwrap_err().suggested_rig() {
            prop_assert!(rig.parse::<toml::Table>().is_ok(), "{}", rig);
        }
    }
}

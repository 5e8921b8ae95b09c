//! Bags whose files, chunks or clocks do not simply follow each other.

use std::fs;

use super::write::{self, Form, Out, Record, START};
use super::{MILLI, RIG, ROS1, assert_says, drive, read, read_back, save};
use crate::support::ENCODINGS;

const MCAP: Form = Form::Mcap("zstd");

#[test]
fn parts_are_ordered_by_their_leading_counter_or_by_the_metadata() {
    let records = drive(MCAP, 12);
    let (expected, _) = read_back(MCAP, &records, RIG).unwrap();
    let dated = ["0_d_2026_06_01-10_00_45", "1_d_2026_06_01-10_01_05", "2_d_2026_06_01-10_01_25"];
    for (names, is_listed) in
        [(dated, false), (["0_d", "9_d", "10_d"], false), (["north", "east", "south"], true)]
    {
        let (folder, path) = save(MCAP, &[], RIG);
        fs::remove_file(path).unwrap();
        for (name, part) in names.iter().zip(records.chunks(24)) {
            write::write(&folder.path().join(format!("{name}.mcap")), MCAP, part);
        }
        if is_listed {
            let list = names.map(|name| format!("    - {name}.mcap\n")).concat();
            for (encoding, encode) in ENCODINGS {
                let metadata = encode(&format!("  relative_file_paths:\n{list}"));
                fs::write(folder.path().join("metadata.yaml"), metadata).unwrap();
                assert_eq!(read(folder.path()).unwrap().0, expected, "{encoding}");
            }
        }
        assert_eq!(read(folder.path()).unwrap(), (expected.clone(), String::new()), "{names:?}");
    }
}

#[test]
fn chunks_out_of_order_are_read_in_order_of_log_time() {
    let records = drive(MCAP, 100);
    let expected = read_back(MCAP, &records, RIG).unwrap();
    let in_blocks = |size, order: &[usize]| -> Vec<Record> {
        order.iter().flat_map(|&at| records.chunks(size).nth(at).unwrap()).cloned().collect()
    };
    let reversed: Vec<_> = (0..15).rev().collect();
    for (size, order) in [(200, &[0, 2, 1][..]), (300, &[1, 0]), (150, &[1, 3, 0, 2]), (40, &reversed)] {
        for form in [MCAP, Form::Mcap("")] {
            assert!(read_back(form, &in_blocks(size, order), RIG).unwrap() == expected, "{order:?}");
        }
    }

    let (_folder, path) = save(MCAP, &in_blocks(200, &[1, 0, 2]), RIG);
    let bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes[..bytes.len() * 9 / 10]).unwrap();
    let (samples, warnings) = read(&path).unwrap();
    assert!(samples.len() > 400 && expected.0.starts_with(&samples), "{}", samples.len());
    assert_says(warnings, &["cut off"]);
}

#[test]
fn a_recorder_whose_clock_was_set_back_keeps_its_order() {
    let mut records = drive(MCAP, 100);
    let rig = RIG.replace("topic", "stamps = 'header'\ntopic");
    let expected = read_back(MCAP, &records, &rig).unwrap();
    for step in [1003 * MILLI, 3_600_000 * MILLI] {
        records[320..].iter_mut().for_each(|record| record.recorded -= step);
        assert!(read_back(MCAP, &records, &rig).unwrap() == expected, "{step}");
    }
}

#[test]
fn a_summary_without_schemas_is_passed_over() {
    let (_folder, path) = save(MCAP, &drive(MCAP, 4), RIG);
    let (bytes, expected) = (fs::read(&path).unwrap(), read(&path).unwrap());
    let (data, footer) = bytes.split_at(bytes.len() - 37);
    // The record of channel 0, whose schema is number 1.
    let channel = b"\x04\x17\0\0\0\0\0\0\0\0\0\x01\0\x04\0\0\0/imu\x03\0\0\0cdr\0\0\0\0";
    let offset = (data.len() as u64).to_le_bytes();
    fs::write(&path, [data, channel, &footer[..9], &offset, &footer[17..]].concat()).unwrap();
    assert_eq!(read(&path).unwrap(), expected);
}

#[test]
fn a_simulation_that_ran_slowly_and_unevenly_keeps_its_clock() {
    let mut records = drive(ROS1, 300);
    let speed = |tick: i64| {
        Out::new(ROS1).f64s(&[1.0]).record("/speed", "std_msgs/Float64", START + (tick * 500 + 5) * MILLI)
    };
    records.extend((0..30).map(speed));
    records.sort_by_key(|record| record.recorded);
    let rig = format!("{RIG}[wheel]\ntopic = '/speed'");
    let expected = read_back(ROS1, &records, &rig).unwrap();
    for record in &mut records {
        let elapsed = record.recorded - START - MILLI;
        record.recorded += elapsed + 2 * (elapsed - 6000 * MILLI).max(0);
    }
    let (samples, warnings) = read_back(ROS1, &records, &rig).unwrap();
    assert!(samples == expected.0);
    assert!(!warnings.contains("another clock"), "{warnings}");
}

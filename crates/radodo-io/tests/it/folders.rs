//! Recording folders as people save them, and as accidents leave them.

use proptest::prelude::*;
use radodo_io::ErrorKind;
use radodo_sensors::Sample;

use crate::support::{ENCODINGS, Folder, Form, TABLES, seeded};

fn by_row(text: &str, edit: impl Fn(usize, Vec<&str>) -> String) -> Vec<u8> {
    text.lines()
        .enumerate()
        .flat_map(|(n, row)| (edit(n, row.split(',').collect()) + "\n").into_bytes())
        .collect()
}

fn by_stamp(text: &str, edit: fn(&str) -> String) -> Vec<u8> {
    by_row(text, |n, cells| {
        format!("{},{}", if n == 0 { "t".into() } else { edit(cells[0]) }, cells[1..].join(","))
    })
}

/// The nanoseconds are a count, and so have no leading zeros.
fn in_two_columns(text: &str, headings: &str) -> Vec<u8> {
    by_row(text, |_, cells| {
        let halves = cells[0]
            .split_once('.')
            .map(|(sec, ms)| format!("{sec},{}", ms.parse::<u32>().unwrap() * 1_000_000));
        format!("{},{}", halves.as_deref().unwrap_or(headings), cells[1..].join(","))
    })
}

const FORMS: &[Form] = &[
    ("tabs", |text| text.replace(',', "\t").into()),
    ("aligned", |text| text.replace(',', "   ").into()),
    ("padded", |text| text.replace(',', " , ").into()),
    ("decimal commas", |text| text.replace(',', ";").replace('.', ",").into()),
    ("quoted decimal commas", |text| {
        by_row(text, |_, cells| format!("\"{}\"", cells.join("\",\"").replace('.', ",")))
    }),
    ("titles", |text| format!("Drive 7, range test\n2025,6,15\n\nTime: 12:00\n{text}").into()),
    ("empty rows", |text| text.replace('\n', "\n,,,\n").into()),
    ("trailing separators", |text| text.replace('\n', ",\n").into()),
    ("ruled", |text| text.replacen('\n', "\n-,-\n", 1).into()),
    ("commented headings", |text| format!("# {text}").into()),
    ("index", |text| {
        by_row(text, |n, cells| {
            format!("{},{}", if n == 0 { String::new() } else { (n - 1).to_string() }, cells.join(","))
        })
    }),
    ("row names", |text| {
        by_row(text, |n, cells| if n == 0 { cells.join(",") } else { format!("\"{n}\",{}", cells.join(",")) })
    }),
    ("reversed", |text| by_row(text, |_, cells| cells.into_iter().rev().collect::<Vec<_>>().join(","))),
    ("upper case", |text| text.to_uppercase().into()),
    ("aliases", |text| {
        let aliases = [
            ("t,", "Time Stamp [s],"),
            ("ax", "linear_acceleration.x"),
            ("gz", "Gyro Z (rad/s)"),
            ("doppler", "range_rate_mps"),
        ];
        aliases.iter().fold(text.to_owned(), |text, (old, new)| text.replacen(old, new, 1)).into()
    }),
    ("ms", |text| by_stamp(text, |t| t.replace('.', ""))),
    ("us", |text| by_stamp(text, |t| t.replace('.', "") + "000")),
    ("ns", |text| by_stamp(text, |t| t.replace('.', "") + "000000")),
    ("sec and nanosec", |text| in_two_columns(text, "sec,nanosec")),
    ("ROS 2 header", |text| in_two_columns(text, "header.stamp.sec,header.stamp.nanosec")),
    ("ROS 1 header", |text| in_two_columns(text, "stamp_sec,stamp_nsec")),
    ("exponent", |text| by_stamp(text, |t| format!("1.{}E+09", t[1..].replace('.', "")))),
    ("ISO 8601", |text| by_stamp(text, |t| format!("2025-06-15T17:06:40.{}+02:00", &t[11..]))),
];

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    let clean = Folder::new().read().unwrap();
    assert_eq!((clean.0.len(), clean.1.as_str()), (68, ""));
    assert!(clean.0.is_sorted_by_key(Sample::stamp));
    for (name, save) in ENCODINGS.iter().chain(FORMS) {
        let folder = Folder::new();
        TABLES.iter().for_each(|table| folder.write(table, save(&folder.text(table))));
        assert_eq!(folder.read().unwrap_or_else(|error| panic!("{name}: {error}")), clean, "{name}");
    }
}

#[test]
fn nanoseconds_beyond_a_second_are_refused() {
    let folder = Folder::new();
    folder.write("imu.csv", in_two_columns(&folder.text("imu.csv"), "sec,nanosec"));
    folder.with("imu.csv", ",10000000,", ",1000000000,").refuses(&["imu.csv:3", "`nanosec`"]);
}

#[test]
fn a_failed_formula_is_no_comment() {
    Folder::new().with("imu.csv", "1750000000.020", "#REF!").refuses(&["imu.csv:4", "#REF!"]);
    let (samples, warnings) = Folder::new().with("imu.csv", "1750000000.020", "#N/A").read().unwrap();
    assert!(samples.len() == 67 && warnings.contains("imu.csv:4"), "{warnings}");
}

#[test]
fn stamps_since_power_on_show_their_unit_by_their_rate() {
    let folder = Folder::new();
    TABLES.iter().for_each(|table| {
        folder.write(table, by_stamp(&folder.text(table), |t| format!("2{}000000", &t[11..])))
    });
    let (samples, warnings) = folder.read().unwrap();
    assert_eq!(samples[2].stamp().nanos(), 2_002_000_000);
    assert!(warnings.contains("read as ns, which gives 100.0 Hz"), "{warnings}");
}

#[test]
fn a_unit_in_both_heading_and_rig_is_applied_once() {
    let speed = |folder: Folder| match &folder.read().unwrap().0[1] {
        Sample::Wheel(wheel) => wheel.speed,
        other => panic!("{other:?}"),
    };
    let in_heading = || Folder::new().with("wheel.csv", "speed", "speed_km_h");
    assert_eq!(speed(in_heading()), 1.0 / 3.6);
    assert_eq!(speed(Folder::new().with("wheel.csv", "speed\n", "speed\ns,km/h\n")), 1.0 / 3.6);
    assert_eq!(
        speed(in_heading().with("rig.toml", "[wheel]", "[wheel]\nspeed_unit = 'km/h'\nspeed_sign = -1")),
        -1.0 / 3.6
    );
}

#[test]
fn what_is_bad_or_doubtful_is_named_with_its_line() {
    for (file, old, new, words) in [
        ("imu.csv", "0.003,", "oops,", &["imu.csv:5:", "`ax`", "oops"][..]),
        ("imu.csv", "0.003,", ",", &["imu.csv:5:", "`ax` is empty"]),
        ("imu.csv", "0.003,", "", &["imu.csv:5:", "6 cells"]),
        ("imu.csv", "0.003,", "\"1,003\",", &["imu.csv:5:", "ambiguous"]),
        ("imu.csv", "t,ax,ay,az,gx,gy,gz\n", "", &["imu.csv:1:", "no heading row"]),
        ("imu.csv", "gx", "gx [rpm]", &["imu.csv:1:", "rpm"]),
        ("radar.csv", "doppler", "dop", &["radar.csv:1:", "`dop`", "fields.doppler"]),
        ("radar.csv", "doppler,rcs", "v,vr", &["`v`, `vr`"]),
        ("rig.toml", "radar.csv", "absent.csv", &["rig.toml:7:", "absent.csv"]),
    ] {
        Folder::new().with(file, old, new).refuses(words);
    }
    let folder = Folder::new();
    folder.write("imu.csv", "t,ax,ay,az,gx,gy,gz\n");
    folder.refuses(&["no samples", "imu.csv"]);
}

#[test]
fn flaws_that_can_be_survived_are_warnings() {
    for (file, old, new, count, words) in [
        ("imu.csv", "0.003,", "nan,", 68, "imu.csv:5: a value is not finite"),
        ("imu.csv", ".030,", ".020,", 68, "imu.csv:5: the stamp repeats"),
        ("imu.csv", ".030,", ".001,", 68, "imu.csv:5: the stamp goes backward"),
        ("imu.csv", "1750000000.030,", "inf,", 67, "imu.csv:5: the stamp is not finite"),
        ("imu.csv", "1750000000.030,", "1750009000.030,", 67, "far ahead"),
        ("radar.csv", "elevation", "tilt", 68, "`tilt`"),
    ] {
        let (samples, warnings) = Folder::new().with(file, old, new).read().unwrap();
        assert!(samples.len() == count && warnings.contains(words), "{new}: {} {warnings}", samples.len());
    }
}

#[test]
fn a_cut_at_any_byte_yields_the_whole_rows() {
    let folder = Folder::new();
    let (text, clean) = (folder.text("imu.csv"), folder.read().unwrap().0);
    for length in text.len() - 120..text.len() {
        let zeros = vec![0; length % 2 * 100_000];
        folder.write("imu.csv", [&text.as_bytes()[..length], &zeros].concat());
        let (samples, warnings) = folder.read().unwrap();
        let whole = text[..length + usize::from(zeros.is_empty())].matches('\n').count() - 1;
        assert_eq!(samples.len(), 28 + whole, "{length}");
        assert!(samples.iter().all(|sample| clean.contains(sample)));
        assert_eq!(
            warnings.contains("cut off"),
            !zeros.is_empty() || !text[length - 1..=length].contains('\n')
        );
    }
}

#[test]
fn limits_are_enforced() {
    for rows in ["1,".repeat(40_000), "1,2,0,0\n".repeat(200_001)] {
        let folder = Folder::new();
        folder.write("radar.csv", format!("t,x,y,doppler\n{rows}"));
        assert_eq!(folder.read().unwrap_err().kind(), ErrorKind::Limit);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn one_damaged_byte_in_a_row_spoils_that_row_at_most(at in 20..2100_usize, byte: u8) {
        let folder = Folder::new();
        let (mut bytes, clean) = (folder.text("imu.csv").into_bytes(), folder.read().unwrap().0);
        bytes[at] = byte;
        folder.write("imu.csv", bytes);
        match folder.read() {
            Ok((samples, _)) => prop_assert!(clean.iter().filter(|sample| !samples.contains(sample)).count() <= 1),
            Err(error) => prop_assert!(error.line().is_some(), "{error}"),
        }
    }
}

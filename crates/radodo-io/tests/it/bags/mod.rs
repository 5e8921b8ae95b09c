//! ROS bags, through `Recording`.

mod damage;
mod drivers;
mod order;
pub(crate) mod write;

use std::fs;
use std::path::{Path, PathBuf};

use radodo_io::{Error, ErrorKind, Recording};
use radodo_sensors::{Sample, Scan};
use tempfile::TempDir;
use write::{FORMS, Form, Out, Record, START, cloud, imu};

const RIG: &str = "[imu]\ntopic = '/imu'\n[[radar]]\nname = 'r'\ntopic = 'radar'\nposition = [0, 0, 0]\nrpy_deg = [0, 0, 0]\n";
const ROS1: Form = Form::Ros1("none");
const MILLI: i64 = 1_000_000;

/// An IMU sample each 10 ms, recorded 1 ms late, and `scan(stamp)` after each fifth.
fn drive_with(form: Form, scans: i64, scan: impl Fn(i64) -> Record) -> Vec<Record> {
    let tick = |tick| {
        let stamp = START + tick * 10 * MILLI;
        [imu(form, "/imu", stamp, stamp + MILLI)].into_iter().chain((tick % 5 == 4).then(|| scan(stamp)))
    };
    (0..5 * scans).flat_map(tick).collect()
}

fn plain_scan(form: Form, stamp: i64, recorded: i64) -> Record {
    cloud(
        form,
        stamp,
        recorded,
        "x y z doppler rcs",
        &[&[3.0, 4.0, 12.0, -1.5, 7.0], &[1.0, 0.0, 0.0, 0.5, 2.0]],
    )
}

fn drive(form: Form, scans: i64) -> Vec<Record> {
    drive_with(form, scans, |stamp| plain_scan(form, stamp, stamp + MILLI))
}

/// A folder with a bag and a rig, and the bag's path.
fn save(form: Form, records: &[Record], rig: &str) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let extension = match form {
        Form::Ros1(_) => "bag",
        Form::Mcap(_) => "mcap",
        Form::Sqlite => "db3",
    };
    let path = folder.path().join("a drive?#%_0").with_extension(extension);
    write::write(&path, form, records);
    fs::write(folder.path().join("rig.toml"), rig).unwrap();
    (folder, path)
}

/// The samples, and the warnings as one text.
pub(crate) fn read(path: &Path) -> Result<(Vec<Sample>, String), Error> {
    let mut samples = Recording::open(path, None)?.samples()?;
    let all = samples.by_ref().collect::<Result<_, _>>()?;
    Ok((all, samples.warnings().iter().map(|warning| format!("{warning}\n")).collect()))
}

fn read_back(form: Form, records: &[Record], rig: &str) -> Result<(Vec<Sample>, String), Error> {
    read(save(form, records, rig).0.path())
}

pub(crate) fn scans(samples: &[Sample]) -> Vec<&Scan> {
    samples
        .iter()
        .filter_map(|sample| if let Sample::Scan(scan) = sample { Some(scan) } else { None })
        .collect()
}

#[track_caller]
pub(crate) fn assert_says(text: impl ToString, phrases: &[&str]) {
    let text = text.to_string();
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "no `{phrase}` in: {text}"));
}

#[test]
fn every_container_gives_the_same_samples() {
    let (expected, _) = read_back(ROS1, &drive(ROS1, 20), RIG).unwrap();
    let Sample::Imu(first) = expected[0] else { panic!("the IMU is first") };
    assert_eq!((first.stamp.nanos(), first.specific_force.z, first.angular_rate.z), (START, 9.8, 0.03));
    let [a, b] = scans(&expected)[0].detections[..] else { panic!("a detection a row") };
    assert_eq!((expected.len(), a.range, a.doppler, a.rcs, b.range), (120, 13.0, -1.5, Some(7.0), 1.0));
    for form in FORMS {
        assert_eq!(
            read_back(form, &drive(form, 20), RIG).unwrap(),
            (expected.clone(), String::new()),
            "{form:?}"
        );
    }
}

#[test]
fn a_bag_written_topic_by_topic_is_merged_though_it_overflows_the_queues() {
    let points = [1.0, 2.0, 3.0, 0.5].repeat(2000);
    let mut records = drive_with(ROS1, 200, |stamp| cloud(ROS1, stamp, stamp + MILLI, "x y z v", &[&points]));
    let expected = read_back(ROS1, &records, RIG).unwrap();
    // The IMU leaves the common pass after it has delivered some of its samples.
    records[60..].sort_by_key(|record| record.topic == "/imu");
    assert!(read_back(ROS1, &records, RIG).unwrap() == expected);
}

#[test]
fn split_and_compressed_files_are_read_in_order_of_number() {
    for form in [Form::Mcap(""), Form::Sqlite] {
        let mut records = drive(form, 22);
        let (folder, path) = save(form, &records, RIG);
        let expected = read(&path).unwrap();
        records.iter_mut().for_each(|record| record.data = zstd::encode_all(&record.data[..], 1).unwrap());
        for (number, part) in records.chunks(12).enumerate() {
            write::write(&path, form, part);
            let name = format!("part_{number}.{}.zstd", path.extension().unwrap().display());
            fs::write(folder.path().join(name), zstd::encode_all(&fs::read(&path).unwrap()[..], 1).unwrap())
                .unwrap();
        }
        assert_says(read(folder.path()).unwrap_err(), &["several bags", "part_10."]);
        fs::remove_file(path).unwrap();
        assert_eq!(read(folder.path()).unwrap(), expected);
        fs::write(folder.path().join("metadata.yaml"), "  relative_file_paths:\n    - old/part_11.db3\n")
            .unwrap();
        assert_says(
            read(&folder.path().join("metadata.yaml")).unwrap().1,
            &["part_11.db3, which is missing"],
        );
    }
}

#[test]
fn zero_and_foreign_stamps_are_brought_to_the_imu_clock() {
    const DAY: i64 = 86_400_000 * MILLI;
    let (expected, _) = read_back(ROS1, &drive(ROS1, 20), RIG).unwrap();
    let stamped = |header: &dyn Fn(i64) -> i64, late: i64, keys: &str| {
        let mut records = drive_with(ROS1, 20, |stamp| plain_scan(ROS1, header(stamp), stamp + MILLI + late));
        records.iter_mut().for_each(|record| record.recorded += 4 * DAY);
        read_back(ROS1, &records, &format!("{RIG}{keys}")).unwrap()
    };
    let mended = |(samples, warnings): (Vec<Sample>, String), phrase: &str| {
        assert_eq!(samples, expected);
        assert!(warnings.contains(phrase) && warnings.is_empty() == phrase.is_empty(), "{warnings}");
    };
    mended(stamped(&|_| 0, 0, ""), "no usable stamps");
    mended(stamped(&|_| START, 0, ""), "no usable stamps");
    mended(stamped(&|stamp| stamp - DAY, 0, ""), "another clock, -86400.000 s");
    mended(stamped(&|stamp| if stamp < START + 100 * MILLI { 0 } else { stamp }, 0, ""), "");
    mended(stamped(&|stamp| stamp + 300 * MILLI, 0, "stamps = 'record'"), "");
    // Merged from two recorders: the stamps are right and the record times are not.
    mended(stamped(&|stamp| stamp, DAY, ""), "");
    for keys in ["stamps = 'header'", "time_offset = 86400"] {
        let (samples, _) = stamped(&|stamp| stamp - DAY, 0, keys);
        assert_eq!(scans(&samples)[0].stamp.nanos(), START + 40 * MILLI - DAY, "{keys}");
    }
}

/// The first detection and the warnings, of a radar whose every scan has `points`.
fn first_detection(fields: &str, points: &[f32], keys: &str) -> (radodo_sensors::Detection, String) {
    let records = drive_with(ROS1, 100, |stamp| cloud(ROS1, stamp, stamp, fields, &[points]));
    let (samples, warnings) = read_back(ROS1, &records, &format!("{RIG}{keys}")).unwrap();
    (scans(&samples)[0].detections[0], warnings)
}

#[test]
fn fields_are_found_by_name_or_by_the_rig() {
    let (altos, _) = first_detection("x y z h s v", &[1.0, 0.0, 1.0, -2.0, 100.0, 1.0], "");
    assert_eq!((altos.doppler, altos.rcs), (-2.0, Some(20.0)));
    let (vector, _) = first_detection(
        "x y z vx_comp vx vy",
        &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 3.0, 4.0, 0.0, 9.0, -5.0, 0.0],
        "",
    );
    assert!((vector.doppler + 3.0).abs() < 1e-12);
    let keys =
        "fields = { range = 'v', azimuth = 'a', doppler = 'w' }\nangle_unit = 'deg'\ndoppler_sign = -1";
    let (named, _) = first_detection("x y v a w", &[1.0, 1.0, 8.0, 90.0, 2.0], keys);
    assert_eq!(named, radodo_sensors::Detection::new(8.0, 90_f64.to_radians(), None, -2.0));
}

#[test]
fn a_flat_radar_and_one_that_looks_along_y_are_recognised() {
    let points = [1.0, 1.0, 0.0, 0.5, -1.0, 2.0, 0.0, 0.5];
    let azimuth = |fields, keys| first_detection(fields, &points, keys).0.azimuth.to_degrees().round();
    let (detection, warnings) = first_detection("x y z v", &points, "");
    assert_eq!(detection.elevation, None);
    assert_says(warnings, &["zero elevation", "set `boresight = \"y\"`"]);
    assert_eq!(azimuth("x y z v", ""), 45.0);
    assert_eq!(azimuth("x y z v_doppler_mps", ""), -45.0);
    assert_eq!(azimuth("x y z v_doppler_mps", "boresight = 'x'"), 45.0);
}

#[test]
fn what_is_missing_is_reported_with_what_there_is() {
    let error = |records: &[Record], rig: &str| read_back(ROS1, records, rig).unwrap_err();
    let (sound, topics) = (drive(ROS1, 2), "/imu (sensor_msgs/Imu)\n  /radar (sensor_msgs/PointCloud2)");
    assert_says(error(&sound, &RIG.replace("/imu", "/imu/data")), &["/imu/data is not in the bag", topics]);
    assert_says(error(&sound, &RIG.replace("'radar'", "'/imu'")), &["/imu holds sensor_msgs/Imu", topics]);
    assert_says(error(&sound, &RIG.replace("topic = 'radar'", "file = 'r.csv'")), &["needs `topic`", topics]);
    assert_says(
        error(&sound, &format!("{RIG}fields = {{ rcs = 'snr' }}")),
        &["`snr`", "x, y, z, doppler, rcs"],
    );
    let lidar = drive_with(ROS1, 2, |stamp| cloud(ROS1, stamp, stamp, "x y z ring", &[&[1.0; 4]]));
    assert_says(
        error(&lidar, RIG),
        &["message 1 of radar", "no Doppler field", "x, y, z, ring", "fields = {"],
    );
}

#[test]
fn the_rig_to_start_from_opens_the_bag_and_has_the_mounting_of_tf_static() {
    for form in [ROS1, Form::Mcap("")] {
        let transforms =
            Out::new(form).u32(2).header(0, "base").text("imu").f64s(&[1.0, 0.0, 0.5, 0.0, 0.0, 0.0, 1.0]);
        let transforms =
            transforms.header(0, "/base").text("radar").f64s(&[3.5, 0.75, 0.0, 0.0, 0.0, 0.6, 0.8]);
        let speed = Out::new(form).header(START, "").f64s(&[-1.25; 6]);
        let mut records = drive(form, 2);
        records.push(transforms.record("/tf_static", "tf2_msgs/TFMessage", START));
        records.push(speed.record("/speed", "geometry_msgs/TwistStamped", START));
        let (folder, path) = save(form, &records, "");
        let rig_file = folder.path().join("rig.toml");
        fs::remove_file(&rig_file).unwrap();
        let error = Recording::open(&path, None).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NoRig);

        fs::write(rig_file, error.suggested_rig().unwrap().replace("# [wheel]\n# ", "[wheel]\n")).unwrap();
        let mounting = Recording::open(&path, None).unwrap().rig().radars[0].body_from_radar;
        assert_eq!(mounting.translation.vector.as_slice(), [2.5, 0.75, -0.5]);
        assert!((mounting.rotation.k - 0.6).abs() < 1e-4);
        assert!(matches!(read(&path).unwrap().0[1], Sample::Wheel(wheel) if wheel.speed == -1.25));
    }
}

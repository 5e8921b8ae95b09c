//! Tables as loggers write them.

use radodo_io::{Recording, read_trajectory};
use radodo_sensors::Sample;

use crate::support::Folder;

fn table(headings: &str, rows: u32, row: impl Fn(u32) -> String) -> String {
    (0..rows).fold(format!("{headings}\n"), |text, n| text + &row(n) + "\n")
}

/// The samples and warnings, which are the same with the rig as it is written back.
fn read(folder: &Folder) -> (Vec<Sample>, String) {
    let (read, recording) = (folder.read().unwrap(), Recording::open(folder.path(""), None).unwrap());
    folder.write("rig.toml", recording.rig_toml(recording.rig()));
    assert_eq!(folder.read().unwrap(), read);
    read
}

/// The stamp in ms and the size of each scan.
fn scans(samples: &[Sample]) -> Vec<(i64, usize)> {
    let scan = |sample: &Sample| match sample {
        Sample::Scan(scan) => Some((scan.stamp.nanos() / 1_000_000, scan.detections.len())),
        _ => None,
    };
    samples.iter().filter_map(scan).collect()
}

fn speeds(samples: &[Sample]) -> Vec<f64> {
    samples
        .iter()
        .filter_map(|sample| if let Sample::Wheel(wheel) = sample { Some(wheel.speed) } else { None })
        .collect()
}

#[test]
fn detections_with_stamps_of_their_own_are_grouped_into_scans() {
    // In seconds and in ms; a few detections, and so many that they fill most of the period.
    for (unit, size) in [(1e6, 5), (1e3, 5), (1e6, 400)] {
        let folder = Folder::new();
        let micros = |n: u32| 5_000_000 + n / size * 50_000 + n % size * 100 + n % size % 3 * 20;
        folder.write(
            "radar.csv",
            table("t,x,y,z,v", 12 * size, |n| format!("{},3,4,0,1", f64::from(micros(n)) / unit)),
        );
        let (samples, warnings) = read(&folder);
        assert_eq!(scans(&samples), Vec::from_iter((0..12).map(|n| (5000 + 50 * n, size as usize))));
        assert!(warnings.contains("stamps of their own"), "{warnings}");
    }
}

#[test]
fn sparse_scans_with_regular_pauses_are_not_grouped() {
    let folder = Folder::new();
    folder.write("radar.csv", table("t,x,y,z,v", 60, |n| format!("{}.{:02},3,4,0,1", n / 6, n % 6 * 5)));
    let (samples, warnings) = read(&folder);
    assert_eq!((scans(&samples).len(), warnings.as_str()), (60, ""));
}

#[test]
fn a_counter_is_read_by_the_seconds_of_its_tick() {
    for (tick, step, nanos) in
        [("1e-4", 100, 10_000_000), ("0.0025", 4, 10_000_000), ("3.0517578125e-5", 512, 15_625_000)]
    {
        let folder = Folder::new().with("rig.toml", "[imu]", &format!("[imu]\ntime_unit = {tick}"));
        folder.write(
            "imu.csv",
            table("t,ax,ay,az,gx,gy,gz", 9, |n| format!("{},0,0,9.8,0,0,0", (n + 1_000_000) * step)),
        );
        let stamps: Vec<_> = read(&folder).0[..9].iter().map(|sample| sample.stamp().nanos()).collect();
        assert_eq!(stamps, Vec::from_iter((1_000_000..1_000_009).map(|n| n * nanos)), "{tick}");
    }
    Folder::new()
        .with("rig.toml", "[imu]", "[imu]\ntime_unit = 0")
        .refuses(&["rig.toml:2:", "seconds of a tick"]);
}

#[test]
fn wheel_speed_is_signed_by_the_gear_and_averaged_over_the_rear_wheels() {
    for (headings, keys, rows) in [
        ("speed,gear", "", ["2,D", "1,R", "0.5,N", "3,D2"]),
        ("speed,gear", "", ["2,1", "1,-1", "0.5,-1", "3,2"]),
        ("speed,gear", "", ["2,D", "-1,R", "-0.5,D", "3,R"]),
        ("speed,Reverse", "", ["2,False", "1,True", "0.5,1", "3,0"]),
        ("speed,lever", "fields.gear = 'lever'\nreverse_gear = 7", ["2,5", "1,7", "0.5,7.0", "3,5"]),
        ("fl,wheel_speed_rl,wheel_speed_rr", "", ["9,1,3", "9,-1,-1", "9,0,-1", "9,2,4"]),
        ("a,b,gear", "fields = { left = 'a', right = 'b' }", ["1,3,D", "1,1,R", "0,1,R", "2,4,D"]),
    ] {
        let folder = Folder::new().with("rig.toml", "[wheel]", &format!("[wheel]\n{keys}"));
        folder.write(
            "wheel.csv",
            table(&format!("t,{headings}"), 4, |n| format!("1750000000.{n},{}", rows[n as usize])),
        );
        assert_eq!(speeds(&read(&folder).0), [2.0, -1.0, -0.5, 3.0], "{headings} {rows:?}");
    }
    Folder::new().with("wheel.csv", "speed", "rear_left").refuses(&["wheel.csv:1:", "no column `right`"]);
}

#[test]
fn wheel_speed_without_a_gear_is_signed_by_the_radars() {
    let keys = "[vehicle]\nrear_axle = [3.6, 0, 0.5]\n[wheel]\nspeed_sign = 'unsigned'";
    let folder = Folder::new().with("rig.toml", "[wheel]", keys);
    let speed = |tenth: u32| [1.0, 1.0, 0.0, -1.0, -1.0, -1.0][tenth as usize];
    folder.write("wheel.csv", table("t,speed", 6, |n| format!("1750000000.{n},{}", f64::abs(speed(n)))));
    let detection = |n: u32| {
        let azimuth = -0.1 * f64::from(n % 6);
        // The last of a scan is a car that pulls away.
        let doppler = if n % 6 == 5 { 0.9 } else { -speed(n / 6) * (azimuth + 45_f64.to_radians()).cos() };
        format!("1750000000.{}5,10,{azimuth},{doppler}", n / 6)
    };
    folder.write("radar.csv", table("t,range,azimuth,doppler", 36, detection));
    // The first of each move has had no scan yet.
    assert_eq!(speeds(&read(&folder).0), [1.0, 0.0, -1.0, -1.0]);
}

#[test]
fn an_accelerometer_in_a_table_of_its_own_is_interpolated_to_the_gyro() {
    // Soundly; with a stray stamp in each table; and with both clocks set back by two seconds.
    for (stray, step) in [(0, 0), (900_000, 0), (0, -2000)] {
        let folder =
            Folder::new().with("rig.toml", "[imu]", "[imu]\ngyro_file = 'gyro.csv'\nfields.gyro_t = 'clock'");
        let stamp = |millis: u32, at: u32| {
            1_750_000_000_000
                + i64::from(millis)
                + if millis == at { stray } else { 0 }
                + if millis > 600 { step } else { 0 }
        };
        folder.write("imu.csv", table("t,x,y,z", 60, |n| format!("{},{},0,9.8", stamp(16 * n, 320), 16 * n)));
        folder.write(
            "gyro.csv",
            table("clock,gx,gy,gz", 100, |n| format!("{},{},0,0", stamp(10 * n, 100), 10 * n)),
        );
        let (samples, warnings) = read(&folder);
        let misses = samples.iter().filter_map(|sample| match sample {
            Sample::Imu(imu) => Some((imu.specific_force.x - imu.angular_rate.x).abs()),
            _ => None,
        });
        // Beside a flaw, and past the accelerometer's end, its nearest reading is held.
        assert!(misses.clone().count() >= 96 && misses.clone().all(|miss| miss <= 25.0), "{stray} {step}");
        assert!(misses.filter(|miss| *miss < 1e-9).count() >= 90, "{stray} {step}");
        assert!(warnings.contains("of the gyro's readings"), "{warnings}");
        folder.write("gyro.csv", "clock,gx,gy,gz\n");
        folder.refuses(&["no samples", "`gyro.csv`"]);
    }
    Folder::new().with("imu.csv", "gx,gy,gz", "mx,my,mz").refuses(&["no column `gx`", "`gyro_file`"]);
}

#[test]
fn too_many_title_rows_name_the_limit() {
    for title in ["Logger 3\n", "# start time noted\n"] {
        let folder = Folder::new();
        folder.write("imu.csv", title.repeat(250) + &folder.text("imu.csv"));
        folder.refuses(&["imu.csv:200:", "limit of 200 rows"]);
        assert!(
            read_trajectory(folder.path("imu.csv")).unwrap_err().to_string().contains("limit of 200 rows")
        );
    }
}

#[test]
fn a_long_table_of_stamps_alone_lacks_columns_and_has_no_title() {
    let folder = Folder::new();
    folder.write("imu.csv", (0..250).fold("t\n".to_owned(), |rows, row| rows + &format!("1.{row:03}\n")));
    folder.refuses(&["imu.csv:1:", "no column `ax`"]);
}

#[test]
fn exports_of_rostopic_are_read_at_their_header_stamps() {
    let folder = Folder::new();
    for (position, attitude) in [
        ("pose.pose.position", "pose.pose.orientation"),
        ("pose.position", "pose.orientation"),
        ("transform.translation", "transform.rotation"),
    ] {
        let headings = format!(
            "%time,field.header.seq,field.header.stamp,field.header.frame_id,{}{}field.twist.twist.linear.x",
            ["x", "y", "z"].map(|axis| format!("field.{position}.{axis},")).concat(),
            ["x", "y", "z", "w"].map(|axis| format!("field.{attitude}.{axis},")).concat(),
        );
        let row = |n| {
            format!("1750000000{n}30000000,{n},1750000000{n}00000000,odom,{n}.0,2.0,3.0,0.0,0.0,0.6,0.8,1.5")
        };
        let headings = if position.starts_with("transform") { headings.to_uppercase() } else { headings };
        folder.write("wheel.csv", table(&headings, 4, row));
        let last = read_trajectory(folder.path("wheel.csv")).unwrap().poses[3];
        let pose = last.world_from_body;
        assert_eq!(
            (last.stamp.nanos(), pose.translation.x, pose.rotation.k),
            (1_750_000_000_300_000_000, 3.0, 0.6)
        );
        assert_eq!(speeds(&read(&folder).0), [1.5; 4]);
    }
}

//! The order in which the streams are merged when their clocks jump.

use radodo_sensors::Sample;

use crate::support::Folder;

const START: f64 = 1.75e9;
const YEARS: f64 = 3e8;
const IMU: usize = 0;
const RADAR: usize = 2;
/// Of the IMU, the wheels and the radar.
const PERIODS: [f64; 3] = [0.01, 0.02, 0.075];

/// A recording of 30 s whose samples carry their true time as a value. `stamp` takes the sensor and that time, and
/// gives the stamp or drops the sample.
fn record(start: f64, stamp: impl Fn(usize, f64) -> Option<f64>) -> Folder {
    let folder = Folder::new();
    let tables = [
        ("imu.csv", "t,ax,ay,az,gx,gy,gz", ",0,9.8,0,0,0"),
        ("wheel.csv", "t,speed", ""),
        ("radar.csv", "t,doppler,range,azimuth", ",5,0"),
    ];
    for (sensor, (name, headings, rest)) in tables.into_iter().enumerate() {
        let times = (0..).map(|n| f64::from(n) * PERIODS[sensor] + 0.003 * sensor as f64);
        let rows = times
            .take_while(|time| *time < 30.0)
            .filter_map(|time| Some(format!("{:.6},{time:.3}{rest}\n", start + stamp(sensor, time)?)));
        folder.write(name, format!("{headings}\n{}", rows.collect::<String>()));
    }
    folder
}

/// The true time of each sample in the order of the merge, and how long it was kept waiting.
fn delays(stamp: impl Fn(usize, f64) -> Option<f64>) -> Vec<(f64, f64)> {
    let (samples, _) = record(START, &stamp).read().unwrap();
    let mut latest = 0.0_f64;
    let delay = |sample: &Sample| {
        let (sensor, time) = match sample {
            Sample::Imu(imu) => (IMU, imu.specific_force.x),
            Sample::Wheel(wheel) => (1, wheel.speed),
            Sample::Scan(scan) => (RADAR, scan.detections[0].doppler),
            other => panic!("{other:?}"),
        };
        latest = latest.max(time);
        (sensor, time, latest - time)
    };
    let delays: Vec<_> = samples.iter().map(delay).collect();
    for (sensor, period) in PERIODS.iter().enumerate() {
        let times = (0..).map(|n| f64::from(n) * period + 0.003 * sensor as f64);
        let written = times.take_while(|time| *time < 30.0).filter_map(|time| stamp(sensor, time));
        let read = samples.iter().zip(&delays).filter(|(_, delay)| delay.0 == sensor);
        let read = read.map(|(sample, _)| sample.stamp().nanos() as f64 * 1e-9 - START);
        let (written, read): (Vec<_>, Vec<_>) = (written.collect(), read.collect());
        assert!(written.len() == read.len() && written.iter().zip(read).all(|(a, b)| (a - b).abs() < 1e-5));
    }
    delays.into_iter().map(|(_, time, delay)| (time, delay)).collect()
}

/// The longest wait of a sample from the true time `from` on.
fn worst(delays: &[(f64, f64)], from: f64) -> f64 {
    delays.iter().filter(|(time, _)| *time >= from).map(|(_, delay)| *delay).fold(0.0, f64::max)
}

fn during(time: f64, from: f64, seconds: f64) -> f64 {
    f64::from((from..from + seconds).contains(&time))
}

#[test]
fn streams_stay_interleaved_when_all_clocks_step() {
    for step in [-0.05, -0.08, -0.2, -1.0, -20.0, -YEARS, 0.2, 1.0, YEARS] {
        for at in [10.0005, 10.0255, 10.0515] {
            let steps = |time| during(time, at, 99.0) + during(time, at + 3.0, 99.0);
            let delays = delays(|_, time| Some(time + step * steps(time)));
            assert!(worst(&delays, 0.0) < PERIODS[RADAR], "{step} at {at}: {}", worst(&delays, 0.0));
            assert_eq!(worst(&delays, at + 3.2), 0.0, "{step} at {at}");
        }
    }
}

#[test]
fn a_stream_whose_clock_alone_falls_back_stays_interleaved() {
    for (faulty, step) in
        [IMU, 1, RADAR].into_iter().flat_map(|sensor| [0.5, 5.0, YEARS].map(|s| (sensor, s)))
    {
        for seconds in [0.1, 1.9, 15.0, 99.0] {
            let delays = delays(|sensor, time| {
                Some(time - step * f64::from(sensor == faulty) * during(time, 10.0005, seconds))
            });
            assert!(worst(&delays, 0.0) < PERIODS[faulty], "{faulty} by {step} for {seconds}");
            assert_eq!(worst(&delays, 10.2 + seconds), 0.0, "{faulty} by {step} for {seconds}");
        }
    }
}

#[test]
fn stray_stamps_in_the_future_do_not_hold_their_stream_back() {
    for (faulty, from) in [(IMU, 10.0005), (IMU, 0.0), (1, 10.0005), (RADAR, 10.0005)] {
        for (leap, seconds) in [(YEARS, 2.0 * PERIODS[faulty]), (YEARS, 5.0), (2.0, 3.0), (60.0, 0.5)] {
            let delays = delays(|sensor, time| {
                Some(time + leap * f64::from(sensor == faulty) * during(time, from, seconds))
            });
            assert!(worst(&delays, 0.0) < PERIODS[RADAR], "{faulty} at {from} by {leap} for {seconds}");
            assert_eq!(worst(&delays, from + seconds + 0.2), 0.0);
        }
    }
    let garbage = |time: f64| YEARS * (2.0 + (time * 1e3).sin()) * during(time, 10.0005, 1.0);
    assert!(worst(&delays(|sensor, time| Some(time + garbage(time) * f64::from(sensor == IMU))), 0.0) < 0.01);
}

#[test]
fn a_gap_is_waited_out_also_after_a_step() {
    for (paused, step) in [(IMU, 0.0), (RADAR, 0.0), (IMU, -1.0), (RADAR, -1.0)] {
        let delays = delays(|sensor, time| {
            (sensor != paused || during(time, 20.0, 1.0) == 0.0)
                .then(|| time + step * during(time, 5.0005, 99.0))
        });
        assert_eq!(worst(&delays, 6.0), 0.0, "{paused}, {step}");
    }
}

#[test]
fn a_stream_that_pauses_over_a_step_falls_in_again() {
    for (paused, step) in
        [IMU, RADAR].into_iter().flat_map(|sensor| [-1.0, -YEARS].map(|step| (sensor, step)))
    {
        let delays = delays(|sensor, time| {
            (sensor != paused || during(time, 9.0, 2.0) == 0.0)
                .then(|| time + step * during(time, 10.0005, 99.0))
        });
        assert_eq!(worst(&delays, 14.0), 0.0, "{paused}, {step}");
    }
}

#[test]
fn stamps_that_are_often_out_of_order_build_up_no_lag() {
    for faulty in [IMU, RADAR] {
        let delays = delays(|sensor, time| {
            let jitter = [0.0, 1.3, 0.0, 0.0, -2.4, 0.0, 0.0][(time / PERIODS[sensor]) as usize % 7];
            Some(time + jitter * PERIODS[sensor] * f64::from(sensor == faulty) * during(time, 1.0, 24.0))
        });
        assert_eq!(worst(&delays, 26.0), 0.0, "{faulty}");
    }
}

#[test]
fn stamps_in_bursts_show_their_unit() {
    for (start, size, spacing) in
        [(START, 4.0, 1e-5), (100.0, 4.0, 2e-5), (100.0, 10.0, 2e-5), (100.0, 4.0, 0.0)]
    {
        let folder = record(start, |sensor, time| {
            let place = (time / PERIODS[IMU]).round() % size;
            Some(if sensor == IMU {
                time + (size - 1.0 - place) * PERIODS[IMU] + place * spacing
            } else {
                time
            })
        });
        let end =
            folder.read().unwrap().0.iter().rfind(|sample| matches!(sample, Sample::Imu(_))).unwrap().stamp();
        assert!((end.nanos() as f64 * 1e-9 - start - 30.0).abs() < 0.1, "{start}, {size}: {end}");
    }
}

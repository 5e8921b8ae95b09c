//! `radodo check` and `radodo convert`, and the checks that `run` makes.

use std::path::{Path, PathBuf};

use radodo::check::{Checker, Fault, Finding};
use radodo::geometry::Stamp;
use radodo::geometry::nalgebra::{UnitQuaternion, Vector3};
use radodo::io::Recording;
use radodo::sensors::{Detection, ImuSample, Rig, Sample};
use radodo::sim::{Drive, Scenario};

use crate::support::Workspace;

#[test]
fn a_mistake_is_refused_and_its_remedy_mends_it() {
    let workspace = Workspace::with_drives(&["drive"]);
    assert!(workspace.radodo(0, "check drive").stdout.contains("looking 45° left"));
    workspace.edit("drive/radar_front_left.csv", |rows| {
        for row in &mut rows[1..] {
            let mut cells: Vec<_> = row.split(',').map(str::to_owned).collect();
            cells[4] = cells[4].parse().map_or(String::new(), |doppler: f64| (-doppler).to_string());
            *row = cells.join(",");
        }
    });
    let report: serde_json::Value =
        serde_json::from_str(&workspace.radodo(2, "check drive --json").stdout).unwrap();
    assert_eq!(report["findings"][0]["fault"], "doppler_sign");
    workspace.refuses("run drive --out out", &["front_left", "doppler_sign = -1"]);
    assert!(!workspace.path("out/trajectory.tum").exists());

    let mended = workspace
        .read("drive/rig.toml")
        .replace("name = \"front_left\"", "name = \"front_left\"\ndoppler_sign = -1");
    workspace.write("mended.toml", mended);
    workspace.radodo(0, "check drive --rig mended.toml");
}

#[test]
fn converting_loses_nothing_and_spares_its_input() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.radodo(0, "convert drive --out drive.rdo");
    workspace.radodo(0, "convert drive.rdo --out back");
    let original = workspace.files("drive");
    assert!(workspace.files("back").iter().all(|(name, bytes)| original[name] == *bytes));
    workspace.refuses("convert drive --out drive/. --force", &["would replace the input"]);
}

#[test]
fn converting_replaces_another_recording_only_by_force() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.radodo(0, "simulate --rest 1 --out other");
    workspace.write("other.rdo", "kept");
    let before = workspace.files("other");
    workspace.refuses("convert drive --out other", &["exists already", "--force"]);
    workspace.refuses("convert drive --out other.rdo", &["exists already", "--force"]);
    assert!(workspace.files("other") == before && workspace.read("other.rdo") == "kept");
    workspace.radodo(0, "convert drive --out other --force");
    assert_eq!(workspace.read("other/imu.csv"), workspace.read("drive/imu.csv"));
    workspace.refuses("simulate --rest 1 --out other", &["not simulated"]);
}

struct Input {
    rig: Rig,
    samples: Vec<Sample>,
}

impl Input {
    fn simulated(scenario: &str) -> Self {
        let drive = Drive::new(&Scenario::named(scenario).unwrap(), 1).unwrap();
        Self { rig: drive.rig().clone(), samples: drive.samples().take(6000).collect() }
    }

    fn read(path: &Path) -> Self {
        let recording = Recording::open(path, None).unwrap();
        Self {
            rig: recording.rig().clone(),
            samples: recording.samples().unwrap().map(Result::unwrap).collect(),
        }
    }

    fn findings(&self) -> Vec<Finding> {
        let mut checker = Checker::new(&self.rig);
        self.samples.iter().for_each(|sample| checker.push(sample));
        checker.finish().findings
    }

    fn imu(&mut self, change: impl Fn(&mut ImuSample)) {
        for sample in &mut self.samples {
            if let Sample::Imu(imu) = sample {
                change(imu);
            }
        }
    }

    fn detections(&mut self, change: fn(&mut Detection)) {
        for sample in &mut self.samples {
            if let Sample::Scan(scan) = sample {
                scan.detections.iter_mut().for_each(change);
            }
        }
    }

    fn turn(&mut self, degrees: f64) {
        let turn = UnitQuaternion::new(Vector3::z() * degrees.to_radians());
        self.rig.radars[0].body_from_radar.append_rotation_wrt_center_mut(&turn);
    }

    fn faults(&self) -> Vec<(Fault, String)> {
        self.findings().into_iter().map(|finding| (finding.fault, finding.sensor)).collect()
    }

    fn turn_imu(&mut self, roll_deg: f64, yaw_deg: f64) {
        let turn = UnitQuaternion::from_euler_angles(roll_deg.to_radians(), 0.0, yaw_deg.to_radians());
        self.imu(|imu| {
            (imu.specific_force, imu.angular_rate) = (turn * imu.specific_force, turn * imu.angular_rate)
        });
    }

    /// Puts each mistake in, and expects it and nothing else to be fatal.
    fn assert_mistakes_are_named(&self, name: &str) {
        for (fault, key, spoil) in MISTAKES {
            let mut spoilt = Self { rig: self.rig.clone(), samples: self.samples.clone() };
            spoil(&mut spoilt);
            let fatal: Vec<_> = spoilt.findings().into_iter().filter(Finding::is_fatal).collect();
            let is_named = |finding: &Finding| finding.fault == *fault && finding.remedy.contains(key);
            assert!(!fatal.is_empty() && fatal.iter().all(is_named), "{name}, {fault:?}: {fatal:#?}");
        }
    }
}

/// The fault, what its remedy must say, and how to commit it.
type Mistake = (Fault, &'static str, fn(&mut Input));

const MISTAKES: &[Mistake] = &[
    (Fault::DopplerSign, "doppler_sign = -1", |input| input.detections(|point| point.doppler *= -1.0)),
    (Fault::DopplerUnit, "km/h", |input| input.detections(|point| point.doppler *= 3.6)),
    (Fault::DopplerUnit, "km/h by `doppler_unit = \"m/s\"`", |input| {
        input.detections(|point| point.doppler /= 3.6)
    }),
    (Fault::DopplerUnit, "doppler_unit", |input| input.detections(|point| point.doppler *= 0.5)),
    (Fault::DopplerCompensated, "fields.doppler", |input| input.detections(|point| point.doppler *= 1e-9)),
    (Fault::AngleUnit, "angle_unit", |input| {
        input.detections(|point| point.azimuth = point.azimuth.to_degrees())
    }),
    (Fault::GyroUnit, "deg/s", |input| input.imu(|imu| imu.angular_rate *= 57.2958)),
    (Fault::GyroUnit, "rad/s", |input| input.imu(|imu| imu.angular_rate /= 57.2958)),
    (Fault::GyroSign, "negate", |input| input.imu(|imu| imu.angular_rate *= -1.0)),
    (Fault::AccelUnit, "accel_unit = \"g\"", |input| input.imu(|imu| imu.specific_force /= 9.81)),
    (Fault::ClockOverlap, "time_offset", |input| input.rig.radars[0].time_offset = 3600.0),
    (Fault::TimeOffset, "time_offset", |input| input.rig.radars[0].time_offset = 0.6),
    (Fault::Mounting, "rpy_deg", |input| input.turn(90.0)),
];

#[test]
fn each_mistake_is_named_in_a_simulated_drive() {
    Input::simulated("nominal").assert_mistakes_are_named("nominal");
}

#[test]
fn hard_but_sound_drives_pass() {
    for scenario in ["crowd", "bus", "miscal", "coarse", "turned-imu", "creep", "wrap", "slip", "rest"] {
        assert_eq!(Input::simulated(scenario).findings(), [], "{scenario}");
    }
}

#[test]
fn outside_recordings_pass_and_their_mistakes_are_named() {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let data = std::env::var_os("RADODO_DATA").map_or_else(beside, PathBuf::from);
    if !data.is_dir() {
        return eprintln!("skipped: no recordings in {}", data.display());
    }
    let sets = ["nuscenes", "carpark"].into_iter().flat_map(|set| data.join(set).read_dir().unwrap());
    for path in sets.map(|entry| entry.unwrap().path()).chain([data.join("handheld")]) {
        // One of them has a radar that dies.
        let findings = Input::read(&path).findings();
        assert!(
            findings.iter().all(|finding| finding.fault == Fault::Gap),
            "{}: {findings:#?}",
            path.display()
        );
    }
    for name in ["nuscenes/scene-0061", "nuscenes/scene-0916", "handheld"] {
        Input::read(&data.join(name)).assert_mistakes_are_named(name);
    }
}

#[test]
fn a_turned_imu_asks_for_the_direction_of_travel() {
    let mut input = Input::simulated("turned-imu");
    input.rig.vehicle.as_mut().unwrap().forward_in_body = Vector3::x();
    let faults: Vec<_> = input.findings().iter().map(|finding| finding.fault).collect();
    assert_eq!(faults, [Fault::VehicleForward]);
}

#[test]
fn an_imu_that_is_turned_against_the_rig_is_blamed_and_not_the_radars() {
    for (roll_deg, yaw_deg, words) in
        [(0.0, 90.0, "x axis along the rig's −y"), (180.0, 0.0, "y axis along −y")]
    {
        let mut input = Input::simulated("nominal");
        input.turn_imu(roll_deg, yaw_deg);
        let findings = input.findings();
        let [finding] = &findings[..] else { panic!("{findings:#?}") };
        assert!(
            finding.is_fatal() && finding.sensor == "imu" && finding.message.contains(words),
            "{finding}"
        );
    }
}

#[test]
fn a_contradiction_that_no_remedy_explains_is_a_warning() {
    for spoilt in [1, 3] {
        let mut input = Input::simulated("nominal");
        for sample in &mut input.samples {
            if let Sample::Scan(scan) = sample
                && scan.radar < spoilt
            {
                let sway = (2.0 * scan.stamp.seconds_since(Stamp::default())).sin();
                scan.detections
                    .iter_mut()
                    .for_each(|point| point.doppler += sway * point.direction_in_radar().x);
            }
        }
        let findings = input.findings();
        let is_expected = |finding: &Finding| finding.fault == Fault::Mounting && !finding.is_fatal();
        assert!(findings.len() == spoilt && findings.iter().all(is_expected), "{findings:#?}");
    }
}

#[test]
fn wheel_speed_that_is_too_small_is_blamed_on_the_wheels() {
    let mut input = Input::simulated("nominal");
    for sample in &mut input.samples {
        if let Sample::Wheel(wheel) = sample {
            wheel.speed /= 3.6;
        }
    }
    assert_eq!(input.faults(), [(Fault::WheelSpeed, "wheel".to_owned())]);
    assert!(input.findings()[0].remedy.contains("speed_unit = \"m/s\""));
}

#[test]
fn a_radar_that_dies_is_worth_a_warning_and_a_pause_is_not() {
    let findings = Input::simulated("dropout").findings();
    let [finding] = &findings[..] else { panic!("{findings:#?}") };
    assert!(
        finding.fault == Fault::Gap && !finding.is_fatal() && finding.message.contains("ends"),
        "{finding}"
    );
}

#[test]
fn a_gyro_of_the_other_sign_is_not_mended_by_silencing_it() {
    let mut input = Input::simulated("nominal");
    input.imu(|imu| imu.angular_rate /= -57.2958);
    assert_eq!(input.faults(), [Fault::GyroSign, Fault::GyroUnit].map(|fault| (fault, "imu".to_owned())));
}

//! `radodo check` and `radodo convert`, and the checks that `run` makes.

use std::path::{Path, PathBuf};

use radodo::check::{Checker, Fault, Finding};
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
    workspace.refuses("convert drive --out drive/.", &["would replace the input"]);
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

    fn imu(&mut self, change: fn(&mut ImuSample)) {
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
    (Fault::DopplerCompensated, "fields.doppler", |input| input.detections(|point| point.doppler *= 1e-9)),
    (Fault::AngleUnit, "angle_unit", |input| {
        input.detections(|point| point.azimuth = point.azimuth.to_degrees())
    }),
    (Fault::GyroUnit, "deg/s", |input| input.imu(|imu| imu.angular_rate *= 57.2958)),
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
    for scenario in
        ["crowd", "bus", "miscal", "dropout", "coarse", "turned-imu", "creep", "wrap", "slip", "rest"]
    {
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
        assert_eq!(Input::read(&path).findings(), [], "{}", path.display());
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

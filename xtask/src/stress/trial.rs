//! Drawing a trial: a drive, a rig, and one or two faults.

use anyhow::Result;
use nalgebra::UnitQuaternion;
use radodo::sensors::Sample;
use radodo::sim::{Drive, Effect, Manoeuvre, RadarLayout, Scenario};

use super::dice::Dice;
use super::faults::{self, Tape};

pub(super) struct Trial {
    pub(super) drive: Drive,
    pub(super) tape: Tape,
    /// The drive and the rig, in words.
    pub(super) setting: String,
    /// Each fault's kind, and its size and time in words.
    pub(super) faults: Vec<(&'static str, String)>,
}

impl Trial {
    pub(super) fn draw(seed: u64, with_faults: bool) -> Result<Self> {
        let mut dice = Dice::new(seed);
        let (scenario, mut words) = scenario(&mut dice);
        let drive = Drive::new(&scenario, seed)?;
        let mut tape = Tape::new(&drive);
        if tape.rig.radars.len() > 2 && dice.chance(0.25) {
            tape.rig.radars.truncate(2);
            tape.samples.retain(|(_, sample)| !matches!(sample, Sample::Scan(scan) if scan.radar > 1));
        }
        words.push(format!("radars {}", tape.rig.radars.len()));
        if dice.chance(0.5) {
            tape.rig.wheel = None;
            tape.samples.retain(|(_, sample)| !matches!(sample, Sample::Wheel(_)));
        } else {
            words.push("wheels".into());
        }
        let count = if with_faults { 1 + dice.index(2) } else { 0 };
        let faults = faults::inflict(count, &mut tape, &mut dice);
        Ok(Self { drive, tape, setting: words.join(", "), faults })
    }
}

fn scenario(dice: &mut Dice) -> (Scenario, Vec<String>) {
    let mut scenario = Scenario::default();
    scenario.manoeuvre = match dice.index(20) {
        0 => Manoeuvre::Laps(1),
        1 => Manoeuvre::Ramp,
        2 => Manoeuvre::Creep,
        _ => Manoeuvre::Parking,
    };
    if dice.chance(0.2) {
        scenario.radars = RadarLayout::Front;
    }
    scenario.scan_rate = dice.between(10.0, 20.0).round();
    scenario.max_detections = dice.size(20.0, 256.0) as usize;
    let grade = dice.size(0.5, 4.0);
    scenario.imu.gyro_noise_density *= grade;
    scenario.imu.accel_noise_density *= grade;
    scenario.imu.gyro_bias_sigma *= grade;
    let mut words = vec![format!(
        "{:?}, {} Hz, up to {} detections, IMU noise ×{grade:.1}",
        scenario.manoeuvre, scenario.scan_rate, scenario.max_detections
    )];
    if dice.chance(0.1) {
        let [roll, pitch, yaw] = [3.1, 1.0, 3.1].map(|limit| dice.between(-limit, limit));
        scenario.car_from_body = UnitQuaternion::from_euler_angles(roll, pitch, yaw);
        words.push("turned IMU".into());
    }
    let effects = [
        (Effect::RollingStart, 0.3),
        (Effect::Crowd, 0.25),
        (Effect::Bus, 0.1),
        (Effect::Miscalibration, 0.15),
        (Effect::NoElevation, 0.2),
        (Effect::LostScans, 0.1),
    ];
    for (effect, probability) in effects {
        if dice.chance(probability) {
            scenario = scenario.with(effect);
            words.push(effect.to_string());
        }
    }
    (scenario, words)
}

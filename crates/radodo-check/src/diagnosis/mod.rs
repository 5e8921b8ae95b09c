//! The faults that only motion reveals. Each sensor is judged after those that it is held against, and with their
//! faults mended, so that one mistake gives one finding.

mod axes;
mod car;
mod imu;
mod jury;
mod radar;

use radodo_sensors::{Radar, Rig};

use self::radar::Verdict;
use crate::excerpt::{Excerpt, Velocity};
use crate::inertial::Inertial;
use crate::misfit::{Car, Guess, Trial};
use crate::range_votes::RangeVotes;
use crate::report::{Fault, Finding, Notes};

/// What is known of a radar before its motion is compared with anything.
pub(crate) struct Witness<'a> {
    pub(crate) sensor: String,
    pub(crate) votes: &'a RangeVotes,
    /// The lag that would make it start and end with the IMU, where that is large.
    pub(crate) span_shift: Option<f64>,
}

/// A radar that is fit to be judged.
struct Suspect<'a> {
    index: usize,
    radar: &'a Radar,
    witness: &'a Witness<'a>,
    track: &'a [Velocity],
    /// The wrong scales that any radar's ranges have shown. One that looks aside sees too little change of range.
    shown_scales: &'a [f64],
}

impl<'a> Suspect<'a> {
    /// As the rig states it, with the scale that its ranges have shown.
    fn stated(&self) -> Guess {
        let body_from_sensor = self.radar.body_from_radar.rotation.to_rotation_matrix();
        Guess { scale: self.witness.votes.winner().unwrap_or(1.0), body_from_sensor, lag: 0.0 }
    }

    fn trial(&self, inertial: &'a Inertial, car: Option<Car<'a>>) -> Trial<'a> {
        Trial {
            track: self.track,
            position_in_body: self.radar.body_from_radar.translation.vector,
            measures_vertical: self.radar.fov_elevation > 1.0
                && self.track.iter().any(|v| v.in_sensor.z != 0.0),
            inertial,
            car,
        }
    }
}

/// Adds to `findings`, and says of each radar whether the motion bore it out.
pub(crate) fn judge_motion(
    rig: &Rig,
    excerpt: &Excerpt,
    witnesses: &[Witness],
    findings: &mut Vec<Finding>,
) -> Vec<bool> {
    let mut confirmed = vec![false; witnesses.len()];
    let is_usable = |sensor: &str, findings: &mut Vec<Finding>| Notes { sensor, findings }.is_usable();
    if !is_usable("imu", findings) {
        return confirmed;
    }
    let Some(accel_scale) = imu::accel_scale(excerpt, &mut Notes { sensor: "imu", findings }) else {
        return confirmed;
    };
    let wheel = if is_usable("wheel", findings) { &excerpt.wheel[..] } else { &[] };
    let car_with_up = |up| rig.vehicle.as_ref().and_then(|vehicle| car::of(vehicle, up, wheel));
    let shown_scales: Vec<_> =
        witnesses.iter().filter_map(|witness| witness.votes.winner()).filter(|scale| *scale != 1.0).collect();
    let mut suspects: Vec<_> = (rig.radars.iter().zip(witnesses).zip(&excerpt.radars).enumerate())
        .map(|(index, ((radar, witness), track))| Suspect {
            index,
            radar,
            witness,
            track,
            shown_scales: &shown_scales,
        })
        .filter(|suspect| is_usable(&suspect.witness.sensor, findings))
        .collect();

    let with_gyro_scale = |scale| Inertial::new(excerpt, accel_scale, scale);
    let (stated, unturned) = (with_gyro_scale(1.0), with_gyro_scale(imu::DEGREE));
    let car = car_with_up(stated.up_in_body);
    suspects.retain(|suspect| {
        let mut notes = Notes { sensor: &suspect.witness.sensor, findings };
        !radar::is_compensated(suspect, [&stated, &unturned], car.as_ref(), &mut notes)
    });
    let mut notes = Notes { sensor: "imu", findings };
    let inertial =
        imu::mended_gyro(rig, excerpt, &suspects, [&stated, &unturned], with_gyro_scale, &mut notes)
            .unwrap_or(stated);
    let inertial = axes::mended(&suspects, &inertial, car_with_up, &mut notes).unwrap_or(inertial);

    let car = car_with_up(inertial.up_in_body).filter(|car| {
        car::drives_forward(car, &suspects, &inertial, &mut Notes { sensor: "vehicle", findings })
    });
    let wheel = car
        .map(|car| car::mended_wheel(&car, &suspects, &inertial, &mut Notes { sensor: "wheel", findings }));
    let car = car.zip(wheel.as_deref()).map(|(car, wheel)| Car { wheel, ..car });
    let (mut unexplained, mut any_agrees) = (Vec::new(), false);
    for suspect in &suspects {
        let sensor = &suspect.witness.sensor;
        let verdict = radar::judge(suspect, suspect.trial(&inertial, car), &mut Notes { sensor, findings });
        confirmed[suspect.index] = verdict == Verdict::Confirmed;
        any_agrees |= matches!(verdict, Verdict::Confirmed | Verdict::Loose);
        unexplained.extend((verdict == Verdict::Unexplained).then_some(sensor));
    }
    // Beside sound radars, a few may only be looking into traffic, and the estimator can do without them.
    let is_fatal = !any_agrees || 2 * unexplained.len() > suspects.len();
    let message = "its motion contradicts the IMU's, and no single change of sign, unit, mounting or time offset explains it";
    let remedy = "check `rpy_deg`, `position`, `time_offset` and `fields.doppler`, that the rig is given along the \
                  IMU's axes, and that the gyro and the accelerometer share right-handed axes";
    for sensor in unexplained {
        Notes { sensor, findings }.add(is_fatal, Fault::Mounting, message, remedy);
    }
    confirmed
}

//! The faults that only motion reveals. Each sensor is judged after those that it is held against, and with their
//! faults mended, so that one mistake gives one finding.

mod axes;
mod car;
mod gyro;
mod imu;
mod jury;
mod radar;
mod rest;
mod wheel;

use radodo_sensors::{Radar, Rig};

use self::radar::Verdict;
use crate::excerpt::{Excerpt, Velocity};
use crate::inertial::{Gyro, Inertial};
use crate::misfit::{Car, Guess, Trial};
use crate::noise::{self, ImuNoise};
use crate::range_votes::RangeVotes;
use crate::report::{Fault, Finding, Notes};

/// What is known of a radar before its motion is compared with anything.
pub(crate) struct Witness<'a> {
    pub(crate) sensor: String,
    pub(crate) votes: &'a RangeVotes,
    /// The lag that would make it start and end with the IMU, where that is large.
    pub(crate) span_shift: Option<f64>,
    /// The width of its Doppler's bins, or zero.
    pub(crate) doppler_step: f64,
    /// Whether most of its scans fit one velocity. If not, a change that fits the rest may do so by chance.
    pub(crate) sees_world: bool,
    /// Whether most of its scans have so many detections that traffic does not fit by chance.
    pub(crate) is_dense: bool,
}

/// A radar that is fit to be judged.
struct Suspect<'a> {
    index: usize,
    radar: &'a Radar,
    witness: &'a Witness<'a>,
    track: &'a [Velocity],
    noise: f64,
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
            noise: self.noise,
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
            // Rounding is no white noise where all detections fall into one bin.
            noise: noise::of_track(track).max(0.2 * witness.doppler_step),
            shown_scales: &shown_scales,
        })
        .filter(|suspect| is_usable(&suspect.witness.sensor, findings))
        .collect();

    let noise = ImuNoise::of(&excerpt.imu);
    let integrate = |gyro| Inertial::new(excerpt, &rig.imu, noise, accel_scale, gyro);
    let (stated, unturned) = (integrate(Gyro::scaled(1.0)), integrate(Gyro::scaled(imu::DEGREE)));
    let car = car_with_up(stated.up_in_body);
    suspects.retain(|suspect| {
        let mut notes = Notes { sensor: &suspect.witness.sensor, findings };
        !rest::reads_rest(suspect, [&stated, &unturned], car.as_ref(), &mut notes)
    });
    let mut notes = Notes { sensor: "imu", findings };
    let axle = car.map(|car| Car { wheel: &[], ..car });
    let radars: Vec<_> =
        suspects.iter().map(|suspect| (suspect.trial(&stated, axle), suspect.stated())).collect();
    let windows = |(trial, guess): &(Trial, Guess)| trial.misfit(guess).count_above(0.0);
    // The wheels stand in where no radar sees enough.
    let wheels = car.map(|car| wheel::trial(&car, &stated));
    let wheels = wheels.filter(|wheels| radars.iter().all(|radar| 2 * windows(radar) < windows(wheels)));
    let errors =
        gyro::fitted(excerpt, &wheels.map_or(radars, |wheels| vec![wheels]), integrate).unwrap_or_default();
    let stated = errors.certain.map_or(stated, integrate);
    // An IMU that is upside down seems to have a gyro of the other sign, so its axes are asked first.
    let is_upside_down = axes::is_upside_down(&suspects, &stated);
    let turned = is_upside_down.then(|| axes::mended(&suspects, &stated, car_with_up, &mut notes)).flatten();
    let inertial = turned.unwrap_or_else(|| {
        let inertial =
            imu::mended_gyro(rig, excerpt, &suspects, [&stated, &unturned], axle, integrate, &mut notes)
                .unwrap_or(stated);
        let mut turned = axes::mended(&suspects, &inertial, car_with_up, &mut notes);
        if turned.is_none() && is_upside_down {
            turned = axes::righted(&suspects, &inertial, car_with_up, &mut notes);
        }
        turned.unwrap_or(inertial)
    });
    let excuse = errors.possible.filter(|_| notes.is_usable()).map(integrate);
    if notes.is_usable() {
        errors.certain.inspect(|errors| gyro::report(errors, excerpt, rig.imu.gyro_bias_sigma, &mut notes));
        imu::judge_noise(&rig.imu, inertial.noise, &mut notes);
    }
    let imu_is_poor = findings.iter().any(|finding| finding.fault == Fault::ImuReadings);

    let car = car_with_up(inertial.up_in_body).filter(|car| {
        car::drives_forward(car, &suspects, &inertial, &mut Notes { sensor: "vehicle", findings })
    });
    let car =
        car.map(|car| car::aligned(car, &suspects, &inertial, &mut Notes { sensor: "vehicle", findings }));
    let wheel =
        car.map(|car| wheel::mended(&car, &suspects, &inertial, &mut Notes { sensor: "wheel", findings }));
    let car = car.zip(wheel.as_deref()).map(|(car, wheel)| Car { wheel, ..car });
    for suspect in &suspects {
        let mut notes = Notes { sensor: &suspect.witness.sensor, findings };
        let verdict = radar::judge(suspect, suspect.trial(&inertial, car), excuse.as_ref(), &mut notes);
        confirmed[suspect.index] = verdict == Verdict::Confirmed;
        let is_credible = suspect.witness.sees_world && suspect.witness.is_dense;
        if verdict == Verdict::Unexplained && is_credible && !imu_is_poor {
            let message = "its motion contradicts the IMU's, and no single change of sign, unit, mounting or time \
                           offset explains it";
            let remedy = "see whether it looked into traffic or either sensor was disturbed; if not, check `rpy_deg`, \
                          `position`, `time_offset` and `fields.doppler`, and that the rig, the gyro and the \
                          accelerometer share right-handed axes";
            notes.warn(Fault::Mounting, message, remedy);
        }
    }
    confirmed
}

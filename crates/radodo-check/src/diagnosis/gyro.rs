//! A gyro's offset and error of scale. The estimator copes with them, but left in they would be blamed on the radars.

use nalgebra::Vector3;

use crate::excerpt::Excerpt;
use crate::inertial::{Gyro, Inertial};
use crate::misfit::{Guess, Misfit, Trial};
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Search};
use crate::{median, quantile};

/// The offset of an axis in rad/s, and the error of scale, beyond which a gyro is not merely uncalibrated.
const MAX_BIAS: f64 = 0.25;
const MAX_SCALE_ERROR: f64 = 0.4;
/// Those from which a fit counts: a smaller one spoils nothing, and may be owed to something else.
const MIN_BIAS: f64 = 0.01;
const MIN_SCALE_ERROR: f64 = 0.08;

/// Large errors of the gyro without which the other sensors fit better.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    /// Those that nothing else can stand in for.
    pub(super) certain: Option<Gyro>,
    /// Those that fit best, where they are not certain. A fault of a radar has to explain more than they do.
    pub(super) possible: Option<Gyro>,
}

pub(super) fn fitted(
    excerpt: &Excerpt,
    sensors: &[(Trial, Guess)],
    integrate: impl Fn(Gyro) -> Inertial,
) -> Option<Errors> {
    let stated = sensors.first()?.0.inertial;
    let misfits = |inertial: &Inertial| -> Vec<Misfit> {
        sensors.iter().map(|(trial, guess)| Trial { inertial, ..*trial }.misfit(guess)).collect()
    };
    let as_stated = misfits(stated);
    if as_stated.iter().all(|misfit| misfit.room() < DECISIVE) {
        return None;
    }
    let gain = |gyro: Gyro| {
        let gains =
            misfits(&integrate(gyro)).into_iter().zip(&as_stated).map(|(own, old)| own.gain_over(old));
        gains.sum::<f64>() / sensors.len() as f64
    };
    let is_plausible =
        |gyro: &Gyro| gyro.bias.amax() <= MAX_BIAS && (gyro.scale.x - 1.0).abs() <= MAX_SCALE_ERROR;
    let is_large = |gyro: &Gyro| {
        gyro.bias.norm() > MIN_BIAS + stated.noise.gyro || (gyro.scale.x - 1.0).abs() > MIN_SCALE_ERROR
    };

    // Nothing rolls or pitches one way for long, so the usual rates about the level axes are offsets.
    let up = stated.up_in_body;
    let usual =
        Vector3::from_fn(|axis, _| median(excerpt.imu.iter().map(|step| step.rate[axis])).unwrap_or(0.0));
    let level = Gyro { bias: usual - up * up.dot(&usual), ..Gyro::scaled(1.0) };
    let starts = [Gyro::scaled(1.0), level, Gyro { bias: usual, ..level }];
    let starts = starts.into_iter().filter(is_plausible).map(|gyro| (gyro, gain(gyro)));
    let mut best = starts.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let across = up.cross(&Vector3::ith(up.iamin(), 1.0)).normalize();
    let moves = [(up, 0.0), (Vector3::zeros(), 3.0), (across / 4.0, 0.0), (up.cross(&across) / 4.0, 0.0)];
    for size in [0.08, 0.04, 0.04, 0.02, 0.02, 0.01, 0.005] {
        for (bias, scale) in moves {
            let from = best.0;
            let moved = |size: f64| Gyro {
                bias: from.bias + bias * size,
                scale: from.scale.add_scalar(scale * size),
            };
            let mut trials =
                [size, -size].into_iter().map(moved).filter(is_plausible).map(|gyro| (gyro, gain(gyro)));
            best = trials.find(|trial| trial.1 > best.1).unwrap_or(best);
        }
    }
    // The yaw rate can take up a part of any other fault. So its fit must do better than turning the sensor does,
    // and mend more than it leaves.
    let is_gyros_fault = |gyro: Gyro| {
        let inertial = &integrate(gyro);
        let is_mended = |&&(trial, guess): &&(Trial, Guess)| {
            let fit = Search::new(Trial { inertial, ..trial }, guess).as_stated().misfit;
            let gain = fit.gain_over(&Search::new(trial, guess).other_heading().misfit);
            gain > (DECISIVE / 2.0).max(fit.room())
        };
        2 * sensors.iter().filter(is_mended).count() >= sensors.len()
    };
    let possible = Some(best.0).filter(is_large);
    if possible.is_some_and(|gyro| best.1 > DECISIVE && is_gyros_fault(gyro)) {
        return Some(Errors { certain: possible, possible: None });
    }
    let certain =
        Some(level).filter(|level| is_plausible(level) && is_large(level) && gain(*level) > DECISIVE);
    Some(Errors { certain, possible })
}

pub(super) fn report(gyro: &Gyro, excerpt: &Excerpt, bias_sigma: f64, notes: &mut Notes) {
    // With an offset, it reads zero only while the turn happens to cancel that.
    let least = quantile(excerpt.imu.iter().map(|step| step.rate.norm()), 0.05).unwrap_or(0.0);
    if gyro.bias.norm() > (2.0 * MIN_BIAS).max(5.0 * bias_sigma) && 8.0 * least > gyro.bias.norm() {
        let message = format!("its gyro has an offset of about {:.1}°/s", gyro.bias.norm().to_degrees());
        let remedy = format!(
            "calibrate it or set `gyro_bias_sigma = {:.2}` in [imu], unless its `gyro_unit` is deg/s",
            gyro.bias.amax()
        );
        notes.warn(Fault::ImuReadings, message, remedy);
    } else if (gyro.scale.x - 1.0).abs() > MIN_SCALE_ERROR {
        let message = format!("its gyro reads about {:.2} times the turn", 1.0 / gyro.scale.x);
        notes.warn(
            Fault::ImuReadings,
            message,
            "see whether its driver has the right sensitivity, and whether it clips",
        );
    }
}

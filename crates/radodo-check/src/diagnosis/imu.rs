//! The IMU's units.

use radodo_sensors::Rig;

use super::Suspect;
use crate::excerpt::Excerpt;
use crate::inertial::Inertial;
use crate::misfit::Guess;
use crate::report::{Fault, Notes};
use crate::search::DECISIVE;
use crate::{median, quantile};

const GRAVITY: f64 = 9.80665;

/// The factor that takes the accelerometer to m/s², where there is one.
pub(super) fn accel_scale(excerpt: &Excerpt, notes: &mut Notes) -> Option<f64> {
    let size = median(excerpt.imu.iter().map(|step| step.force.norm()))?;
    let units = [("m/s^2", 1.0), ("g", GRAVITY), ("mg", GRAVITY / 1e3)];
    let unit = units.into_iter().find(|(_, scale)| (0.8..1.25).contains(&(size * scale / GRAVITY)));
    let reading =
        format!("its acceleration is usually {size:.2} in size, where gravity alone gives 9.81 m/s²");
    match unit {
        Some((_, 1.0)) => {}
        Some((name, _)) => {
            notes.fatal(Fault::AccelUnit, format!("{reading}: it is in {name}"), format!("set `accel_unit = \"{name}\"` in [imu]"));
        }
        None => notes.fatal(
            Fault::AccelUnit,
            format!("{reading}: gravity was removed, or these are other columns or units"),
            "name the raw accelerometer's columns by `fields.ax`, `fields.ay` and `fields.az`, or correct `accel_unit`",
        ),
    }
    unit.map(|(_, scale)| scale)
}

/// `inertials` take the gyro as rad/s and as deg/s.
pub(super) fn gyro_is_in_degrees(
    rig: &Rig,
    excerpt: &Excerpt,
    suspects: &[Suspect],
    inertials: [&Inertial; 2],
    notes: &mut Notes,
) -> bool {
    let brisk = quantile(excerpt.imu.iter().map(|step| step.rate.norm()), 0.9).unwrap_or(0.0);
    let is_impossible = brisk > if rig.vehicle.is_some() { 2.5 } else { 12.0 };
    // A gyro that reads little more than its stated bias cannot be told from a sound one.
    let is_telling = brisk > 0.03 + 5.0 * rig.imu.gyro_bias_sigma;
    // Too fast a turn tilts gravity into the velocity, by far more than any fault of a radar could add.
    let fits_degrees = |suspect: &&Suspect| {
        let [radians, degrees] = inertials.map(|inertial| suspect.trial(inertial, None));
        let stated = suspect.stated();
        let mended = degrees.misfit(&stated);
        let scales = [stated.scale, -stated.scale, stated.scale / 3.6, 0.0];
        scales.into_iter().all(|scale| {
            let misfit = radians.misfit(&Guess { scale, ..stated });
            let spoilt = misfit.count_above(0.15);
            spoilt > 0 && mended.gain_over(&misfit) > DECISIVE * (0.7 * spoilt as f64).max(1.5)
        })
    };
    let in_degrees =
        is_impossible || is_telling && 2 * suspects.iter().filter(fits_degrees).count() > suspects.len();
    if in_degrees {
        let message = format!(
            "its gyro is in degrees per second: it reads up to {brisk:.2}, which as rad/s fits no such motion"
        );
        notes.fatal(Fault::GyroUnit, message, "set `gyro_unit = \"deg/s\"` in [imu]");
    }
    in_degrees
}

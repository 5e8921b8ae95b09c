//! The IMU's units, and the gyro's sign.

use radodo_sensors::Rig;

use super::jury::Jury;
use super::{Suspect, radar};
use crate::excerpt::Excerpt;
use crate::inertial::Inertial;
use crate::misfit::Guess;
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Search};
use crate::{median, quantile};

const GRAVITY: f64 = 9.80665;
pub(super) const DEGREE: f64 = std::f64::consts::PI / 180.0;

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

/// The IMU with its gyro mended, where that is in another unit or of the other sign. `inertials` take the gyro as
/// rad/s and as deg/s, and `scaled` multiplies it by a factor.
pub(super) fn mended_gyro(
    rig: &Rig,
    excerpt: &Excerpt,
    suspects: &[Suspect],
    inertials: [&Inertial; 2],
    scaled: impl Fn(f64) -> Inertial,
    notes: &mut Notes,
) -> Option<Inertial> {
    let brisk = quantile(excerpt.imu.iter().map(|step| step.rate.norm()), 0.9).unwrap_or(0.0);
    let fastest = if rig.vehicle.is_some() { 2.5 } else { 12.0 };
    // A gyro that reads little more than its stated bias cannot be told from a sound one.
    let is_telling = brisk > 0.03 + 5.0 * rig.imu.gyro_bias_sigma;

    // A gyro that turns the wrong way is worse than one that hardly turns, so degrees come last.
    let jury = Jury::new(suspects, inertials[0], None);
    let is_faint = brisk / DEGREE < fastest;
    let mends = [(-1.0, is_telling && brisk < fastest), (1.0 / DEGREE, is_faint), (-1.0 / DEGREE, is_faint)];
    let mends = mends.into_iter().filter(|(_, is_possible)| *is_possible).filter_map(|(scale, _)| {
        let mended = scaled(scale);
        Some((jury.gain_of(&mended, None)?, scale, mended))
    });
    if let Some((_, scale, mended)) = mends.max_by(|a, b| a.0.total_cmp(&b.0)) {
        if scale < 0.0 {
            let remedy = "negate its three rates: they must be right-handed about the accelerometer's axes";
            notes.fatal(Fault::GyroSign, "its gyro turns against the motion", remedy);
        }
        if scale.abs() > 1.0 {
            let message = "its gyro reads 57 times too little, as when rad/s is taken for degrees per second";
            notes.fatal(Fault::GyroUnit, message, "set `gyro_unit = \"rad/s\"` in [imu]");
        }
        return Some(mended);
    }

    let in_degrees = brisk > fastest
        || is_telling
            && 2 * suspects.iter().filter(|suspect| fits_degrees(suspect, inertials)).count()
                > suspects.len();
    in_degrees.then(|| {
        let message = format!(
            "its gyro is in degrees per second: it reads up to {brisk:.2}, which as rad/s fits no such motion"
        );
        notes.fatal(Fault::GyroUnit, message, "set `gyro_unit = \"deg/s\"` in [imu]");
        scaled(DEGREE)
    })
}

/// Too fast a turn tilts gravity into the velocity, by far more than any fault of a radar could add.
fn fits_degrees(suspect: &Suspect, inertials: [&Inertial; 2]) -> bool {
    let [radians, degrees] = inertials.map(|inertial| suspect.trial(inertial, None));
    let stated = suspect.stated();
    let mended = degrees.misfit(&stated);
    let scales = [stated.scale, -stated.scale, stated.scale / 3.6, 0.0];
    let is_better = scales.into_iter().all(|scale| {
        let misfit = radians.misfit(&Guess { scale, ..stated });
        let spoilt = misfit.count_above(0.15);
        spoilt > 0 && mended.gain_over(&misfit) > DECISIVE * (0.7 * spoilt as f64).max(1.5)
    });
    // Any gyro that is wrong is better when silenced, so the motion has to fit as well.
    is_better && {
        let search = Search::new(degrees, stated);
        search.is_close(&radar::best_fit(suspect, &search))
    }
}

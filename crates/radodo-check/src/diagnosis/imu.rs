//! The IMU's units and noise, and the gyro's sign.

use nalgebra::Vector3;
use radodo_sensors::{Imu, Rig};

use super::jury::Jury;
use super::{Suspect, radar};
use crate::excerpt::{Excerpt, Step};
use crate::inertial::{GRAVITY, Gyro, Inertial};
use crate::misfit::{Car, Guess};
use crate::noise::ImuNoise;
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Search};
use crate::{median, quantile};

pub(super) const DEGREE: f64 = std::f64::consts::PI / 180.0;

/// The factor that takes the accelerometer to m/s², where there is one.
pub(super) fn accel_scale(excerpt: &Excerpt, notes: &mut Notes) -> Option<f64> {
    // Shaking averages out over a fifth of a second.
    let mean =
        |steps: &[Step]| steps.iter().map(|step| step.force).sum::<Vector3<f64>>() / steps.len() as f64;
    let sizes = || excerpt.imu.chunks(10).map(|steps| mean(steps).norm());
    let size = median(sizes())?;
    // Without gravity, the size may be 1 by chance, but it does not stay so.
    let is_steady = quantile(sizes(), 0.2)? > 0.7 * size;
    let units = [("m/s^2", 1.0), ("g", GRAVITY), ("mg", GRAVITY / 1e3)];
    let fits = |scale: f64| (0.8..1.25).contains(&(size * scale / GRAVITY)) && (is_steady || scale == 1.0);
    let unit = units.into_iter().find(|(_, scale)| fits(*scale));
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

/// Shaking is told only where it is far beyond both the rig's figures and what any car gives.
pub(super) fn judge_noise(stated: &Imu, measured: ImuNoise, notes: &mut Notes) {
    let ImuNoise { accel, gyro } = measured;
    if accel > (5.0 * stated.accel_noise_density).max(0.15)
        || gyro > (5.0 * stated.gyro_noise_density).max(0.015)
    {
        let message = format!("it shakes: its noise is {accel:.2} m/s²/√Hz and {gyro:.4} rad/s/√Hz");
        notes.warn(
            Fault::ImuReadings,
            message,
            "mount it on something that damps, or filter it before it is sampled",
        );
    }
}

/// The IMU with its gyro mended, where that is in another unit or of the other sign. `inertials` take the gyro as
/// rad/s and as deg/s, and `integrate` reads it in any other way.
pub(super) fn mended_gyro(
    rig: &Rig,
    excerpt: &Excerpt,
    suspects: &[Suspect],
    inertials: [&Inertial; 2],
    car: Option<Car>,
    integrate: impl Fn(Gyro) -> Inertial,
    notes: &mut Notes,
) -> Option<Inertial> {
    let rate_at = |share| quantile(excerpt.imu.iter().map(|step| step.rate.norm()), share).unwrap_or(0.0);
    let brisk = rate_at(0.9);
    let fastest = if rig.vehicle.is_some() { 2.5 } else { 12.0 };
    // A gyro that reads little more than its stated bias cannot be told from a sound one.
    let least = 0.03 + 5.0 * rig.imu.gyro_bias_sigma;
    let is_telling = brisk > least;

    // A gyro that turns the wrong way is worse than one that hardly turns, so degrees come last.
    let juries = [None, car].map(|car| (Jury::new(suspects, inertials[0], car), car));
    let is_faint = brisk / DEGREE < fastest;
    // One short turn shows the sign, if it is about an axis that `signs` negate.
    let sharpest = |signs: &Vector3<f64>| {
        let negated = |step: &Step| (step.rate - step.rate.component_mul(signs)).norm() / 2.0;
        quantile(excerpt.imu.iter().map(negated), 0.98).unwrap_or(0.0)
    };
    let flipped = |signs| (signs, sharpest(&signs) > least / 2.0 && brisk < fastest);
    let yaw_axis = inertials[0].up_in_body.iamax();
    let yaw_flipped = Vector3::repeat(1.0) - Vector3::ith(yaw_axis, 2.0);
    let mends = [
        flipped(Vector3::repeat(-1.0)),
        flipped(yaw_flipped),
        (Vector3::repeat(1.0 / DEGREE), is_faint),
        (Vector3::repeat(-1.0 / DEGREE), is_faint),
    ];
    let mends = mends.into_iter().filter(|(_, is_possible)| *is_possible);
    let mut mends: Vec<_> =
        mends.map(|(scale, _)| (scale, integrate(Gyro { scale, bias: Vector3::zeros() }))).collect();
    // At parking speed a turn hardly shows in the accelerometer, but it does at the axle.
    let ruled_by = |(jury, car): &(Jury, Option<Car>)| {
        let rulings = mends.iter().enumerate().filter_map(|(index, (scale, mended))| {
            let ruling = jury.rule_on(mended, *car)?;
            // A wrong unit is so large a fault that it is certain, or not there.
            (ruling.is_certain || scale.amax() == 1.0).then_some((ruling, index))
        });
        rulings.max_by(|a, b| a.0.compare(&b.0))
    };
    let mut best = ruled_by(&juries[0]);
    if car.is_some() && best.is_none_or(|(ruling, _)| !ruling.is_certain) {
        best = ruled_by(&juries[1]).or(best);
    }
    let in_degrees = || {
        let fitting = suspects.iter().filter(|suspect| fits_degrees(suspect, inertials));
        brisk > fastest || is_telling && 2 * fitting.count() > suspects.len()
    };
    if let Some((ruling, index)) = best.filter(|(ruling, _)| ruling.is_certain || !in_degrees()) {
        let (scales, mended) = mends.swap_remove(index);
        let (scale, name) = (scales[yaw_axis], ['x', 'y', 'z'][yaw_axis]);
        if scale < 0.0 {
            // Level ground shows little of the other two.
            let way = |what: &str, signs: Vector3<f64>| {
                format!("{what} by `gyro_sign = [{}, {}, {}]`", signs.x, signs.y, signs.z)
            };
            let mut ways = [
                way(&format!("its {name} rate alone"), yaw_flipped),
                way("its three rates", Vector3::repeat(-1.0)),
            ];
            ways.rotate_left(usize::from(scales != yaw_flipped));
            let [likelier, otherwise] = ways;
            let remedy = format!(
                "negate {likelier} in [imu], or else {otherwise}; if that key is set, remove it first"
            );
            let is_certain = ruling.is_certain && (scale != -1.0 || sharpest(&scales) > least);
            let message = match is_certain {
                true => "its gyro turns against the motion",
                false => {
                    "its gyro seems to turn against the motion, though the drive turns too little to be sure"
                }
            };
            notes.add(is_certain, Fault::GyroSign, message, remedy);
        }
        if scale.abs() > 1.0 {
            let message = "its gyro reads 57 times too little, as when rad/s is taken for degrees per second";
            notes.fatal(Fault::GyroUnit, message, "set `gyro_unit = \"rad/s\"` in [imu]");
        }
        return Some(mended);
    }

    in_degrees().then(|| {
        let message = format!(
            "its gyro is in degrees per second: it reads up to {brisk:.2}, which as rad/s fits no such motion"
        );
        notes.fatal(Fault::GyroUnit, message, "set `gyro_unit = \"deg/s\"` in [imu]");
        integrate(Gyro::scaled(DEGREE))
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
        let spoilt = misfit.count_above(0.15_f64.max(2.0 * misfit.noise));
        spoilt > 0 && mended.gain_over(&misfit) > DECISIVE * (0.7 * spoilt as f64).max(1.5)
    });
    // Any gyro that is wrong is better when silenced, so the motion has to fit as well.
    is_better && {
        let search = Search::new(degrees, stated);
        search.is_close(&radar::best_fit(suspect, &search))
    }
}

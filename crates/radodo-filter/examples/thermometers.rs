//! A problem with no radar in it: a room cools, and thermometers of unknown calibration are added one by one.
//!
//! The core is the room's temperature. Each slot is a thermometer's offset, gain error and curvature.

use radodo_filter::nalgebra::{Matrix3, Matrix3x6, SMatrix, Vector3};
use radodo_filter::{Covariance, FilterError, Rows, SlotMotion};

const TRUE_OFFSETS: [f64; 3] = [0.0, 1.2, -0.7];

fn main() -> Result<(), FilterError> {
    let mut covariance = Covariance::new(1, TRUE_OFFSETS.len())?;
    covariance.add_variance(0, 25.0)?;
    let (mut temperature, mut calibrations) = (15.0, Vec::<Vector3<f64>>::new());
    let mut rows = Rows::new();

    for minute in 0..60 {
        if minute % 20 == 0 {
            // The first thermometer is the reference; the others may be two degrees off.
            let sigma = if minute == 0 { 0.01 } else { 2.0 };
            let prior = Vector3::new(sigma, sigma / 100.0, sigma / 1000.0).map(|sigma: f64| sigma * sigma);
            covariance.add_slot(&[], &Matrix3::from_diagonal(&prior))?;
            calibrations.push(Vector3::zeros());
        }

        // The temperature walks at random. The slots stay, so the six shared outputs are left at zero.
        let (mut jacobian, mut noise) = (SMatrix::<f64, 7, 1>::zeros(), SMatrix::<f64, 7, 7>::zeros());
        (jacobian[0], noise[0]) = (1.0, 0.04);
        let stay = SlotMotion::new(Matrix3::identity(), Matrix3x6::zeros(), Vector3::zeros());
        covariance.predict(&jacobian, &noise, &vec![stay; calibrations.len()])?;

        rows.clear();
        let (truth, above_20) = (22.0 - 0.1 * f64::from(minute), temperature - 20.0);
        for (slot, calibration) in calibrations.iter().enumerate() {
            let terms = Vector3::new(1.0, above_20, above_20 * above_20);
            let residual = truth + TRUE_OFFSETS[slot] - (temperature + calibration.dot(&terms));
            let slope = 1.0 + calibration.y + 2.0 * calibration.z * above_20;
            rows.push(residual, 0.01).core(0, [slope]).slot(slot, terms.into());
        }
        let step = covariance.update(&rows)?.step;
        temperature += step[0];
        for (calibration, step) in calibrations.iter_mut().zip(step[1..].chunks(3)) {
            *calibration += Vector3::from_column_slice(step);
        }
    }

    for (slot, calibration) in calibrations.iter().enumerate() {
        let start = covariance.slot_start(slot);
        let sigma = covariance.get(start, start).sqrt();
        println!(
            "thermometer {slot}: offset {:+.2} ± {sigma:.2}, truly {:+.2}",
            calibration.x, TRUE_OFFSETS[slot]
        );
    }
    Ok(())
}

//! The white noise that the data really has, from the differences between neighbouring samples.

use nalgebra::Vector3;

use crate::excerpt::{Step, Velocity};
use crate::median;

/// The deviation of each component. Second differences take out the motion, and their median what is rare.
fn scatter(values: &[Vector3<f64>]) -> Vector3<f64> {
    let of_axis = |axis: usize| {
        let bends = values.windows(3).map(|run| (run[0][axis] - 2.0 * run[1][axis] + run[2][axis]).abs());
        median(bends).unwrap_or(0.0) / (0.6745 * 6_f64.sqrt())
    };
    Vector3::from_fn(|axis, _| of_axis(axis))
}

/// Of a sensor's level velocity, in its own unit.
pub(crate) fn of_track(track: &[Velocity]) -> f64 {
    scatter(&track.iter().map(|velocity| velocity.in_sensor).collect::<Vec<_>>()).xy().norm()
}

/// Noise densities of one axis, in the readings' units per √Hz.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ImuNoise {
    pub(crate) accel: f64,
    pub(crate) gyro: f64,
}

impl ImuNoise {
    pub(crate) fn of(steps: &[Step]) -> Self {
        let interval = median(steps.windows(2).map(|pair| pair[1].time - pair[0].time)).unwrap_or(0.0);
        // Noise is the same at every scale. A quick shake averages out over many steps, and motion is smooth over few.
        let density = |reading: fn(&Step) -> Vector3<f64>| {
            let over = |count: usize| {
                let mean = |block: &[Step]| block.iter().map(reading).sum::<Vector3<f64>>() / count as f64;
                let means: Vec<_> = steps.chunks_exact(count).map(mean).collect();
                scatter(&means).norm() * (interval * count as f64 / 3.0).sqrt()
            };
            over(2).min(over(8))
        };
        Self { accel: density(|step| step.force), gyro: density(|step| step.rate) }
    }
}

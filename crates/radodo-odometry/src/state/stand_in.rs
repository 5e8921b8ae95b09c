//! A model of the motion in place of an IMU axis that is silent, stuck or missing.
//!
//! The axis is given a constant reading, and its bias state is lent out: it walks as fast as the true value may
//! change. Every measurement already depends on the biases, so radars and wheels then estimate the missing value.

/// How fast rate (rad/s/√s) and force (m/s²/√s) may walk: where a driver controls them, and on anything but a car.
const DRIVEN_WALKS: [f64; 2] = [0.2, 1.2];
const FREE_WALKS: [f64; 2] = [1.5, 5.0];
/// A car's roll rate, pitch rate and upward force only swing about their means, with these noise densities.
const SPRUNG_DENSITIES: [f64; 2] = [0.02, 0.2];
const GRAVITY: f64 = 9.80665;

#[derive(Clone, Copy, Debug)]
pub(super) struct StandIn {
    pub(super) reading: f64,
    /// The squares of the walk, and of the density of the white noise about it.
    pub(super) walk_power: f64,
    pub(super) noise_power: f64,
    /// The mean and the variance of the true bias, for when the axis returns.
    pub(super) bias: (f64, f64),
}

impl StandIn {
    /// For one of the six axes, whose last `reading` is known, and which has this component along the vertical.
    pub(super) fn new(axis: usize, reading: f64, upward: f64, on_car: bool, bias: (f64, f64)) -> Self {
        let sensor = axis / 3;
        if !on_car {
            return Self { reading, walk_power: FREE_WALKS[sensor].powi(2), noise_power: 0.0, bias };
        }
        let (driven_share, mean) = match sensor {
            0 => (upward * upward, bias.0),
            _ => (1.0 - upward * upward, bias.0 + GRAVITY * upward),
        };
        Self {
            reading: mean + driven_share * (reading - mean),
            walk_power: driven_share * DRIVEN_WALKS[sensor].powi(2),
            noise_power: (1.0 - driven_share) * SPRUNG_DENSITIES[sensor].powi(2),
            bias,
        }
    }
}

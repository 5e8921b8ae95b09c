//! Random draws that are the same on every machine.

use std::f64::consts::TAU;

use nalgebra::Vector3;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// Each part of a drive draws from its own stream, so that switching an effect in one leaves the others alone.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Manoeuvre,
    Terrain,
    CarPark,
    Traffic,
    Hardware,
    Imu,
    Wheel,
    Schedule,
    Scan,
}

#[derive(Debug)]
pub(crate) struct Random(ChaCha8Rng);

impl Clone for Random {
    fn clone(&self) -> Self {
        Self(ChaCha8Rng::deserialize_state(&self.0.serialize_state()))
    }
}

impl Random {
    pub(crate) fn new(seed: u64, purpose: Purpose, index: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(index << 8 | purpose as u64);
        Self(generator)
    }

    pub(crate) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    pub(crate) fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    pub(crate) fn angle(&mut self) -> f64 {
        self.between(0.0, TAU)
    }

    /// A whole number whose mean is `mean`, anywhere from half to one and a half times that.
    pub(crate) fn count(&mut self, mean: f64) -> usize {
        (mean * self.between(0.5, 1.5) + self.between(0.0, 1.0)) as usize
    }

    pub(crate) fn normal(&mut self, sigma: f64) -> f64 {
        sigma * self.0.sample::<f64, _>(StandardNormal)
    }

    pub(crate) fn normal_vector(&mut self, sigma: f64) -> Vector3<f64> {
        Vector3::new(self.normal(sigma), self.normal(sigma), self.normal(sigma))
    }
}

//! The height of the ground.

use std::f64::consts::TAU;

use nalgebra::{Point2, Point3, Vector2};

use crate::path::smooth_step;
use crate::random::Random;
use crate::{Effect, Manoeuvre, Scenario};

/// Where along x the ramp begins, its length and its height.
const RAMP: [f64; 3] = [12.0, 20.0, 2.0];

#[derive(Clone, Debug)]
struct Wave {
    amplitude: f64,
    wave_vector: Vector2<f64>,
    phase: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Terrain {
    slope: Vector2<f64>,
    waves: [Wave; 4],
    ramp_height: f64,
}

impl Terrain {
    pub(crate) fn new(scenario: &Scenario, random: &mut Random) -> Self {
        let gain = scenario.gain(Effect::UnevenGround);
        let waves =
            [(0.004, 4.0), (0.006, 7.0), (0.01, 13.0), (0.05, 45.0)].map(|(amplitude, wavelength)| {
                let (sin, cos) = random.angle().sin_cos();
                let wave_vector = Vector2::new(cos, sin) * (TAU / wavelength);
                Wave {
                    amplitude: gain * amplitude * random.between(0.5, 1.5),
                    wave_vector,
                    phase: random.angle(),
                }
            });
        let ramp_height = if scenario.manoeuvre == Manoeuvre::Ramp { RAMP[2] } else { 0.0 };
        Self { slope: random.normal_vector(0.01 * gain).xy(), waves, ramp_height }
    }

    pub(crate) fn height_and_gradient(&self, place: &Point2<f64>) -> (f64, Vector2<f64>) {
        let (_, risen, steepness) = smooth_step((place.x - RAMP[0]) / RAMP[1]);
        let mut height = self.slope.dot(&place.coords) + self.ramp_height * risen;
        let mut gradient = self.slope + Vector2::x() * (self.ramp_height * steepness / RAMP[1]);
        for wave in &self.waves {
            let (sin, cos) = (wave.wave_vector.dot(&place.coords) + wave.phase).sin_cos();
            height += wave.amplitude * sin;
            gradient += wave.wave_vector * (wave.amplitude * cos);
        }
        (height, gradient)
    }

    /// The point `height` above the ground at `place`.
    pub(crate) fn above(&self, place: &Point2<f64>, height: f64) -> Point3<f64> {
        Point3::new(place.x, place.y, self.height_and_gradient(place).0 + height)
    }
}

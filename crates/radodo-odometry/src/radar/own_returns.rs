//! Returns from the vehicle itself or its trailer: they stay in one place and read zero, however the radar moves.

use std::f64::consts::PI;

use nalgebra::Vector3;
use radodo_sensors::Detection;

/// The map's cells, in metres and radians, and their numbers: a lorry's length, all the way round.
const CELL: [f64; 2] = [0.25, PI / 64.0];
const CELLS: [usize; 2] = [72, 128];
/// A place is the vehicle's own from this log-likelihood ratio on. One return adds at most this much.
const OWN_FROM: f32 = 9.0;
const MAX_GAIN: f32 = 2.6;
/// How well the direction of a near return is known, in radians.
const BEARING_SIGMA: f64 = 0.05;
/// The ratio fades over this many scans on the move.
const MEMORY: f32 = 30.0;

#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    /// How much likelier its returns are from the vehicle than from the world, as a logarithm.
    ratio: f32,
    /// The map's age at which that held.
    age: f64,
}

impl Cell {
    fn ratio_at(self, age: f64) -> f32 {
        self.ratio * MEMORY / (MEMORY + (age - self.age) as f32)
    }
}

/// How a radar's Doppler tells its own vehicle from the world, in m/s.
#[derive(Clone, Copy, Debug)]
pub(super) struct Resolution {
    pub(super) sigma: f64,
    pub(super) step: f64,
}

impl Resolution {
    /// The largest reading that can be zero.
    pub(super) fn still(self) -> f64 {
        (3.0 * self.sigma).max(0.5 * self.step)
    }
}

#[derive(Clone, Debug)]
pub(super) struct OwnReturns {
    cells: Vec<Cell>,
    /// In scans on the move. At rest the world reads zero too, so nothing is learnt and nothing forgotten.
    age: f64,
    /// Whether any place has been found.
    any: bool,
}

impl OwnReturns {
    pub(super) fn new() -> Self {
        Self { cells: vec![Cell::default(); CELLS[0] * CELLS[1]], age: 0.0, any: false }
    }

    pub(super) fn clear(&mut self) {
        self.cells.fill(Cell::default());
        self.any = false;
    }

    /// The four cells around a detection that reads less than `still`.
    fn around(detection: &Detection, still: f64) -> Option<[usize; 4]> {
        let range = detection.range / CELL[0];
        if !(detection.doppler.abs() < still
            && (1.0..(CELLS[0] - 1) as f64).contains(&range)
            && detection.elevation.is_none_or(|elevation| elevation.abs() < 0.5 * PI)
            && detection.azimuth.abs() <= 2.0 * PI)
        {
            return None;
        }
        let (ring, sector) = (range as usize, ((detection.azimuth + 2.0 * PI) / CELL[1]) as usize);
        Some(
            [(0, 0), (0, 1), (1, 0), (1, 1)]
                .map(|(out, round)| (ring + out) * CELLS[1] + (sector + round) % CELLS[1]),
        )
    }

    /// Weighs each reading near zero against what the world would give at the radar's `velocity`.
    pub(super) fn learn(
        &mut self,
        detections: &[Detection],
        velocity: &Vector3<f64>,
        resolution: Resolution,
    ) {
        let Resolution { sigma, step } = resolution;
        self.age += (velocity.norm() / (3.0 * resolution.still())).min(1.0).powi(2);
        for detection in detections {
            let Some(around) = Self::around(detection, resolution.still()) else { continue };
            let world = -detection.direction_in_radar().dot(velocity);
            // Within a step, the world is rounded to zero too.
            let world = (world.abs() - step).max(0.0).copysign(world);
            let variance = sigma * sigma + (BEARING_SIGMA * velocity.norm()).powi(2);
            let gain = (world * (0.5 * world - detection.doppler) / variance) as f32;
            for index in around {
                let cell = &mut self.cells[index];
                if cell.age < self.age {
                    *cell = Cell {
                        ratio: (cell.ratio_at(self.age) + gain.min(MAX_GAIN)).max(0.0),
                        age: self.age,
                    };
                    self.any |= cell.ratio >= OWN_FROM;
                }
            }
        }
    }

    pub(super) fn includes(&self, detection: &Detection, resolution: Resolution) -> bool {
        let is_own = |index: usize| self.cells[index].ratio_at(self.age) >= OWN_FROM;
        self.any
            && Self::around(detection, resolution.still())
                .is_some_and(|around| around.into_iter().any(is_own))
    }
}

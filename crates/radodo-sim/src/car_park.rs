//! What stands still: parked cars, poles, hedges and walls, laid out around the path.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{Isometry2, Point2, Point3, Vector2, Vector3};

use crate::manoeuvre::LAP_RADIUS;
use crate::motion::Motion;
use crate::random::Random;
use crate::terrain::Terrain;
use crate::{Effect, Manoeuvre, Scenario};

/// From the rear axle to the middle of the driven car.
const AXLE_TO_MIDDLE: f64 = 1.4;
/// How far apart scatterers stay without [`Effect::Clusters`].
const SEPARATION: f64 = 2.5;

/// A point that reflects.
#[derive(Clone, Debug)]
pub(crate) struct Scatterer {
    pub(crate) position: Point3<f64>,
    /// In dBsm.
    pub(crate) rcs: f64,
    /// How far it wanders on each axis, in metres.
    looseness: f64,
    /// Wave vectors over the direction of view, and phases: one for strength and three for place.
    lobes: [(Vector3<f64>, f64); 4],
}

impl Scatterer {
    pub(crate) fn new(position: Point3<f64>, rcs: f64, looseness: f64, random: &mut Random) -> Self {
        let lobes = [6.0, 3.0, 3.0, 3.0].map(|sigma| (random.normal_vector(sigma), random.angle()));
        Self { position, rcs: rcs + random.normal(4.0), looseness, lobes }
    }

    /// The slow part of its fading, in dB, when seen along the unit vector `view`.
    pub(crate) fn fading(&self, view: &Vector3<f64>, time: f64) -> f64 {
        5.0 * self.lobe(0, view, time)
    }

    pub(crate) fn wander(&self, view: &Vector3<f64>, time: f64) -> Vector3<f64> {
        Vector3::from_fn(|axis, _| self.looseness * self.lobe(axis + 1, view, time))
    }

    fn lobe(&self, index: usize, view: &Vector3<f64>, time: f64) -> f64 {
        let (wave_vector, phase) = &self.lobes[index];
        (wave_vector.dot(view) + phase + 0.02 * wave_vector.z * time).sin()
    }
}

/// The rectangle that a vehicle covers, with its length along x.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    pub(crate) site_from_middle: Isometry2<f64>,
    pub(crate) half_size: Vector2<f64>,
}

impl Outline {
    fn is_within(&self, distance: f64, place: &Point2<f64>) -> bool {
        let beyond = self.site_from_middle.inverse_transform_point(place).coords.abs() - self.half_size;
        beyond.sup(&Vector2::zeros()).norm() < distance
    }
}

/// A car's corners, wheels and number plates: their places about its middle, with heights above the ground.
pub(crate) fn car_scatterers(half_size: &Vector2<f64>, random: &mut Random) -> Vec<Scatterer> {
    let mut scatterers = Vec::new();
    for end in [-1.0, 1.0] {
        let parts = [
            (0.97, -0.9, 0.65, 3.0),
            (0.97, 0.9, 0.65, 3.0),
            (0.6, -1.0, 0.35, -1.0),
            (0.6, 1.0, 0.35, -1.0),
        ];
        for (along, across, height, rcs) in parts.into_iter().chain([(1.0, 0.0, 0.5, 1.0)]) {
            let position = Point3::new(end * along * half_size.x, across * half_size.y, height);
            scatterers.push(Scatterer::new(position + random.normal_vector(0.06), rcs, 0.06, random));
        }
    }
    scatterers
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CarPark {
    pub(crate) scatterers: Vec<Scatterer>,
    pub(crate) cars: Vec<Outline>,
    pub(crate) hedges: Vec<Point2<f64>>,
    /// Opposite corners of the walls that enclose it, the lower first.
    pub(crate) walls: [Point2<f64>; 2],
}

impl CarPark {
    pub(crate) fn new(
        scenario: &Scenario,
        manoeuvre: Manoeuvre,
        motion: &Motion,
        random: &mut Random,
    ) -> Self {
        // Three discs cover the driven car.
        let discs = |pose: &Isometry2<f64>| {
            [0.0, AXLE_TO_MIDDLE, 2.0 * AXLE_TO_MIDDLE].map(|x| pose * Point2::new(x, 0.0))
        };
        let swept: Vec<_> = motion.path.swept_poses().iter().flat_map(discs).collect();
        let (low, high) =
            swept.iter().fold((swept[0], swept[0]), |(low, high), at| (low.inf(at), high.sup(at)));
        let mut margin = || Vector2::new(random.between(16.0, 26.0), random.between(18.0, 28.0));
        let park = Self { walls: [low - margin(), high + margin()], ..Self::default() };
        let mut builder = Builder { park, swept, terrain: &motion.terrain, random };

        let goal = motion.path.site_from_end() * Point2::new(AXLE_TO_MIDDLE, 0.0);
        let side = if goal.y < -1.0 { -1.0 } else { 1.0 };
        let (near, far) = match manoeuvre {
            Manoeuvre::Perpendicular => (goal.y, -side * 7.0),
            Manoeuvre::Parallel => {
                builder.row(goal, 0.0, 6.2);
                (goal.y + side * 6.0, -side * 6.5)
            }
            Manoeuvre::Laps(_) => {
                builder.row(Point2::new(0.0, LAP_RADIUS - 2.6), FRAC_PI_2, 2.6);
                builder.row(Point2::new(0.0, LAP_RADIUS + 2.6), FRAC_PI_2, 2.6);
                (2.0 * LAP_RADIUS + 5.5, -5.5)
            }
            _ => (5.5, -5.5),
        };
        // Outward from the aisle on either side: rows back to back, then another aisle.
        for (first, outward) in [(near, side), (far, -side)] {
            for offset in [0.0, 5.3, 17.0, 22.3] {
                builder.row(Point2::new(goal.x, first + outward * offset), FRAC_PI_2, 2.6);
            }
        }
        builder.furniture();
        if !scenario.has(Effect::Clusters) {
            builder.park.thin_out();
        }
        builder.park
    }

    fn thin_out(&mut self) {
        for scatterer in std::mem::take(&mut self.scatterers) {
            if self
                .scatterers
                .iter()
                .all(|kept| (kept.position - scatterer.position).xy().norm() >= SEPARATION)
            {
                self.scatterers.push(scatterer);
            }
        }
    }
}

struct Builder<'a> {
    park: CarPark,
    swept: Vec<Point2<f64>>,
    terrain: &'a Terrain,
    random: &'a mut Random,
}

impl Builder<'_> {
    /// Bays along x from wall to wall, one of them at `anchor`. Most are taken, unless the path crosses them.
    fn row(&mut self, anchor: Point2<f64>, heading: f64, pitch: f64) {
        let [low, high] = self.park.walls;
        if !(low.y + 3.0..high.y - 3.0).contains(&anchor.y) {
            return;
        }
        for bay in ((low.x + 3.0 - anchor.x) / pitch) as i32..=((high.x - 3.0 - anchor.x) / pitch) as i32 {
            let random = &mut *self.random;
            let middle =
                anchor + Vector2::new(f64::from(bay) * pitch + random.normal(0.1), random.normal(0.2));
            let car = Outline {
                site_from_middle: Isometry2::new(middle.coords, heading + random.normal(0.03)),
                half_size: Vector2::new(random.between(2.0, 2.45), random.between(0.85, 0.97)),
            };
            if random.chance(0.5) && !self.swept.iter().any(|disc| car.is_within(1.15, disc)) {
                for scatterer in car_scatterers(&car.half_size, random) {
                    let place = car.site_from_middle * scatterer.position.xy();
                    let position = self.terrain.above(&place, scatterer.position.z);
                    self.park.scatterers.push(Scatterer { position, ..scatterer });
                }
                self.park.cars.push(car);
            }
        }
    }

    /// Poles and hedges wherever there is room, and posts along the walls.
    fn furniture(&mut self) {
        let [low, high] = self.park.walls;
        let size = high - low;
        for _ in 0..(size.x * size.y / 35.0) as usize {
            let place = Point2::new(self.random.between(low.x, high.x), self.random.between(low.y, high.y));
            let in_the_way = self.swept.iter().any(|disc| (disc - place).norm() < 2.5);
            if in_the_way || self.park.cars.iter().any(|car| car.is_within(0.3, &place)) {
                continue;
            }
            if self.random.chance(0.6) { self.park.hedges.push(place) } else { self.pole(&place) }
        }
        for (corner, heading, length) in
            [(low, 0.0, size.x), (low, FRAC_PI_2, size.y), (high, PI, size.x), (high, -FRAC_PI_2, size.y)]
        {
            let site_from_wall = Isometry2::new(corner.coords, heading);
            for post in 0..(length / 6.0) as u32 {
                self.pole(&(site_from_wall * Point2::new(3.0 + 6.0 * f64::from(post), 0.0)));
            }
        }
    }

    fn pole(&mut self, place: &Point2<f64>) {
        let position = self.terrain.above(place, self.random.between(0.4, 3.0));
        self.park.scatterers.push(Scatterer::new(position, 5.0, 0.02, self.random));
    }
}

//! The rear axle's way over the plane: legs from stop to stop, made of bends with smoothly changing curvature.

use nalgebra::{Isometry2, Vector2};

/// Five-point Gauss-Legendre nodes and weights on 0..1: exact to rounding over a piece.
const QUADRATURE: [(f64, f64); 5] = [
    (0.046_910_077_030_668, 0.118_463_442_528_094_5),
    (0.230_765_344_947_158_5, 0.239_314_335_249_683_2),
    (0.5, 0.284_444_444_444_444_4),
    (0.769_234_655_052_841_5, 0.239_314_335_249_683_2),
    (0.953_089_922_969_332, 0.118_463_442_528_094_5),
];

/// Rises from 0 to 1 over 0..1, with no jump in its first two derivatives. Returns (integral, value, slope).
pub(crate) fn smooth_step(x: f64) -> (f64, f64, f64) {
    let u = x.clamp(0.0, 1.0);
    let integral = u.powi(4) * (2.5 - u * (3.0 - u)) + (x - 1.0).max(0.0);
    (integral, u.powi(3) * (10.0 - u * (15.0 - 6.0 * u)), 30.0 * (u * (1.0 - u)).powi(2))
}

/// The car at one instant. Speed and acceleration are negative towards the rear.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PathPoint {
    pub(crate) site_from_car: Isometry2<f64>,
    pub(crate) curvature: f64,
    pub(crate) speed: f64,
    pub(crate) acceleration: f64,
}

/// A stretch over which the curvature goes from one value to another.
#[derive(Clone, Debug)]
struct Piece {
    start_distance: f64,
    site_from_start: Isometry2<f64>,
    length: f64,
    curvatures: [f64; 2],
}

impl Piece {
    /// The pose and curvature after `distance`, driven forward (`gear` 1) or in reverse (−1).
    fn at(&self, distance: f64, gear: f64) -> (Isometry2<f64>, f64) {
        let [from, to] = self.curvatures;
        let turn = |s: f64| gear * (from * s + (to - from) * self.length * smooth_step(s / self.length).0);
        let tangent = |&(node, weight): &(f64, f64)| {
            let (sin, cos) = turn(node * distance).sin_cos();
            Vector2::new(cos, sin) * weight
        };
        let shift = QUADRATURE.iter().map(tangent).sum::<Vector2<f64>>() * (gear * distance);
        let curvature = from + (to - from) * smooth_step(distance / self.length).1;
        (self.site_from_start * Isometry2::new(shift, turn(distance)), curvature)
    }
}

/// One movement from standstill to standstill.
#[derive(Clone, Debug)]
pub(crate) struct Leg {
    start_time: f64,
    /// Negative in reverse.
    top_speed: f64,
    pieces: Vec<Piece>,
    site_from_end: Isometry2<f64>,
    lap_length: f64,
    laps: f64,
}

impl Leg {
    pub(crate) fn straight(&mut self, length: f64) -> &mut Self {
        self.piece(length, [0.0; 2])
    }

    /// Steers to the left for a positive `radius`, until the heading has changed by `angle`, and straightens again.
    pub(crate) fn bend(&mut self, radius: f64, angle: f64) -> &mut Self {
        let (curvature, arc) = (1.0 / radius, radius.abs() * angle);
        let easing = (0.7 * self.top_speed.abs()).min(0.9 * arc);
        self.piece(easing, [0.0, curvature]);
        let parts = ((arc - easing) / 3.0).ceil();
        for _ in 0..parts as usize {
            self.piece((arc - easing) / parts, [curvature; 2]);
        }
        self.piece(easing, [curvature, 0.0])
    }

    /// Drives the leg, which must be closed, this many times.
    pub(crate) fn repeat(&mut self, laps: u32) {
        self.laps = laps.into();
    }

    fn piece(&mut self, length: f64, curvatures: [f64; 2]) -> &mut Self {
        let piece = Piece {
            start_distance: self.lap_length,
            site_from_start: self.site_from_end,
            length,
            curvatures,
        };
        self.site_from_end = piece.at(length, self.top_speed.signum()).0;
        self.lap_length += length;
        self.pieces.push(piece);
        self
    }

    fn length(&self) -> f64 {
        self.lap_length * self.laps
    }

    /// When braking begins, after the leg's start.
    fn braking_time(&self) -> f64 {
        self.length() / self.top_speed.abs()
    }

    /// How long it takes to reach the top speed, and to stop from it.
    fn ramp_time(&self) -> f64 {
        (0.8 + 0.5 * self.top_speed.abs()).min(self.braking_time())
    }

    fn end_time(&self) -> f64 {
        self.start_time + self.braking_time() + self.ramp_time()
    }

    fn at(&self, time: f64) -> PathPoint {
        let (time, ramp) = (time.min(self.end_time()) - self.start_time, self.ramp_time());
        let (rise, fall) = (smooth_step(time / ramp), smooth_step((time - self.braking_time()) / ramp));
        let (site_from_car, curvature) = self.after(self.top_speed.abs() * ramp * (rise.0 - fall.0));
        let (speed, acceleration) =
            (self.top_speed * (rise.1 - fall.1), self.top_speed * (rise.2 - fall.2) / ramp);
        PathPoint { site_from_car, curvature, speed, acceleration }
    }

    fn after(&self, distance: f64) -> (Isometry2<f64>, f64) {
        let distance =
            distance - self.lap_length * (distance / self.lap_length).floor().clamp(0.0, self.laps - 1.0);
        let piece = &self.pieces[self.pieces[1..].partition_point(|piece| piece.start_distance <= distance)];
        piece.at(distance - piece.start_distance, self.top_speed.signum())
    }
}

/// Legs and the waits between them. It starts at the site's origin, heading along x.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    legs: Vec<Leg>,
    /// Seconds of waiting since the last leg ended.
    waited: f64,
}

impl Path {
    pub(crate) fn wait(&mut self, seconds: f64) {
        self.waited += seconds;
    }

    /// Begins a leg, in reverse for a negative `top_speed`.
    pub(crate) fn drive(&mut self, top_speed: f64) -> &mut Leg {
        let (start_time, site_from_end) = (self.duration(), self.site_from_end());
        let index = self.legs.len();
        self.legs.push(Leg {
            start_time,
            top_speed,
            pieces: Vec::new(),
            site_from_end,
            lap_length: 0.0,
            laps: 1.0,
        });
        self.waited = 0.0;
        &mut self.legs[index]
    }

    pub(crate) fn duration(&self) -> f64 {
        self.legs.last().map_or(0.0, Leg::end_time) + self.waited
    }

    pub(crate) fn top_speed(&self) -> f64 {
        self.legs.iter().fold(0.0, |top, leg| leg.top_speed.abs().max(top))
    }

    pub(crate) fn site_from_end(&self) -> Isometry2<f64> {
        self.legs.last().map_or_else(Isometry2::identity, |leg| leg.site_from_end)
    }

    /// When the car first reaches its speed.
    pub(crate) fn under_way(&self) -> f64 {
        self.legs.first().map_or(0.0, |leg| leg.start_time + leg.ramp_time())
    }

    /// The time at `share` of the longest leg, when the car is sure to be moving if it ever does.
    pub(crate) fn time_in_longest_leg(&self, share: f64) -> f64 {
        let longest = self.legs.iter().max_by(|a, b| a.length().total_cmp(&b.length()));
        let (start, end) = longest.map_or((0.0, self.duration()), |leg| (leg.start_time, leg.end_time()));
        start + share * (end - start)
    }

    /// Poses no more than half a metre apart, over every place that the car visits.
    pub(crate) fn swept_poses(&self) -> Vec<Isometry2<f64>> {
        let mut poses = vec![self.site_from_end()];
        for leg in &self.legs {
            poses.extend((0..=(2.0 * leg.lap_length) as u32).map(|step| leg.after(0.5 * f64::from(step)).0));
        }
        poses
    }

    pub(crate) fn at(&self, time: f64) -> PathPoint {
        let still =
            PathPoint { site_from_car: Isometry2::identity(), curvature: 0.0, speed: 0.0, acceleration: 0.0 };
        self.legs.iter().rfind(|leg| leg.start_time <= time).map_or(still, |leg| leg.at(time))
    }
}

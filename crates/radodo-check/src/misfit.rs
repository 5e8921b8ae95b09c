//! How badly a sensor's velocities fit the rest of the evidence, under a guess about that sensor.
//!
//! Over a few seconds, the sensor's velocity and the integrated accelerometer may differ only by a straight line in
//! time, which takes up the starting velocity, gravity and the biases. On a car, the rear axle must also move
//! straight ahead, at the speed of the wheels.

use nalgebra::{Matrix3, Rotation3, Vector3};

use crate::excerpt::{MAX_STEP, Velocity};
use crate::inertial::Inertial;

/// In seconds. Longer shows more acceleration, but lets the gyro's bias tilt gravity into it.
const WINDOW: f64 = 4.0;
const MIN_SAMPLES: usize = 10;
/// The misfit in m/s below which nothing is gained: sound sensors differ by that much.
const FLOOR: f64 = 0.025;

/// A guess about a sensor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guess {
    /// Takes its speeds to m/s.
    pub(crate) scale: f64,
    pub(crate) body_from_sensor: Rotation3<f64>,
    /// Seconds to add to its stamps.
    pub(crate) lag: f64,
}

/// What is known of the car.
#[derive(Clone, Copy)]
pub(crate) struct Car<'a> {
    pub(crate) axle_in_body: Vector3<f64>,
    pub(crate) forward_in_body: Vector3<f64>,
    pub(crate) up_in_body: Vector3<f64>,
    /// Speeds in m/s as x, or none.
    pub(crate) wheel: &'a [Velocity],
}

impl Car<'_> {
    pub(crate) fn wheel_speed(&self, time: f64) -> Option<f64> {
        let after = self.wheel.partition_point(|sample| sample.time < time);
        let (before, after) = (self.wheel.get(after.checked_sub(1)?)?, self.wheel.get(after)?);
        let (interval, change) = (after.time - before.time, after.in_sensor.x - before.in_sensor.x);
        (interval <= MAX_STEP).then(|| before.in_sensor.x + change * (time - before.time) / interval)
    }
}

/// A sensor that measures its own velocity, and what it is held against.
#[derive(Clone, Copy)]
pub(crate) struct Trial<'a> {
    pub(crate) track: &'a [Velocity],
    pub(crate) position_in_body: Vector3<f64>,
    /// Automotive radars see too narrow a band of elevation to measure vertical speed well.
    pub(crate) measures_vertical: bool,
    pub(crate) inertial: &'a Inertial,
    pub(crate) car: Option<Car<'a>>,
}

/// The root mean square misfit in m/s of each window that has enough data.
#[derive(Clone, Debug)]
pub(crate) struct Misfit(pub(crate) Vec<Option<f64>>);

impl Misfit {
    /// How much better this is than `other`: the sum over the windows of the logarithm of their ratio.
    ///
    /// Windows at rest add nothing, and one that a passing vehicle spoils adds little.
    pub(crate) fn gain_over(&self, other: &Self) -> f64 {
        let pairs = self.0.iter().zip(&other.0).filter_map(|(own, other)| own.zip(*other));
        pairs.map(|(own, other)| (other.hypot(FLOOR) / own.hypot(FLOOR)).ln()).sum()
    }

    /// The windows in which the misfit exceeds `level`.
    pub(crate) fn count_above(&self, level: f64) -> usize {
        self.0.iter().flatten().filter(|misfit| **misfit > level).count()
    }
}

impl Trial<'_> {
    pub(crate) fn windows(&self) -> impl Iterator<Item = &[Velocity]> {
        let mut rest = self.track;
        std::iter::from_fn(move || {
            let end = rest.first()?.time + WINDOW;
            let window;
            (window, rest) = rest.split_at(rest.partition_point(|velocity| velocity.time < end).max(1));
            Some(window)
        })
    }

    pub(crate) fn misfit(&self, guess: &Guess) -> Misfit {
        Misfit(self.windows().map(|window| self.window_misfit(window, guess)).collect())
    }

    /// The misfit of a sensor that always reads zero: all the motion that there is to explain.
    pub(crate) fn motion(&self) -> Misfit {
        self.misfit(&Guess { scale: 0.0, body_from_sensor: Rotation3::identity(), lag: 0.0 })
    }

    /// The velocity of the rear axle in the body frame, for each sample that the IMU covers.
    pub(crate) fn axle_velocities(&self, guess: &Guess, car: &Car) -> Vec<Vector3<f64>> {
        let at_axle = |velocity: &Velocity| {
            let rate = self.inertial.at(velocity.time + guess.lag)?.rate_in_body;
            let arm = car.axle_in_body - self.position_in_body;
            Some(guess.body_from_sensor * velocity.in_sensor * guess.scale + rate.cross(&arm))
        };
        self.track.iter().filter_map(at_axle).collect()
    }

    fn window_misfit(&self, window: &[Velocity], guess: &Guess) -> Option<f64> {
        let body_from_sensor = guess.body_from_sensor.matrix() * guess.scale;
        let (mut line, mut slip, mut piece) = (LineFit::default(), 0.0, None);
        for velocity in window {
            let time = velocity.time + guess.lag;
            let Some(node) =
                self.inertial.at(time).filter(|node| *piece.get_or_insert(node.piece) == node.piece)
            else {
                continue;
            };
            let velocity_in_body =
                body_from_sensor * velocity.in_sensor - node.rate_in_body.cross(&self.position_in_body);
            line.add(
                velocity.time - window[0].time,
                node.velocity_in_fixed - node.fixed_from_body * velocity_in_body,
            );
            if let Some(car) = &self.car {
                let at_axle = velocity_in_body + node.rate_in_body.cross(&car.axle_in_body);
                let ahead = at_axle.dot(&car.forward_in_body);
                // Tyres differ in size by a few percent, and slip sideways in a bend.
                let excess = |error: f64| (error.abs() - 0.02 * ahead.abs()).max(0.0);
                slip += excess(at_axle.dot(&car.up_in_body.cross(&car.forward_in_body))).powi(2);
                slip += car.wheel_speed(time).map_or(0.0, |speed| excess(ahead - speed).powi(2));
            }
        }
        if line.count < MIN_SAMPLES.max(window.len() / 2) as f64 {
            return None;
        }
        let (slope, scatter) = line.finish();
        let vertical = slope.try_normalize(1e-9).map_or(0.0, |up| up.dot(&(scatter * up)));
        let left_out = if self.measures_vertical { 0.75 } else { 1.0 };
        Some(((scatter.trace() - left_out * vertical).max(0.0) + slip / line.count).sqrt())
            .filter(|rms| rms.is_finite())
    }
}

/// Fits a straight line in time to vectors.
#[derive(Default)]
struct LineFit {
    /// Taken off every value, to keep the sums small.
    first: Option<Vector3<f64>>,
    count: f64,
    t: f64,
    tt: f64,
    y: Vector3<f64>,
    ty: Vector3<f64>,
    yy: Matrix3<f64>,
}

impl LineFit {
    fn add(&mut self, t: f64, value: Vector3<f64>) {
        let y = value - *self.first.get_or_insert(value);
        self.count += 1.0;
        self.t += t;
        self.tt += t * t;
        self.y += y;
        self.ty += y * t;
        self.yy += y * y.transpose();
    }

    /// The slope, and the covariance of the values about the line.
    fn finish(&self) -> (Vector3<f64>, Matrix3<f64>) {
        let (t, y) = (self.t / self.count, self.y / self.count);
        let covariance = self.ty / self.count - y * t;
        let slope = covariance / (self.tt / self.count - t * t);
        (slope, self.yy / self.count - y * y.transpose() - slope * covariance.transpose())
    }
}

//! How badly a sensor's velocities fit the rest of the evidence, under a guess about that sensor.
//!
//! Over a few seconds, the sensor's velocity and the integrated accelerometer may differ only by a straight line in
//! time, which takes up the starting velocity, gravity and the biases. On a car, the rear axle must also move
//! straight ahead, at the speed of the wheels.

use nalgebra::{Rotation3, UnitQuaternion, Vector2, Vector3};
use radodo_sensors::model::{BodyMotion, axle_velocity};

use crate::excerpt::{MAX_STEP, Velocity};
use crate::inertial::{GRAVITY, Inertial};
use crate::noise::ImuNoise;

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
    /// What those two make.
    pub(crate) car_from_body: UnitQuaternion<f64>,
    /// Speeds in m/s as x, or none.
    pub(crate) wheel: &'a [Velocity],
}

impl<'a> Car<'a> {
    /// `forward_in_body` and `up_in_body` are of unit length and square to each other.
    pub(crate) fn new(
        axle_in_body: Vector3<f64>,
        forward_in_body: Vector3<f64>,
        up_in_body: Vector3<f64>,
        wheel: &'a [Velocity],
    ) -> Self {
        let axes = [forward_in_body, up_in_body.cross(&forward_in_body), up_in_body];
        let car_from_body = UnitQuaternion::from_basis_unchecked(&axes).inverse();
        Self { axle_in_body, forward_in_body, up_in_body, car_from_body, wheel }
    }

    /// Forward, leftward and upward.
    fn axle_velocity(&self, motion: &BodyMotion) -> Vector3<f64> {
        axle_velocity(&self.car_from_body, &self.axle_in_body, motion).value
    }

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
    /// The scatter of its velocities, in its own unit.
    pub(crate) noise: f64,
    pub(crate) inertial: &'a Inertial,
    pub(crate) car: Option<Car<'a>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Misfit {
    /// The root mean square misfit in m/s of each window that has enough data.
    pub(crate) windows: Vec<Option<f64>>,
    /// What the sensors' measured noise alone would give.
    pub(crate) noise: f64,
}

impl Misfit {
    /// How much better this is than `other`: the sum over the windows of the logarithm of their ratio.
    ///
    /// Windows at rest add nothing, and one that a passing vehicle spoils adds little. Nor does what lies within
    /// the noise of either count, so that a guess gains nothing by shrinking the noise.
    pub(crate) fn gain_over(&self, other: &Self) -> f64 {
        let floor = self.floor_with(other);
        let pairs = self.windows.iter().zip(&other.windows).filter_map(|(own, other)| own.zip(*other));
        pairs.map(|(own, other)| (other.hypot(floor) / own.hypot(floor)).ln()).sum()
    }

    /// The misfit below which the two cannot be told apart.
    pub(crate) fn floor_with(&self, other: &Self) -> f64 {
        FLOOR.max(self.noise).max(other.noise)
    }

    fn with(&self, windows: impl Iterator<Item = Option<f64>>) -> Self {
        Self { windows: windows.collect(), noise: self.noise }
    }

    /// The same over the misfit of a sensor that reads zero, which at rest is better than any sensor's noise.
    pub(crate) fn explains(&self, motion: &Self) -> f64 {
        let pairs = self.windows.iter().zip(&motion.windows);
        self.gain_over(
            &motion.with(pairs.map(|(own, motion)| Some(motion.as_ref()?.max(own.as_ref()?.min(0.1))))),
        )
    }

    /// What a fit that leaves only a good sensor's noise would gain over this.
    pub(crate) fn room(&self) -> f64 {
        self.with(self.windows.iter().map(|misfit| misfit.map(|misfit| misfit.min(0.02)))).gain_over(self)
    }

    /// Only the windows in which `motion` exceeds `level`, and its own noise.
    pub(crate) fn where_moving(&self, motion: &Self, level: f64) -> Self {
        let level = Some(level.hypot(2.0 * motion.noise));
        self.with(
            self.windows.iter().zip(&motion.windows).map(|(own, motion)| own.filter(|_| *motion > level)),
        )
    }

    /// The windows in which the misfit exceeds `level`.
    pub(crate) fn count_above(&self, level: f64) -> usize {
        self.windows.iter().flatten().filter(|misfit| **misfit > level).count()
    }
}

impl<'a> Trial<'a> {
    pub(crate) fn windows(&self) -> impl Iterator<Item = &'a [Velocity]> + use<'a> {
        let mut rest = self.track;
        std::iter::from_fn(move || {
            let end = rest.first()?.time + WINDOW;
            let window;
            (window, rest) = rest.split_at(rest.partition_point(|velocity| velocity.time < end).max(1));
            Some(window)
        })
    }

    pub(crate) fn misfit(&self, guess: &Guess) -> Misfit {
        let mut errors = Vec::new();
        let windows = self.windows().map(|window| self.window_misfit(window, guess, &mut errors)).collect();
        Misfit { windows, noise: self.imu_noise().hypot(self.noise * guess.scale) }
    }

    /// What the IMU's noise leaves off a straight line, in two axes: as a walk of the velocity, as a walk of the tilt,
    /// and at the end of the lever arm.
    fn imu_noise(&self) -> f64 {
        let ImuNoise { accel, gyro } = self.inertial.noise;
        let by_gyro =
            2.0 * GRAVITY.powi(2) * WINDOW.powi(3) / 420.0 + self.position_in_body.norm_squared() / 0.04;
        (2.0 * accel.powi(2) * WINDOW / 15.0 + gyro.powi(2) * by_gyro).sqrt()
    }

    /// The misfit of a sensor that always reads zero: all the motion that there is to explain.
    pub(crate) fn motion(&self, lag: f64) -> Misfit {
        self.misfit(&Guess { scale: 0.0, body_from_sensor: Rotation3::identity(), lag })
    }

    /// The velocity of the rear axle in the body frame, for each sample that the IMU covers.
    pub(crate) fn axle_velocities(&self, guess: &Guess, car: &Car) -> Vec<Vector3<f64>> {
        let at_axle = |velocity: &Velocity| {
            let rate = self.inertial.at(velocity.time + guess.lag)?.rate_in_body;
            let of_body = guess.body_from_sensor * velocity.in_sensor * guess.scale
                - rate.cross(&self.position_in_body);
            let in_car = car.axle_velocity(&BodyMotion::new(of_body, rate));
            Some(car.car_from_body.inverse_transform_vector(&in_car))
        };
        self.track.iter().filter_map(at_axle).collect()
    }

    fn window_misfit(&self, window: &[Velocity], guess: &Guess, errors: &mut Vec<Error>) -> Option<f64> {
        let body_from_sensor = guess.body_from_sensor.matrix() * guess.scale;
        let (mut piece, mut speeds) = (None, 0.0);
        errors.clear();
        for velocity in window {
            let time = velocity.time + guess.lag;
            let Some(node) =
                self.inertial.at(time).filter(|node| *piece.get_or_insert(node.piece) == node.piece)
            else {
                continue;
            };
            let velocity_in_body =
                body_from_sensor * velocity.in_sensor - node.rate_in_body.cross(&self.position_in_body);
            let slip = self.car.as_ref().map_or(Vector2::zeros(), |car| {
                let [ahead, left, _] =
                    car.axle_velocity(&BodyMotion::new(velocity_in_body, node.rate_in_body)).into();
                speeds += ahead.abs();
                Vector2::new(car.wheel_speed(time).map_or(0.0, |speed| ahead - speed), left)
            });
            let inertial = node.velocity_in_fixed - node.fixed_from_body * velocity_in_body;
            errors.push(Error { time: velocity.time - window[0].time, inertial, slip, square: 0.0 });
        }
        if errors.len() < MIN_SAMPLES.max(window.len() / 2) {
            return None;
        }
        // Tyres differ in size by a few percent, and slip sideways in a bend.
        let steady_slip = 0.025 * speeds / errors.len() as f64;
        self.square(errors, steady_slip);
        // The worst eighth may be scans in which something that moves won the vote.
        let kept = errors.len() - errors.len() / 8;
        errors.select_nth_unstable_by(kept - 1, |a, b| a.square.total_cmp(&b.square));
        Some(self.square(&mut errors[..kept], steady_slip).sqrt()).filter(|rms| rms.is_finite())
    }

    /// Takes off what is harmless, sets the square of what is left, and gives its mean.
    fn square(&self, errors: &mut [Error], steady_slip: f64) -> f64 {
        let count = errors.len() as f64;
        let mean_time = errors.iter().map(|error| error.time).sum::<f64>() / count;
        let mean = errors.iter().map(|error| error.inertial).sum::<Vector3<f64>>() / count;
        let mean_slip = errors.iter().map(|error| error.slip).sum::<Vector2<f64>>() / count;
        let harmless_slip = mean_slip.map(|slip| slip.min(steady_slip).max(-steady_slip));
        let spread = errors.iter().map(|error| (error.time - mean_time).powi(2)).sum::<f64>();
        let slope = errors
            .iter()
            .map(|error| (error.inertial - mean) * (error.time - mean_time))
            .sum::<Vector3<f64>>()
            / spread;
        // The slope is mostly gravity.
        let up = slope.try_normalize(1e-9).unwrap_or_default();
        let left_out = if self.measures_vertical { 0.75 } else { 1.0 };
        for error in errors.iter_mut() {
            let off_line = error.inertial - mean - slope * (error.time - mean_time);
            let inertial = off_line.norm_squared() - left_out * off_line.dot(&up).powi(2);
            error.square = inertial.abs() + (error.slip - harmless_slip).norm_squared();
        }
        errors.iter().map(|error| error.square).sum::<f64>() / count
    }
}

/// Of one sample.
struct Error {
    time: f64,
    /// Against the integrated accelerometer.
    inertial: Vector3<f64>,
    /// Of the rear axle: ahead against the wheels, and to the left.
    slip: Vector2<f64>,
    square: f64,
}

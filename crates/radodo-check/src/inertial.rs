//! The IMU, integrated once.

use nalgebra::{Matrix3, Rotation3, Vector3};
use radodo_sensors::Imu;
use radodo_sensors::model::Preintegration;

use crate::excerpt::{Excerpt, MAX_STEP};
use crate::noise::ImuNoise;

pub(crate) const GRAVITY: f64 = 9.80665;

/// A way to read the gyro: less `bias`, and then times `scale`, its readings are rad/s.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gyro {
    pub(crate) bias: Vector3<f64>,
    pub(crate) scale: Vector3<f64>,
}

impl Gyro {
    pub(crate) fn scaled(scale: f64) -> Self {
        Self { bias: Vector3::zeros(), scale: Vector3::repeat(scale) }
    }

    fn rate(&self, reading: Vector3<f64>) -> Vector3<f64> {
        (reading - self.bias).component_mul(&self.scale)
    }
}

/// The integrals at one time, in a frame that does not turn but is otherwise arbitrary.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    time: f64,
    /// Changes wherever the integration was broken.
    pub(crate) piece: usize,
    pub(crate) fixed_from_body: Matrix3<f64>,
    pub(crate) rate_in_body: Vector3<f64>,
    /// The velocity, up to a constant and to gravity times the time.
    pub(crate) velocity_in_fixed: Vector3<f64>,
}

pub(crate) struct Inertial {
    nodes: Vec<Node>,
    pub(crate) up_in_body: Vector3<f64>,
    /// In SI units: the rig's, or what the data has where that is more.
    pub(crate) noise: ImuNoise,
}

impl Inertial {
    /// `accel_scale` takes the readings to m/s², and `noise` is that of the readings.
    pub(crate) fn new(
        excerpt: &Excerpt,
        stated: &Imu,
        noise: ImuNoise,
        accel_scale: f64,
        gyro: Gyro,
    ) -> Self {
        let steps = &excerpt.imu;
        let mut nodes = Vec::<Node>::with_capacity(steps.len());
        for (index, step) in steps.iter().enumerate() {
            // A step's mean belongs to its middle, so the rate at its end lies between two means.
            let next = steps.get(index + 1).filter(|next| next.time - step.time <= MAX_STEP).unwrap_or(step);
            let mut node = Node {
                time: step.time,
                piece: index,
                fixed_from_body: Matrix3::identity(),
                rate_in_body: gyro.rate((step.rate + next.rate) / 2.0),
                velocity_in_fixed: Vector3::zeros(),
            };
            if let Some(last) =
                nodes.last().filter(|last| !step.follows_gap && step.time - last.time <= 2.0 * MAX_STEP)
            {
                let (rate, force) = (gyro.rate(step.rate), step.force * accel_scale);
                let mut motion = Preintegration::default();
                motion.step(&rate, &force, step.time - last.time, [0.0; 2]);
                node.piece = last.piece;
                node.fixed_from_body = last.fixed_from_body * Rotation3::new(motion.turn());
                node.velocity_in_fixed =
                    last.velocity_in_fixed + last.fixed_from_body * motion.gained_velocity();
            }
            nodes.push(node);
        }
        let noise = ImuNoise {
            accel: (noise.accel * accel_scale).max(stated.accel_noise_density),
            gyro: (noise.gyro * gyro.scale.amax()).max(stated.gyro_noise_density),
        };
        Self { nodes, up_in_body: excerpt.up(), noise }
    }

    /// The same motion, told along other axes of the body.
    pub(crate) fn turned(&self, new_from_body: &Rotation3<f64>) -> Self {
        let turned = |node: &Node| Node {
            fixed_from_body: node.fixed_from_body * new_from_body.inverse(),
            rate_in_body: new_from_body * node.rate_in_body,
            ..*node
        };
        Self {
            nodes: self.nodes.iter().map(turned).collect(),
            up_in_body: new_from_body * self.up_in_body,
            noise: self.noise,
        }
    }

    /// The same with an accelerometer of the other sign.
    pub(crate) fn with_force_negated(&self) -> Self {
        let negated = |node: &Node| Node { velocity_in_fixed: -node.velocity_in_fixed, ..*node };
        Self {
            nodes: self.nodes.iter().map(negated).collect(),
            up_in_body: -self.up_in_body,
            noise: self.noise,
        }
    }

    pub(crate) fn at(&self, time: f64) -> Option<Node> {
        let after = self.nodes.partition_point(|node| node.time < time);
        let (before, after) = (self.nodes.get(after.checked_sub(1)?)?, self.nodes.get(after)?);
        let share = (time - before.time) / (after.time - before.time);
        (before.piece == after.piece).then(|| Node {
            time,
            piece: before.piece,
            fixed_from_body: before.fixed_from_body * (1.0 - share) + after.fixed_from_body * share,
            rate_in_body: before.rate_in_body.lerp(&after.rate_in_body, share),
            velocity_in_fixed: before.velocity_in_fixed.lerp(&after.velocity_in_fixed, share),
        })
    }
}

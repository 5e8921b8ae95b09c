//! IMU steps gathered into one motion, so that a large covariance need be touched only once for all of them.

use nalgebra::{Matrix3, SMatrix, SVector, UnitQuaternion, Vector3};
use radodo_geometry::{Manifold, Pose, so3};

/// Standard gravity along the world's z axis. A local difference ends up in the accelerometer's bias.
const GRAVITY_IN_WORLD: Vector3<f64> = Vector3::new(0.0, 0.0, -9.80665);

/// Pose and velocity. A step is position and attitude along the world's axes, then velocity along the body's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Navigation {
    /// The pose, in a world whose z axis points up.
    pub world_from_body: Pose,
    /// In m/s.
    pub velocity_in_body: Vector3<f64>,
}

impl Navigation {
    /// Gravity's acceleration, which points down.
    pub fn gravity_in_body(&self) -> Vector3<f64> {
        self.world_from_body.rotation.inverse_transform_vector(&GRAVITY_IN_WORLD)
    }
}

impl Manifold<9> for Navigation {
    fn plus(&self, step: &SVector<f64, 9>) -> Self {
        Self {
            world_from_body: self.world_from_body.plus(&step.fixed_rows::<6>(0).into()),
            velocity_in_body: self.velocity_in_body + step.fixed_rows::<3>(6),
        }
    }

    fn minus(&self, origin: &Self) -> SVector<f64, 9> {
        let pose = self.world_from_body.minus(&origin.world_from_body);
        let velocity = self.velocity_in_body - origin.velocity_in_body;
        SVector::from_iterator(pose.iter().chain(&velocity).copied())
    }
}

/// What the IMU's readings add up to over an interval, gravity aside, in the body frame at its start.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Preintegration {
    seconds: f64,
    position: Vector3<f64>,
    rotation: UnitQuaternion<f64>,
    velocity: Vector3<f64>,
    /// Position, rotation and velocity by a constant added to the angular rate, and one to the specific force.
    wrt_readings: SMatrix<f64, 9, 6>,
    covariance: SMatrix<f64, 9, 9>,
}

/// A [`Navigation`] moved over an interval.
///
/// The Jacobians and the noise have 15 rows: nine for `navigation`, then six for `old_from_new`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Propagation {
    /// The state at the interval's end.
    pub navigation: Navigation,
    /// The body at the end, seen from the body at the start. It alone moves static points.
    pub old_from_new: Pose,
    /// By the state at the start.
    pub wrt_navigation: SMatrix<f64, 15, 9>,
    /// By a constant added to every angular rate.
    pub wrt_angular_rate: SMatrix<f64, 15, 3>,
    /// By a constant added to every specific force.
    pub wrt_specific_force: SMatrix<f64, 15, 3>,
    /// The covariance that the IMU's noise causes. It ties the attitude to every static point.
    pub noise: SMatrix<f64, 15, 15>,
}

impl Preintegration {
    /// The length of the interval so far.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The rotation vector of the turn so far.
    pub fn turn(&self) -> Vector3<f64> {
        so3::log(&self.rotation)
    }

    /// The velocity that the specific force has added so far.
    pub fn gained_velocity(&self) -> Vector3<f64> {
        self.velocity
    }

    /// Adds `seconds` of constant, bias-free readings, with the gyro's and the accelerometer's noise densities.
    pub fn step(
        &mut self,
        angular_rate: &Vector3<f64>,
        specific_force: &Vector3<f64>,
        seconds: f64,
        [gyro, accel]: [f64; 2],
    ) {
        self.step_by_axis(angular_rate, specific_force, seconds, [gyro, gyro, gyro, accel, accel, accel]);
    }

    /// As [`step`](Self::step), with a noise density for each of the gyro's axes and then the accelerometer's.
    pub fn step_by_axis(
        &mut self,
        angular_rate: &Vector3<f64>,
        specific_force: &Vector3<f64>,
        seconds: f64,
        noise_densities: [f64; 6],
    ) {
        if seconds <= 0.0 {
            return;
        }
        let half_turn = angular_rate * (0.5 * seconds);
        let half_rotation = so3::exp(&half_turn);
        let midway = self.rotation * half_rotation;
        let (start_axes, midway_axes) = (self.rotation.to_rotation_matrix(), midway.to_rotation_matrix());
        let force = midway_axes * specific_force;
        let tilt_to_velocity = -force.cross_matrix() * seconds;

        // J(2a) = ½·(I + exp a)·J(a), so the first half's Jacobian gives the whole step's.
        let half_jacobian = so3::left_jacobian(&half_turn) * (0.5 * seconds);
        let to_midway = start_axes * half_jacobian;
        let mut wrt_readings = SMatrix::<f64, 9, 6>::zeros();
        wrt_readings.fixed_view_mut::<3, 3>(3, 0).copy_from(&(to_midway + midway_axes * half_jacobian));
        for (column, to_velocity) in [(0, tilt_to_velocity * to_midway), (3, midway_axes.matrix() * seconds)]
        {
            wrt_readings.fixed_view_mut::<3, 3>(0, column).copy_from(&(to_velocity * (0.5 * seconds)));
            wrt_readings.fixed_view_mut::<3, 3>(6, column).copy_from(&to_velocity);
        }

        // The first step, which is often the only one, has nothing to carry.
        if self.seconds > 0.0 {
            carry(&mut self.wrt_readings, &tilt_to_velocity, seconds);
            carry(&mut self.covariance, &tilt_to_velocity, seconds);
            self.covariance.transpose_mut();
            carry(&mut self.covariance, &tilt_to_velocity, seconds);
        }
        self.wrt_readings += wrt_readings;
        for (column, density) in wrt_readings.column_iter().zip(noise_densities) {
            self.covariance += column * (column.transpose() * (density * density / seconds));
        }

        self.position += (self.velocity + force * (0.5 * seconds)) * seconds;
        self.velocity += force * seconds;
        self.rotation = midway * half_rotation;
        self.seconds += seconds;
    }

    /// Moves `start` over the interval.
    pub fn propagate(&self, start: &Navigation) -> Propagation {
        let seconds = self.seconds;
        let world_from_old = start.world_from_body.rotation.to_rotation_matrix().into_inner();
        let new_from_old = self.rotation.to_rotation_matrix().into_inner().transpose();
        let fall = world_from_old.tr_mul(&GRAVITY_IN_WORLD) * seconds;
        let velocity_in_old = start.velocity_in_body + fall + self.velocity;
        let shift = (start.velocity_in_body + fall * 0.5) * seconds + self.position;
        let old_from_new = Pose::from_parts(shift.into(), self.rotation);
        let mut world_from_body = start.world_from_body * old_from_new;
        world_from_body.rotation.renormalize_fast();

        // Takes a change of shift, turn and velocity in the old frame to the 15 outputs.
        let turn_to_velocity = new_from_old * velocity_in_old.cross_matrix();
        let spread = |change: SVector<f64, 9>| {
            let [shift, turn, velocity] = [0, 3, 6].map(|row| Vector3::from(change.fixed_rows::<3>(row)));
            let velocity = new_from_old * velocity + turn_to_velocity * turn;
            let parts = [world_from_old * shift, world_from_old * turn, velocity, shift, turn];
            SVector::<f64, 15>::from_fn(|row, _| parts[row / 3][row % 3])
        };

        let tilt_to_fall = world_from_old.tr_mul(&GRAVITY_IN_WORLD.cross_matrix()) * seconds;
        let mut by_start = SMatrix::<f64, 9, 9>::zeros();
        for (column, to_velocity, time) in
            [(3, tilt_to_fall, 0.5 * seconds), (6, Matrix3::identity(), seconds)]
        {
            by_start.fixed_view_mut::<3, 3>(0, column).copy_from(&(to_velocity * time));
            by_start.fixed_view_mut::<3, 3>(6, column).copy_from(&to_velocity);
        }
        let mut wrt_navigation = map_columns(&by_start, spread);
        (0..6).for_each(|axis| wrt_navigation[(axis, axis)] += 1.0);
        let mut position_by_attitude = wrt_navigation.fixed_view_mut::<3, 3>(0, 3);
        position_by_attitude -= (world_from_old * shift).cross_matrix();

        let wrt_readings = map_columns(&self.wrt_readings, spread);
        Propagation {
            navigation: Navigation { world_from_body, velocity_in_body: new_from_old * velocity_in_old },
            old_from_new,
            wrt_navigation,
            wrt_angular_rate: wrt_readings.fixed_columns::<3>(0).into(),
            wrt_specific_force: wrt_readings.fixed_columns::<3>(3).into(),
            noise: map_columns(&map_columns(&self.covariance, spread).transpose(), spread),
        }
    }
}

/// Carries errors of position, rotation and velocity, one set a column, over a step.
fn carry<const C: usize>(errors: &mut SMatrix<f64, 9, C>, tilt_to_velocity: &Matrix3<f64>, seconds: f64) {
    for mut error in errors.column_iter_mut() {
        let gained = tilt_to_velocity * Vector3::new(error[3], error[4], error[5]);
        for axis in 0..3 {
            error[axis] += (error[6 + axis] + 0.5 * gained[axis]) * seconds;
            error[6 + axis] += gained[axis];
        }
    }
}

fn map_columns<const C: usize>(
    matrix: &SMatrix<f64, 9, C>,
    map: impl Fn(SVector<f64, 9>) -> SVector<f64, 15>,
) -> SMatrix<f64, 15, C> {
    SMatrix::from(matrix.data.0.map(|column| map(column.into()).data.0[0]))
}

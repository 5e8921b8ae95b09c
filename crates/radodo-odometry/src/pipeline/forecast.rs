//! The state at the newest IMU sample, joined with the angular rate.

use nalgebra::{Matrix3, SMatrix, SVector, Vector2};
use radodo_geometry::Pose;
use radodo_sensors::model::Navigation;

use crate::frame::{FrameState, Matrix12};
use crate::imu::{ImuCursor, Readings};
use crate::odometer::Fix;
use crate::output::State;
use crate::state::layout::{GYRO_BIAS, VELOCITY};
use crate::state::{Belief, Hold};

/// Where the angular rate sits in a [`FrameState`]'s covariance.
const RATE: usize = 9;

pub(crate) struct Forecast<'a> {
    pub(crate) state: State,
    pub(super) belief: &'a Belief,
    pub(super) newest: &'a ImuCursor,
    /// The covariance of the state with the gyro's errors.
    pub(super) with_gyro_bias: SMatrix<f64, 9, 3>,
    pub(super) with_gyro_scale: Option<SVector<f64, 9>>,
    pub(super) hold: Hold,
    /// The deviations of position and heading that are owed for faults.
    pub(super) debt: Vector2<f64>,
}

impl Forecast<'_> {
    /// The body's state. An odometry pose that has not started yet is the best one.
    pub(crate) fn of_body(&self, odom_from_body: Option<Pose>) -> FrameState {
        let (readings, state) = (self.belief.readings(self.newest), &self.state);
        let mut covariance = self.joint_covariance(&readings);
        let mut of_rate = covariance.fixed_view_mut::<3, 3>(RATE, RATE);
        of_rate += Matrix3::from_diagonal(&readings.rate_variances) * self.belief.imu_inflation;
        FrameState {
            stamp: state.stamp,
            world_from_frame: state.world_from_body,
            odom_from_frame: odom_from_body.unwrap_or(state.world_from_body),
            velocity_in_frame: state.velocity_in_body,
            angular_rate_in_frame: self.belief.angular_rate(&readings.angular_rate),
            covariance,
            health: state.health,
        }
    }

    pub(crate) fn fix(&self, is_running: bool) -> Fix {
        let readings = self.belief.readings(self.newest);
        let State { world_from_body, velocity_in_body, health, .. } = self.state;
        Fix {
            navigation: Navigation { world_from_body, velocity_in_body },
            covariance: self.joint_covariance(&readings).fixed_view::<6, 6>(VELOCITY, VELOCITY).into(),
            smooth_rate: self.belief.angular_rate(&readings.smooth_rate()),
            hold: self.hold,
            debt: self.debt,
            health,
            is_running,
        }
    }

    /// Of the state and the angular rate, without the gyro's white noise.
    fn joint_covariance(&self, readings: &Readings) -> Matrix12 {
        let belief = self.belief;
        let (wrt_bias, wrt_scale) = rate_jacobian(belief, readings);
        let mut cross = self.with_gyro_bias * wrt_bias;
        let mut own = belief.block::<3>(GYRO_BIAS) * wrt_bias.powi(2);
        if let Some((scale, with_scale)) = belief.layout.gyro_scale.zip(self.with_gyro_scale) {
            let bias_with_scale = SVector::from_fn(|axis, _| belief.covariance.get(GYRO_BIAS + axis, scale));
            let mixed: Matrix3<f64> = bias_with_scale * wrt_bias * wrt_scale.transpose();
            cross += with_scale * wrt_scale.transpose();
            own += mixed + mixed.transpose() + wrt_scale * wrt_scale.transpose() * belief.variance(scale);
        }
        let mut joint = Matrix12::zeros();
        joint.fixed_view_mut::<9, 9>(0, 0).copy_from(&self.state.covariance);
        joint.fixed_view_mut::<9, 3>(0, RATE).copy_from(&cross);
        joint.fixed_view_mut::<3, 9>(RATE, 0).copy_from(&cross.transpose());
        joint.fixed_view_mut::<3, 3>(RATE, RATE).copy_from(&own);
        joint
    }
}

/// The derivative of the angular rate by the bias of its own axis, and by the gyro's scale.
fn rate_jacobian(belief: &Belief, readings: &Readings) -> (f64, SVector<f64, 3>) {
    (-(1.0 + belief.gyro_scale), readings.angular_rate - belief.gyro_bias)
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix3x4, Vector3, Vector4};
    use radodo_geometry::{Stamp, numeric_jacobian};
    use radodo_sensors::{ImuSample, Radar, Rig};

    use super::*;
    use crate::settings::Settings;
    use crate::state::layout::Layout;

    #[test]
    fn the_angular_rate_has_the_jacobian_that_its_covariance_uses() {
        let rig = Rig::new(vec![Radar::new("front", Pose::identity())]);
        let sample = ImuSample::new(Stamp::default(), Vector3::z(), Vector3::new(0.1, -0.2, 0.5));
        let readings = ImuCursor::new(&sample, &rig.imu, true, true).readings();
        let belief_with = |errors: &Vector4<f64>| {
            let mut belief = Belief::new(&rig, Layout::new(&rig, &Settings::default()), 1).unwrap();
            (belief.gyro_bias, belief.gyro_scale) = (errors.xyz(), errors.w);
            belief
        };
        let errors = Vector4::new(0.02, 0.01, -0.03, 0.1);
        let numeric: Matrix3x4<f64> =
            numeric_jacobian(|errors| belief_with(errors).angular_rate(&readings.angular_rate), &errors);
        let (wrt_bias, wrt_scale) = rate_jacobian(&belief_with(&errors), &readings);
        assert!((numeric.fixed_columns::<3>(0) - Matrix3::identity() * wrt_bias).amax() < 1e-8);
        assert!((numeric.column(3) - wrt_scale).amax() < 1e-8);
    }
}

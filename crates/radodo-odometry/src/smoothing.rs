//! Hands the filter's corrections of the pose to the caller gradually.
//!
//! News of a bias or a mounting changes where the whole drive so far has led, and the filter's pose jumps by that. A
//! controller wants no jumps. So the reported pose follows the estimated motion, and closes the gap at a limited pace.

use nalgebra::{UnitQuaternion, Vector3};
use radodo_geometry::Pose;

use crate::output::State;

/// The gap falls to 1/e in this many seconds at rest...
const CLOSING_AT_REST: f64 = 0.3;
/// ...and in this many more times the square of the speed in m/s: parking wants the truth soon, a road smoothness.
const CLOSING_PER_SPEED: f64 = 0.3;
/// However wide the gap, its closing adds at most this to the velocity: in m/s, and as a share of the speed.
const FASTEST: f64 = 0.02;
const FASTEST_SHARE: f64 = 0.001;
/// That limit gives way below this speed in m/s, so that a car that stops is told where it stands.
const STOPPING: f64 = 1.0;

/// The reported pose less the filter's.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OutputOffset {
    position: Vector3<f64>,
    heading: f64,
}

impl OutputOffset {
    /// Takes up the jump of the filter's pose from `before` to `after`.
    pub(crate) fn absorb(&mut self, before: &Pose, after: &Pose) {
        self.position += before.translation.vector - after.translation.vector;
        self.heading += radodo_geometry::so3::log(&(before.rotation * after.rotation.inverse())).z;
    }

    /// Narrows the gap while the filter's pose moves by `shift_in_world` in `seconds`.
    pub(crate) fn advance(&mut self, shift_in_world: &Vector3<f64>, seconds: f64) {
        if seconds > 0.0 {
            self.position += Vector3::z().cross(shift_in_world) * self.heading;
            let speed = shift_in_world.norm() / seconds;
            let remaining = (-seconds / (CLOSING_AT_REST + CLOSING_PER_SPEED * speed * speed)).exp();
            let most = (FASTEST + FASTEST_SHARE * speed) * seconds * (STOPPING / speed).powi(2).max(1.0);
            self.position -= (self.position * (1.0 - remaining)).cap_magnitude(most);
            self.heading *= remaining;
        }
    }

    pub(crate) fn applied_to_pose(&self, pose: &Pose) -> Pose {
        let turn = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), self.heading);
        Pose::from_parts((pose.translation.vector + self.position).into(), turn * pose.rotation)
    }

    /// The state as reported. Its covariance is the mean square of the error about the reported pose.
    pub(crate) fn applied_to(&self, mut state: State) -> State {
        state.world_from_body = self.applied_to_pose(&state.world_from_body);
        let gap =
            nalgebra::Vector6::new(self.position.x, self.position.y, self.position.z, 0.0, 0.0, self.heading);
        let mut pose_block = state.covariance.fixed_view_mut::<6, 6>(0, 0);
        pose_block += gap * gap.transpose();
        state
    }
}

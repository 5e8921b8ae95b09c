//! The transition as it is assembled, against finite differences, and a belief for other tests to do the same with.

use nalgebra::{SVector, UnitQuaternion, Vector3, Vector6};
use radodo_geometry::{Manifold, Pose, numeric_jacobian};
use radodo_sensors::model::Preintegration;
use radodo_sensors::{ImuSample, Radar, Rig, Vehicle, Wheel};

use super::layout::{GYRO_BIAS, GYRO_SCALE, Layout};
use super::{Belief, Hold};
use crate::imu::{ImuCursor, Step};
use crate::settings::Settings;

impl Belief {
    /// A tilted car in a turn, with no state at zero, and with its leading states then moved by `step`.
    pub(crate) fn example(step: &[f64]) -> Self {
        let mut rig = Rig::new(vec![Radar::new("", Pose::identity())]);
        (rig.vehicle, rig.wheel) = (Some(Vehicle::new(Vector3::zeros())), Some(Wheel::default()));
        let mut belief = Self::new(&rig, Layout::new(&rig, &Settings::default()), 0).unwrap();
        belief.navigation.world_from_body =
            Pose::new(Vector3::new(3.0, -2.0, 0.5), Vector3::new(0.1, -0.2, 1.0));
        belief.navigation.velocity_in_body = Vector3::new(2.0, 0.3, -0.1);
        (belief.gyro_bias, belief.accel_bias) =
            (Vector3::new(0.01, -0.02, 0.015), Vector3::new(0.1, 0.05, -0.1));
        (belief.gyro_scale, belief.tyre_scale, belief.slip_gradient) = (0.05, 1.03, 0.0);
        belief.car_from_body = UnitQuaternion::from_euler_angles(0.02, 0.05, -0.1);
        belief.last_step[..step.len()].copy_from_slice(step);
        belief.apply_last_step();
        belief
    }
}

#[test]
fn the_transition_agrees_with_finite_differences_in_each_hold() {
    for hold in [Hold::Nothing, Hold::Heading, Hold::Place] {
        // A hold begins only once the rates are as small as these.
        let rate = if hold == Hold::Nothing {
            Vector3::new(0.05, -0.1, 0.4)
        } else {
            Vector3::new(0.011, -0.019, 0.016)
        };
        let propagate = |step: &SVector<f64, { GYRO_SCALE + 1 }>| {
            let (belief, mut interval) = (Belief::example(step.as_slice()), Preintegration::default());
            let readings = Vector6::new(rate.x, rate.y, rate.z, 2.0, 1.5, 9.5);
            let step = Step { readings, seconds: 0.01, noise_powers: Vector6::repeat(1e-6) };
            (0..5).for_each(|_| belief.integrate(&mut interval, &step, hold));
            belief.propagate(&interval, hold)
        };
        let (centre, transition) = propagate(&SVector::zeros());
        let outputs = |step: &SVector<f64, { GYRO_SCALE + 1 }>| {
            let moved = propagate(step).0;
            let (own, relative) =
                (moved.navigation.minus(&centre.navigation), moved.old_from_new.minus(&centre.old_from_new));
            SVector::<f64, 15>::from_iterator(own.iter().chain(&relative).copied())
        };
        let difference = numeric_jacobian(outputs, &SVector::zeros()) - transition;
        // A hold leaves out that the vertical itself depends on the tilt: the rate times the interval.
        let bound = if hold == Hold::Nothing { 1e-6 } else { 2e-4 };
        assert!(difference.amax() < bound, "{hold:?}: {difference:.6}");
        let bias_turns_heading = transition.fixed_view::<1, 3>(5, GYRO_BIAS).amax() > 1e-3;
        assert_eq!(bias_turns_heading, hold == Hold::Nothing);
    }
}

#[test]
fn levelling_keeps_the_heading_with_the_x_axis_upright() {
    let upright = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), 0.7)
        * UnitQuaternion::from_axis_angle(&Vector3::y_axis(), -1.565);
    for jolt in [Vector3::new(0.05, 0.0, 0.0), Vector3::new(0.0, 0.05, 0.0), Vector3::new(-0.03, 0.04, 0.0)] {
        let mut belief = Belief::example(&[]);
        (belief.accel_bias, belief.navigation.velocity_in_body) = Default::default();
        belief.navigation.world_from_body.rotation = upright.plus(&jolt);
        let sample =
            ImuSample::new(Default::default(), upright.inverse() * Vector3::z() * 9.8, Vector3::zeros());
        belief.level(&ImuCursor::new(&sample, &belief.imu, true, true)).unwrap();
        let error = belief.navigation.world_from_body.rotation.minus(&upright);
        assert!(error.amax() < 1e-9, "{error}");
    }
}

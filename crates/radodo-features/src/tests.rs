//! The chain from the filter's states to a detection, for a feature that another radar saw first.

use nalgebra::{Matrix3, Matrix4, SMatrix, SVector, Vector3, Vector4};
use radodo_filter::Covariance;
use radodo_geometry::{Manifold, Pose, numeric_jacobian};
use radodo_sensors::Radar;
use radodo_sensors::model::{BodyMotion, PolarPoint, RadarView};

use crate::landmarks::Located;
use crate::matching::gate::Gate;
use crate::prediction::{CoreStates, DOPPLER_LAG, PLACING, ScanPrediction, VIEW_STATES};
use crate::table::{Anchor, linearize};

type Errors = SVector<f64, VIEW_STATES>;

fn anchor() -> Anchor {
    let radar = Radar::new("first", Pose::new(Vector3::new(2.0, 0.8, 0.1), Vector3::new(0.05, -0.1, 0.8)));
    Anchor::new(&radar)
}

fn point() -> PolarPoint {
    PolarPoint::from_position(&Vector3::new(6.0, -5.0, 1.5))
}

/// The second radar's prediction, with the view's states off by `errors`. They lead the covariance, and the pose follows.
fn prediction(errors: &Errors, pose: Pose, covariance: &Covariance) -> ScanPrediction {
    let rate = (Vector3::new(0.05, -0.1, 0.4) - errors.fixed_rows::<3>(3)) * (1.0 + errors[6]);
    let motion = BodyMotion::new(Vector3::new(3.0, 0.4, -0.1) + errors.fixed_rows::<3>(0), rate);
    let mounting = Pose::new(Vector3::new(2.0, -0.8, 0.2), Vector3::new(0.0, 0.05, -0.7))
        * Pose::rotation(errors.fixed_rows::<3>(PLACING).into());
    let states = CoreStates {
        velocity: Some(0),
        gyro_bias: Some(3),
        gyro_scale: Some(6),
        mounting_tilt: Some(PLACING),
        mounting_yaw: Some(PLACING + 2),
        time_offset: Some(PLACING + 3),
        doppler_lag: Some(DOPPLER_LAG),
        pose: Some(VIEW_STATES),
    };
    ScanPrediction::new(
        1,
        RadarView::new(&mounting, &motion, errors[PLACING + 3]),
        &motion,
        pose,
        states,
        covariance,
    )
}

/// Independent core states of which the feature depends on `sources`.
fn covariance(sources: impl Iterator<Item = usize>) -> Covariance {
    let mut covariance = Covariance::new(VIEW_STATES + 6, 1).unwrap();
    (0..VIEW_STATES + 6)
        .for_each(|state| covariance.add_variance(state, 1e-5 * (1 + state % 5) as f64).unwrap());
    let terms: Vec<_> =
        sources.map(|state| (state, Vector3::from_fn(|axis, _| ((3 * state + axis) as f64).sin()))).collect();
    covariance.add_slot(&terms, &(Matrix3::identity() * 1e-4)).unwrap();
    covariance
}

#[test]
fn the_rows_of_a_match_agree_with_finite_differences() {
    let covariance = covariance(0..0);
    let seen = |point: &PolarPoint, errors: &Errors| {
        linearize(&anchor(), point, &prediction(errors, Pose::identity(), &covariance))
    };
    let (_, wrt_feature, wrt_states) = seen(&point(), &Errors::zeros());
    assert!(
        (numeric_jacobian(|point| seen(point, &Errors::zeros()).0, &point()) - wrt_feature).amax() < 1e-7
    );
    // The lag is taken out of the measurement, and has its own test beside the model.
    let difference = numeric_jacobian(|errors| seen(&point(), errors).0, &Errors::zeros()) - wrt_states;
    assert!(difference.columns(0, DOPPLER_LAG).amax() < 1e-7, "{difference}");
}

#[test]
fn the_gate_is_near_that_of_the_whole_innovation_covariance() {
    let (covariance, noise) = (covariance(PLACING..DOPPLER_LAG), Vector4::new(6e-3, 1e-4, 3e-4, 9e-4));
    let prediction = prediction(&Errors::zeros(), Pose::identity(), &covariance);
    let (expected, wrt_feature, wrt_states) = linearize(&anchor(), &point(), &prediction);
    let mut jacobian = SMatrix::<f64, 4, { VIEW_STATES + 9 }>::zeros();
    jacobian.fixed_columns_mut::<VIEW_STATES>(0).copy_from(&wrt_states);
    jacobian.fixed_columns_mut::<3>(VIEW_STATES + 6).copy_from(&wrt_feature);
    let innovation =
        jacobian * covariance.to_matrix() * jacobian.transpose() + Matrix4::from_diagonal(&noise);

    let gate = Gate::new((&anchor(), &point(), 0), &covariance, &prediction, &noise);
    assert!((gate.variances - innovation.diagonal().xyz()).amax() < 1e-12);
    for trial in 0..50 {
        let residual =
            Vector4::from_fn(|axis, _| ((trial * (axis + 2) + axis) as f64).sin() * noise[axis].sqrt());
        let ratio = gate.distance(&(expected + residual))
            / residual.dot(&innovation.cholesky().unwrap().solve(&residual));
        assert!((0.7..1.4).contains(&ratio), "{ratio}");
    }
}

#[test]
fn a_landmarks_covariance_agrees_with_finite_differences() {
    let (covariance, pose) =
        (covariance(VIEW_STATES..VIEW_STATES + 6), Pose::new(Vector3::x(), Vector3::new(0.1, 0.2, 2.0)));
    let locate = |pose: Pose, point: &PolarPoint| {
        Located::new(
            &anchor(),
            point,
            0,
            &covariance,
            &prediction(&Errors::zeros(), pose, &covariance),
            VIEW_STATES,
        )
    };
    let moved = |step: &SVector<f64, 9>| {
        locate(pose.plus(&step.fixed_rows::<6>(0).into()), &point().plus(&step.fixed_rows::<3>(6).into()))
            .position
    };
    let jacobian = numeric_jacobian(moved, &SVector::zeros());
    let expected =
        jacobian * covariance.to_matrix().fixed_view::<9, 9>(VIEW_STATES, VIEW_STATES) * jacobian.transpose();
    assert!((locate(pose, &point()).covariance - expected).amax() < 1e-8);
}

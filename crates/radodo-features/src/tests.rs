//! The rows as they are assembled, from the filter's states to a detection, against finite differences.

use nalgebra::{Matrix3, Matrix3x2, Matrix4, SMatrix, SVector, Vector2, Vector3, Vector4};
use radodo_filter::{Covariance, Rows};
use radodo_geometry::{Manifold, Pose, numeric_jacobian};
use radodo_sensors::model::{BodyMotion, PolarPoint, RadarView};
use radodo_sensors::{Detection, Radar};

use crate::landmarks::{Landmarks, Located};
use crate::matching::gate::Gate;
use crate::prediction::{
    CoreStates, DOPPLER_BIAS, DOPPLER_LAG, DOPPLER_SCALE, MOUNTING_POSITION, PLACING, POOL_ERROR,
    RANGE_COUPLING, SHARED_TIME_OFFSET, ScanPrediction, TIME_OFFSET, VIEW_STATES,
};
use crate::scan::ScanBuffer;
use crate::table::{Anchor, FeatureTable, Track, linearize};

pub(crate) type Errors = SVector<f64, VIEW_STATES>;

pub(crate) fn anchor() -> Anchor {
    let radar = Radar::new("first", Pose::new(Vector3::new(2.0, 0.8, 0.1), Vector3::new(0.05, -0.1, 0.8)));
    Anchor::new(&radar)
}

pub(crate) fn point() -> PolarPoint {
    PolarPoint::from_position(&Vector3::new(6.0, -5.0, 1.5))
}

/// The second radar's prediction, with the view's states off by `errors`. They lead the covariance, and the pose follows.
pub(crate) fn prediction(errors: &Errors, pose: Pose, covariance: &Covariance) -> ScanPrediction {
    let rate = (Vector3::new(0.05, -0.1, 0.4) - errors.fixed_rows::<3>(3)) * (1.0 + errors[6]);
    let motion = BodyMotion::new(Vector3::new(3.0, 0.4, -0.1) + errors.fixed_rows::<3>(0), rate);
    let mounting = Pose::new(
        Vector3::new(2.0, -0.8, 0.2) + errors.fixed_rows::<3>(MOUNTING_POSITION),
        Vector3::new(0.0, 0.05, -0.7),
    ) * Pose::rotation(errors.fixed_rows::<3>(PLACING).into());
    let states = CoreStates {
        velocity: Some(0),
        gyro_bias: Some(3),
        gyro_scale: Some(6),
        mounting_tilt: Some(PLACING),
        mounting_yaw: Some(PLACING + 2),
        time_offset: Some(TIME_OFFSET),
        shared_time_offset: Some(SHARED_TIME_OFFSET),
        mounting_position: Some(MOUNTING_POSITION),
        range_coupling: Some(RANGE_COUPLING),
        pool_error: Some(POOL_ERROR),
        doppler_lag: Some(DOPPLER_LAG),
        doppler_bias: Some(DOPPLER_BIAS),
        doppler_scale: Some(DOPPLER_SCALE),
        pose: Some(VIEW_STATES),
    };
    ScanPrediction::new(
        1,
        RadarView::new(&mounting, &motion, errors[TIME_OFFSET] + errors[SHARED_TIME_OFFSET]),
        &motion,
        pose,
        states,
        covariance,
    )
    .with_pool_error(Matrix3x2::new(0.02, 0.005, 0.005, 0.01, 0.001, 0.0), Vector2::zeros())
}

/// Independent core states of which the feature depends on `sources`.
pub(crate) fn covariance(sources: impl Iterator<Item = usize>) -> Covariance {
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
fn the_range_coupling_is_taken_out_as_the_rows_have_it() {
    let covariance = covariance(0..0);
    let prediction = prediction(&Errors::zeros(), Pose::identity(), &covariance);
    let (expected, _, wrt_states) = linearize(&anchor(), &point(), &prediction);
    let corrected = |coupling: &SVector<f64, 1>| {
        let (mut buffer, seen) =
            (ScanBuffer::default(), Detection::new(expected.x, expected.y, Some(expected.z), expected.w));
        _ = buffer.begin(&anchor().radar, [&seen]).without_range_coupling(coupling.x);
        buffer.place();
        buffer.targets[0].value
    };
    assert!(expected.w.abs() > 0.5);
    assert!(
        (numeric_jacobian(corrected, &SVector::zeros()) + wrt_states.column(RANGE_COUPLING)).amax() < 1e-7
    );
}

#[test]
fn the_gate_is_near_that_of_the_whole_innovation_covariance() {
    let (covariance, noise) = (covariance(PLACING..MOUNTING_POSITION), Vector4::new(6e-3, 1e-4, 3e-4, 9e-4));
    let prediction = prediction(&Errors::zeros(), Pose::identity(), &covariance);
    let (expected, wrt_feature, mut wrt_states) = linearize(&anchor(), &point(), &prediction);
    // The gate leaves these out: they are small against the noise, and a new feature shares them.
    wrt_states.fixed_columns_mut::<3>(MOUNTING_POSITION).fill(0.0);
    wrt_states.column_mut(RANGE_COUPLING).fill(0.0);
    let mut jacobian = SMatrix::<f64, 4, { VIEW_STATES + 9 }>::zeros();
    jacobian.fixed_columns_mut::<VIEW_STATES>(0).copy_from(&wrt_states);
    jacobian.fixed_columns_mut::<3>(VIEW_STATES + 6).copy_from(&wrt_feature);
    let innovation =
        jacobian * covariance.to_matrix() * jacobian.transpose() + Matrix4::from_diagonal(&noise);

    let gate = Gate::new((&anchor(), &Track::new(0, 0, point(), 0.0), 0), &covariance, &prediction, &noise);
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

/// The step that `rows` ask of one state, with all others held. It undoes a small error of that state only if their
/// coefficients are the derivatives of their residuals.
fn step_asked(rows: &Rows, state: usize) -> f64 {
    let mut covariance = Covariance::new(VIEW_STATES + 6, 1).unwrap();
    covariance.add_slot(&[], &Matrix3::zeros()).unwrap();
    covariance.add_variance(state, 1e6).unwrap();
    covariance.update(rows).unwrap().step[state]
}

#[test]
fn the_pooled_doppler_rows_undo_an_error_of_each_state() {
    const ERROR: f64 = 1e-5;
    let covariance = covariance(0..0);
    let nominal = prediction(&Errors::zeros(), Pose::identity(), &covariance);
    let mut radar = Radar::new("", Pose::identity());
    (radar.azimuth_sigma, radar.elevation_sigma) = (1e-7, 1e-7);
    // The time offset moves the velocity only where that changes, and has its own test beside the model.
    let unseen = [TIME_OFFSET, SHARED_TIME_OFFSET, RANGE_COUPLING];
    for state in (0..VIEW_STATES).filter(|state| !unseen.contains(state)) {
        let errors = Errors::from_fn(|index, _| if index == state { ERROR } else { 0.0 });
        let truth = prediction(&errors, Pose::identity(), &covariance).view;
        let detect = |index: i32| {
            let [range, azimuth, elevation] = [7.0, 3.0, 5.0].map(|pace| (pace * f64::from(index)).sin());
            let mut seen = Detection::new(30.0 + 25.0 * range, azimuth, Some(0.3 * elevation), 0.0);
            let direction = seen.direction_in_radar();
            seen.doppler = errors[DOPPLER_BIAS]
                - direction.dot(&(nominal.pool_error.0 * errors.fixed_rows::<2>(POOL_ERROR)))
                + errors[DOPPLER_LAG] * truth.doppler_by_lag(&direction, seen.range)
                - (1.0 + errors[DOPPLER_SCALE]) * direction.dot(&truth.velocity_in_radar());
            seen
        };
        let (mut buffer, mut rows) = (ScanBuffer::default(), Rows::new());
        let loaded = buffer.begin(&radar, &(0..40).map(detect).collect::<Vec<_>>());
        let screened = loaded
            .without_doppler_lag(&nominal.view, 0.0)
            .screen(&nominal.view.velocity_in_radar(), &Matrix3::zeros());
        screened.untracked().push_doppler_rows(&nominal, 0.01, &mut rows).unwrap();
        let share = step_asked(&rows, state) / ERROR;
        assert!(rows.len() == 4 && (share - 1.0).abs() < 1e-3, "state {state}: {share}");
    }
}

#[test]
fn the_rows_of_a_recalled_landmark_undo_an_error_of_the_pose_or_the_feature() {
    const ERROR: f64 = 1e-5;
    let (covariance, pose) = (covariance(0..0), Pose::new(Vector3::x(), Vector3::new(0.1, 0.2, 2.0)));
    let seen_from = |pose: Pose, point: PolarPoint| {
        let mut table = FeatureTable::new(&[anchor().radar], 1);
        table.tracks.push(Track { hits: 99, ..Track::new(0, 0, point, 0.0) });
        (table, prediction(&Errors::zeros(), pose, &covariance))
    };
    for axis in 0..9 {
        let error = SVector::<f64, 9>::from_fn(|index, _| if index == axis { ERROR } else { 0.0 });
        let (mut landmarks, mut rows) = (Landmarks::new(true), Rows::new());
        let (table, truth) = seen_from(
            pose.plus(&error.fixed_rows::<6>(0).into()),
            point().plus(&error.fixed_rows::<3>(6).into()),
        );
        landmarks.remember(&table, 0, &covariance, &truth);
        let (mut table, nominal) = seen_from(pose, point());
        landmarks.push_recall_rows(&mut table, &covariance, &nominal, &mut rows);
        let share = step_asked(&rows, VIEW_STATES + axis) / ERROR;
        assert!(rows.len() == 3 && (share - 1.0).abs() < 1e-3, "axis {axis}: {share}");
    }
}

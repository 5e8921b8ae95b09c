//! Every model's Jacobians against finite differences, and its values against the differential equations.

use nalgebra::{SMatrix, SVector, Vector3, Vector4};
use radodo_geometry::{Manifold, Pose, numeric_jacobian, so3};
use radodo_sensors::model::{
    AnchorMotion, BodyMotion, Navigation, PolarPoint, Preintegration, Propagation, RadarView, axle_velocity,
};
use radodo_sensors::{Radar, Rig, RigError};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

struct Random(ChaCha8Rng);

impl Random {
    fn cases() -> impl Iterator<Item = Self> {
        (0..40).map(|seed| Self(ChaCha8Rng::seed_from_u64(seed)))
    }

    fn vector(&mut self, size: f64) -> Vector3<f64> {
        Vector3::from_fn(|_, _| self.0.random_range(-size..size))
    }

    fn pose(&mut self) -> Pose {
        Pose::new(self.vector(2.0), self.vector(2.0))
    }

    fn motion(&mut self) -> BodyMotion {
        let mut motion = BodyMotion::new(self.vector(5.0), self.vector(1.0));
        (motion.velocity_rate, motion.angular_acceleration) = (self.vector(2.0), self.vector(1.0));
        motion
    }

    fn navigation(&mut self) -> Navigation {
        Navigation { world_from_body: self.pose(), velocity_in_body: self.vector(5.0) }
    }
}

#[track_caller]
fn assert_jacobian<X: Manifold<N>, Y: Manifold<M>, const N: usize, const M: usize>(
    analytic: SMatrix<f64, M, N>,
    f: impl Fn(&X) -> Y,
    at: &X,
) {
    let numeric = numeric_jacobian(f, at);
    assert!((numeric - analytic).amax() < 1e-6, "numeric {numeric} analytic {analytic}");
}

/// The 15 outputs of `propagation`, as a step from those of `origin`.
fn outputs(propagation: &Propagation, origin: &Propagation) -> SVector<f64, 15> {
    let navigation = propagation.navigation.minus(&origin.navigation);
    let relative = propagation.old_from_new.minus(&origin.old_from_new);
    SVector::from_iterator(navigation.iter().chain(&relative).copied())
}

const DENSITIES: [f64; 2] = [0.3, 0.7];
const STEP: f64 = 0.05;

fn integrate(readings: &[[Vector3<f64>; 2]], start: &Navigation) -> Propagation {
    let mut sum = Preintegration::default();
    readings.iter().for_each(|[rate, force]| sum.step(rate, force, STEP, DENSITIES));
    sum.propagate(start)
}

#[test]
fn inertial_jacobians_and_noise_match_finite_differences() {
    for mut random in Random::cases() {
        let (start, zero) = (random.navigation(), Vector3::zeros());
        let readings: [_; 5] = std::array::from_fn(|_| [random.vector(2.0), random.vector(10.0)]);
        let result = integrate(&readings, &start);
        let changed = |sensor: usize, steps: std::ops::Range<usize>, change: &Vector3<f64>| {
            let mut readings = readings;
            readings[steps].iter_mut().for_each(|reading| reading[sensor] += change);
            outputs(&integrate(&readings, &start), &result)
        };
        assert_jacobian(
            result.wrt_navigation,
            |start| outputs(&integrate(&readings, start), &result),
            &start,
        );
        assert_jacobian(result.wrt_angular_rate, |change| changed(0, 0..5, change), &zero);
        assert_jacobian(result.wrt_specific_force, |change| changed(1, 0..5, change), &zero);

        let mut noise = SMatrix::<f64, 15, 15>::zeros();
        for (sensor, step) in (0..2).flat_map(|sensor| (0..5).map(move |step| (sensor, step))) {
            let effect = numeric_jacobian(|change| changed(sensor, step..step + 1, change), &zero);
            noise += effect * effect.transpose() * (DENSITIES[sensor].powi(2) / STEP);
        }
        assert!((noise - result.noise).amax() < 1e-6);
    }
}

#[test]
fn a_steady_turn_closes_its_circle() {
    let start = Navigation { world_from_body: Pose::identity(), velocity_in_body: Vector3::x() * 2.0 };
    let (rate, mut sum) = (std::f64::consts::TAU / 10.0, Preintegration::default());
    for _ in 0..1000 {
        sum.step(&(Vector3::z() * rate), &Vector3::new(0.0, 2.0 * rate, 9.80665), 0.01, DENSITIES);
    }
    assert!(sum.propagate(&start).navigation.minus(&start).norm() < 1e-4);
}

#[test]
fn feature_motion_jacobians_match_finite_differences() {
    for mut random in Random::cases() {
        let (anchor, motion) = (random.pose(), Pose::new(random.vector(1.0), random.vector(0.5)));
        let point = PolarPoint::from_position(&random.vector(20.0));
        let moved = AnchorMotion::new(&anchor, &motion).apply(&point);
        assert_jacobian(point.position_jacobian(), PolarPoint::position, &point);
        assert_jacobian(
            moved.wrt_point,
            |point| AnchorMotion::new(&anchor, &motion).apply(point).point,
            &point,
        );
        assert_jacobian(
            moved.wrt_motion,
            |motion| AnchorMotion::new(&anchor, motion).apply(&point).point,
            &motion,
        );
    }
}

#[test]
fn one_feature_step_equals_the_integrated_bearing_and_range_rates() {
    for mut random in Random::cases().take(8) {
        let (anchor, motion) = (random.pose(), random.motion());
        let start = PolarPoint::from_position(&(random.vector(1.0).normalize() * 8.0));
        let velocity = RadarView::new(&anchor, &motion, 0.0).velocity_in_radar();
        let rate = anchor.rotation.inverse() * motion.angular_rate;
        let (mut point, mut old_from_new, dt) = (start, Pose::identity(), 2e-5);
        for _ in 0..10_000 {
            let direction = point.bearing.direction();
            let bearing_rate =
                -point.bearing.tangent_basis().tr_mul(&(rate + direction.cross(&velocity) / point.range));
            point = point.plus(&(bearing_rate.push(-direction.dot(&velocity)) * dt));
            old_from_new *= Pose::new(motion.velocity * dt, motion.angular_rate * dt);
        }
        let exact = AnchorMotion::new(&anchor, &old_from_new).apply(&start).point;
        assert!(exact.minus(&start).norm() > 0.05);
        assert!(exact.minus(&point).norm() < 1e-4);
    }
}

#[test]
fn radar_jacobians_match_finite_differences_within_and_across_radars() {
    for (case, mut random) in Random::cases().enumerate() {
        let (mounting, motion, zero) = (random.pose(), random.motion(), Vector3::zeros());
        let anchor = if case % 2 == 0 { mounting } else { random.pose() };
        let feature = PolarPoint::from_position(&random.vector(20.0));
        let in_body = |feature: &PolarPoint| anchor.transform_point(&feature.position().into()).coords;
        let view = RadarView::new(&mounting, &motion, 0.0);
        let seen = view.observe(&in_body(&feature));

        let wrt_feature = seen.wrt_point * anchor.rotation.to_rotation_matrix() * feature.position_jacobian();
        assert_jacobian(wrt_feature, |feature| view.observe(&in_body(feature)).value, &feature);

        let faster = |by: &Vector3<f64>| BodyMotion::new(motion.velocity + by, motion.angular_rate);
        let spun = |by: &Vector3<f64>| BodyMotion::new(motion.velocity, motion.angular_rate + by);
        let faster = |by: &Vector3<f64>| RadarView::new(&mounting, &faster(by), 0.0);
        let spun = |by: &Vector3<f64>| RadarView::new(&mounting, &spun(by), 0.0);
        let turned = |by: &Vector3<f64>| RadarView::new(&(mounting * so3::exp(by)), &motion, 0.0);
        let later = |by: &SVector<f64, 1>| RadarView::new(&mounting, &motion, by.x);

        let value = |view: RadarView| -> Vector4<f64> { view.observe(&in_body(&feature)).value };
        assert_jacobian(seen.wrt_view.wrt_velocity, |by| value(faster(by)), &zero);
        assert_jacobian(seen.wrt_view.wrt_angular_rate, |by| value(spun(by)), &zero);
        assert_jacobian(seen.wrt_view.wrt_mounting, |by| value(turned(by)), &zero);
        assert_jacobian(seen.wrt_view.wrt_time, |by| value(later(by)), &SVector::zeros());

        let jacobian = view.velocity_jacobian();
        assert_jacobian(jacobian.wrt_velocity, |by| faster(by).velocity_in_radar(), &zero);
        assert_jacobian(jacobian.wrt_angular_rate, |by| spun(by).velocity_in_radar(), &zero);
        assert_jacobian(jacobian.wrt_mounting, |by| turned(by).velocity_in_radar(), &zero);
        assert_jacobian(jacobian.wrt_time, |by| later(by).velocity_in_radar(), &SVector::zeros());

        // Doppler is by definition the rate of change of range.
        assert!((seen.value.w - seen.wrt_view.wrt_time.x).abs() < 1e-12);
    }
}

#[test]
fn doppler_by_lag_is_that_of_an_older_velocity_on_the_present_ray() {
    for mut random in Random::cases() {
        let (mounting, motion, point) = (random.pose(), random.motion(), random.vector(20.0));
        let present = RadarView::new(&mounting, &motion, 0.0);
        let (direction, range) =
            (present.point_in_radar(&point).normalize(), present.point_in_radar(&point).norm());
        let projected = |lag: &SVector<f64, 1>| {
            let past = RadarView::new(&mounting, &motion, -lag.x);
            let rate =
                mounting.rotation.inverse() * (motion.angular_rate - motion.angular_acceleration * lag.x);
            direction.tr_mul(&-(past.velocity_in_radar() + rate.cross(&past.point_in_radar(&point))))
        };
        assert_jacobian([present.doppler_by_lag(&direction, range)].into(), projected, &SVector::zeros());
    }
}

#[test]
fn axle_jacobians_match_finite_differences() {
    for mut random in Random::cases() {
        let (alignment, axle, motion) = (random.pose().rotation, random.vector(2.0), random.motion());
        let result = axle_velocity(&alignment, &axle, &motion);
        let moving =
            |velocity, rate| axle_velocity(&alignment, &axle, &BodyMotion::new(velocity, rate)).value;
        assert_jacobian(
            result.wrt_velocity,
            |velocity| moving(*velocity, motion.angular_rate),
            &motion.velocity,
        );
        assert_jacobian(result.wrt_angular_rate, |rate| moving(motion.velocity, *rate), &motion.angular_rate);
        assert_jacobian(result.wrt_alignment, |turn| axle_velocity(turn, &axle, &motion).value, &alignment);
    }
}

#[test]
fn an_unusable_rig_says_what_is_wrong() {
    let radar = Radar::new("front", Pose::identity());
    assert_eq!(Rig::new(vec![radar.clone()]).validate(), Ok(()));
    assert_eq!(Rig::new(vec![]).validate(), Err(RigError::NoRadar));
    assert_eq!(Rig::new(vec![radar.clone(); 2]).validate(), Err(RigError::RepeatedName("front".into())));
    let mut rig = Rig::new(vec![radar]);
    rig.radars[0].range_sigma = f64::NAN;
    assert!(rig.validate().unwrap_err().to_string().starts_with("radar `front`: range_sigma is NaN"));
}

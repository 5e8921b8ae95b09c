//! The manifold laws and every Jacobian, at zero, tiny, ordinary and half-turn angles.

use std::f64::consts::PI;

use radodo_geometry::nalgebra::{Matrix3, SVector, UnitQuaternion, Vector3};
use radodo_geometry::{Bearing, Manifold, Pose, numeric_jacobian, so3};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Both sides of the switch to a series are among them.
const ANGLES: [f64; 10] = [0.0, 1e-13, 1e-8, 0.0099, 0.0101, 0.7, 2.0, 3.0, PI - 1e-3, PI - 1e-7];

fn steps<const N: usize>() -> impl Iterator<Item = SVector<f64, N>> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let angles = ANGLES.into_iter().cycle().take(200);
    angles
        .map(move |angle| SVector::<f64, N>::from_fn(|_, _| rng.random_range(-1.0..1.0)).normalize() * angle)
}

fn assert_laws<X: Manifold<N>, const N: usize>(origin: &X) {
    for step in steps::<N>() {
        let error = (origin.plus(&step).minus(origin) - step).norm();
        // Next to the antipode, rounding in the direction is magnified by 1 / (π − angle).
        assert!(error < 1e-14 + 1e-14 / (PI - step.norm()), "{error} at {step}");
    }
}

#[test]
fn minus_undoes_plus() {
    assert_laws(&so3::exp(&Vector3::new(0.3, -2.0, 1.0)));
    assert_laws(&Bearing::from_azimuth_elevation(2.5, -0.4));
    assert_laws(&Bearing::from_vector(&Vector3::z()));
    assert_laws(&Pose::new(Vector3::new(1.0, 2.0, 3.0), Vector3::new(0.3, -2.0, 1.0)));
}

#[test]
fn exact_half_turns_are_reached() {
    let half_turn = so3::exp(&(Vector3::y() * PI));
    assert!((so3::log(&half_turn).norm() - PI).abs() < 1e-15);

    let (ahead, behind) = (Bearing::from_vector(&Vector3::x()), Bearing::from_vector(&-Vector3::x()));
    assert!((ahead.plus(&behind.minus(&ahead)).direction() + Vector3::x()).norm() < 1e-15);
    assert!((ahead.turned_to(&-Vector3::x()).direction() + Vector3::x()).norm() < 1e-15);
}

#[test]
fn exp_and_log_agree_with_nalgebra_for_either_sign_of_the_quaternion() {
    for step in steps::<3>() {
        let rotation = so3::exp(&step);
        assert!((rotation.coords - UnitQuaternion::from_scaled_axis(step).coords).norm() < 1e-15);
        assert!((so3::log(&UnitQuaternion::new_unchecked(-rotation.into_inner())) - step).norm() < 1e-14);
    }
}

#[test]
fn rotation_jacobians_match_finite_differences() {
    for step in steps::<3>() {
        let jacobian = so3::left_jacobian(&step);
        assert!((numeric_jacobian(so3::exp, &step) - jacobian).norm() < 1e-8, "{step}");
        assert!((so3::left_jacobian_inverse(&step) * jacobian - Matrix3::identity()).norm() < 1e-12);
    }
}

#[test]
fn bearing_jacobians_match_finite_differences() {
    let origin = Bearing::from_azimuth_elevation(-1.0, 0.3);
    for step in steps::<2>() {
        // Rebuilt from its direction, so that its tangent basis is unrelated to the origin's.
        let bearing = Bearing::from_vector(&origin.plus(&step).direction());
        assert!(
            (numeric_jacobian(Bearing::direction, &bearing) - bearing.direction_jacobian()).norm() < 1e-8
        );
        if step.norm() <= 3.0 {
            let numeric = numeric_jacobian(|b: &Bearing| b.minus(&origin), &bearing);
            assert!((numeric - bearing.minus_jacobian(&origin)).norm() < 1e-6, "{step}");
        }
    }
}

#[test]
fn turning_to_a_direction_carries_the_basis_along_the_great_circle() {
    let origin = Bearing::from_azimuth_elevation(0.4, 1.2);
    for step in steps::<2>() {
        let stepped = origin.plus(&step);
        let turned = origin.turned_to(&stepped.direction());
        assert!((turned.direction() - stepped.direction()).norm() < 1e-14);
        assert!((turned.tangent_basis() - stepped.tangent_basis()).norm() < 1e-7);
    }
}

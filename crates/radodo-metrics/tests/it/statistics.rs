use nalgebra::{Matrix2, Vector2};
use radodo_metrics::{Spread, mean_nees_bounds, nees, percentile};

#[test]
fn a_percentile_is_one_of_the_values() {
    let spread = Spread::of((1..=54).rev().map(f64::from)).unwrap();
    assert_eq!((spread.runs, spread.mean, spread.p63, spread.p95, spread.max), (54, 27.5, 35.0, 52.0, 54.0));
    assert_eq!(percentile((1..=100).map(f64::from), 63.0), Some(63.0));
    assert_eq!(percentile((1..=1000).map(f64::from), 99.9), Some(999.0));
    assert_eq!(percentile([2.0, 1.0], 0.0), Some(1.0));
    assert_eq!(percentile([-f64::NAN, 1.0], 50.0), Some(1.0));
    assert_eq!(percentile([1.0], 101.0), None);
    assert_eq!(Spread::of([]), None);
}

#[test]
fn nees_weighs_by_the_inverse_covariance() {
    let error = Vector2::new(1.0, -1.0);
    assert!((nees(&error, &Matrix2::new(2.0, 1.0, 1.0, 2.0)).unwrap() - 2.0).abs() < 1e-12);
    assert_eq!(nees(&error, &Matrix2::new(1.0, 2.0, 2.0, 1.0)), None);
}

#[test]
fn bounds_agree_with_scipy() {
    for (dimension, runs, confidence, low, high) in [
        (1, 1, 0.95, 0.0009821, 5.0238862),
        (3, 5, 0.9, 1.4521888, 4.9991580),
        (9, 50, 0.99, 7.5296670, 10.6205255),
        (6, 10000, 0.999, 5.8866676, 6.1146428),
    ] {
        let bounds = mean_nees_bounds(dimension, runs, confidence).unwrap();
        assert!((bounds.start() - low).abs() < 1e-6 && (bounds.end() - high).abs() < 1e-6, "{bounds:?}");
    }
    assert_eq!(mean_nees_bounds(3, 0, 0.99), None);
    assert_eq!(mean_nees_bounds(3, 1, 1.0), None);
}

//! Where a radar should see a feature, and how far from there a detection may lie.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Matrix3x4, Vector3, Vector4};
use radodo_filter::Covariance;

use crate::prediction::{PLACING, SHARED_TIME_OFFSET, ScanPrediction, TIME_OFFSET};
use crate::table::{Anchor, Track};

/// The squared Mahalanobis distance that 99.7 % of true matches stay within, in four dimensions.
pub(crate) const GATE: f64 = 16.0;
/// A gate wider than this many deviations of range or azimuth is beyond what the linearisation holds for.
const WIDEST_GATE: f64 = 30.0;
/// In one wider than this, the nearer of two detections is hardly the likelier.
const WIDE_GATE: f64 = 4.0;

/// The innovation's distribution, as that of range, azimuth and elevation, and of Doppler given those.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gate {
    pub(crate) expected: Vector4<f64>,
    /// Of range, azimuth and elevation.
    pub(crate) variances: Vector3<f64>,
    information: Matrix3<f64>,
    doppler_by_place: Vector3<f64>,
    doppler_information: f64,
}

/// Measured less expected, with the azimuth taken the short way round.
#[inline]
pub(crate) fn residual(measured: &Vector4<f64>, expected: &Vector4<f64>) -> Vector4<f64> {
    let mut residual = measured - expected;
    if residual.y.abs() > PI {
        residual.y = (residual.y + PI).rem_euclid(TAU) - PI;
    }
    residual
}

impl Gate {
    /// For the feature in `slot`, and a radar with these variances. An infinite one for Doppler leaves that out.
    ///
    /// A detection depends on the point's place in the radar's frame and on the radar's velocity there. Each has its
    /// full covariance. That between the two is small, and leaving it out saves three quarters of the work.
    #[inline]
    pub(crate) fn new(
        (anchor, Track { point, extent, .. }, slot): (&Anchor, &Track, usize),
        covariance: &Covariance,
        prediction: &ScanPrediction,
        noise: &Vector4<f64>,
    ) -> Self {
        let point_in_body = anchor.point_in_body(point);
        let seen = prediction.view.observe(&point_in_body);
        let place_by_point = Matrix3::from(seen.wrt_point.fixed_rows::<3>(0));
        let by_feature = place_by_point * (anchor.body_from_anchor * point.position_jacobian());
        let by_placing = Matrix3x4::from_fn(|row, column| match column {
            3 => seen.wrt_view.wrt_time[row],
            _ => seen.wrt_view.wrt_mounting[(row, column)],
        });
        let cross = |view_state: usize| covariance.slot_with_core(slot, prediction.states[view_state]);
        let with_time = cross(TIME_OFFSET) + cross(SHARED_TIME_OFFSET);
        let cross =
            Matrix3x4::from_columns(&[cross(PLACING), cross(PLACING + 1), cross(PLACING + 2), with_time]);
        let place = (by_feature * covariance.of_slot(slot) + by_placing * cross.transpose())
            * by_feature.transpose()
            + place_by_point * place_by_point.transpose() * extent.variance()
            + (by_feature * cross + by_placing * prediction.placing_covariance) * by_placing.transpose();
        let innovation = place + Matrix3::from_diagonal(&noise.xyz());
        let information = innovation.try_inverse().unwrap_or_default();

        // The rows of `place_by_point` are orthogonal, so a projection gives Doppler's derivative by the place.
        let scales = Vector3::from_fn(|axis, _| place_by_point.row(axis).norm_squared());
        let slope = (place_by_point * seen.wrt_point.row(3).transpose()).component_div(&scales);
        let with_place = place * slope;
        let doppler_by_place = information * with_place;
        let direction = prediction.view.point_in_radar(&point_in_body) * seen.value.x.recip();
        let by_lag = prediction.view.doppler_by_lag(&direction, seen.value.x);
        let doppler_variance = noise.w
            + (slope - doppler_by_place).dot(&with_place)
            + direction.dot(&(prediction.velocity_covariance() * direction))
            + by_lag * by_lag * prediction.lag_variance;
        Self {
            expected: seen.value,
            variances: innovation.diagonal(),
            information,
            doppler_by_place,
            doppler_information: doppler_variance.recip(),
        }
    }

    /// How far range and azimuth may be off, or `None` if the gate is too wide to trust.
    #[inline]
    pub(crate) fn reach(&self, noise: &Vector4<f64>) -> Option<[f64; 2]> {
        (self.is_within(WIDEST_GATE, noise) && self.information.m11 > 0.0)
            .then(|| [(GATE * self.variances.x).sqrt(), (GATE * self.variances.y).sqrt()])
    }

    /// Whether a detection in the gate needs others to vouch for it.
    pub(crate) fn is_wide(&self, noise: &Vector4<f64>) -> bool {
        !self.is_within(WIDE_GATE, noise)
    }

    #[inline]
    fn is_within(&self, deviations: f64, noise: &Vector4<f64>) -> bool {
        (0..2).all(|axis| self.variances[axis] < deviations.powi(2) * noise[axis])
    }

    /// The squared Mahalanobis distance of a detection.
    #[inline]
    pub(crate) fn distance(&self, measured: &Vector4<f64>) -> f64 {
        let residual = residual(measured, &self.expected);
        let place = residual.xyz();
        place.dot(&(self.information * place))
            + (residual.w - self.doppler_by_place.dot(&place)).powi(2) * self.doppler_information
    }
}

//! The memory that one scan passes through, and the loading of its detections.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{Vector2, Vector3, Vector4};
use radodo_sensors::model::RadarView;
use radodo_sensors::{Detection, Radar};

use super::pre_gate::PolarIndex;
use super::target::{Claim, Target};
use crate::prediction::ScanPrediction;

/// Nearer echoes come from the bumper, and a feature there turns too fast to linearise.
pub(crate) const MIN_RANGE: f64 = 0.3;
/// A radar without elevation is taken to read zero, with a deviation of this share of its field of view.
const BLIND_ELEVATION_SHARE: f64 = 0.25;
/// In m/s: beyond any radar for vehicles.
const MAX_DOPPLER: f64 = 1e3;
/// Room that is made at once, so that no ordinary scan allocates.
pub(crate) const ROOM: usize = 1024;

/// Room for one scan at a time. [`begin`](Self::begin) starts a scan on its way; reuse it to avoid allocating.
#[derive(Clone, Debug)]
pub struct ScanBuffer {
    pub(crate) targets: Vec<Target>,
    pub(crate) index: PolarIndex,
    /// The variances of range, azimuth, elevation and Doppler.
    pub(crate) variances: Vector4<f64>,
    pub(crate) measures_elevation: bool,
    pub(crate) max_doppler: Option<f64>,
    /// The step to which Doppler is rounded, or zero. Its variance is a part of `variances`.
    pub(crate) doppler_step: f64,
    pub(crate) in_dead_band: bool,
    /// In metres for each m/s of Doppler, until it has been taken out of the ranges.
    pub(crate) range_coupling: f64,
}

impl Default for ScanBuffer {
    fn default() -> Self {
        Self {
            targets: Vec::with_capacity(ROOM),
            index: PolarIndex::with_capacity(ROOM),
            variances: Vector4::repeat(1.0),
            measures_elevation: true,
            max_doppler: None,
            doppler_step: 0.0,
            in_dead_band: false,
            range_coupling: 0.0,
        }
    }
}

impl ScanBuffer {
    /// Replaces the scan, leaving out what no such radar could have measured. None counts as static yet.
    ///
    /// `doppler_sigma` stands in for the radar's own, so that the caller can follow the noise that it finds.
    pub(crate) fn fill<'a>(
        &mut self,
        radar: &Radar,
        doppler_sigma: f64,
        detections: impl IntoIterator<Item = &'a Detection>,
    ) {
        self.targets.clear();
        let mut with_elevation = 0;
        for detection in detections {
            // NaN fails every one of these.
            let plausible = (MIN_RANGE..=1.5 * radar.max_range).contains(&detection.range)
                && detection.azimuth.abs() <= TAU
                && detection.elevation.is_none_or(|elevation| elevation.abs() < FRAC_PI_2)
                && detection.doppler.abs() < MAX_DOPPLER;
            if !(plausible && detection.rcs.is_none_or(f64::is_finite)) {
                continue;
            }
            with_elevation += usize::from(detection.elevation.is_some());
            let elevation = detection.elevation.unwrap_or(0.0);
            let mut azimuth = detection.azimuth;
            if azimuth.abs() > PI {
                azimuth -= TAU.copysign(azimuth);
            }
            let ((sin, cos), (up, level)) = (azimuth.sin_cos(), elevation.sin_cos());
            self.targets.push(Target {
                value: Vector4::new(detection.range, azimuth, elevation, detection.doppler),
                direction: Vector3::new(level * cos, level * sin, up),
                heading: Vector2::new(cos, sin),
                level,
                strength: detection.rcs.unwrap_or(0.0),
                by_lag: 0.0,
                reported_doppler: detection.doppler,
                weight: 0.0,
                claim: Claim::Free,
            });
        }
        self.measures_elevation = with_elevation == self.targets.len();
        let blind = BLIND_ELEVATION_SHARE * radar.fov_elevation;
        let elevation_sigma = if self.measures_elevation { radar.elevation_sigma } else { blind };
        let sigmas = Vector4::new(radar.range_sigma, radar.azimuth_sigma, elevation_sigma, doppler_sigma);
        self.variances = sigmas.component_mul(&sigmas);
        self.max_doppler = radar.max_doppler;
        (self.doppler_step, self.in_dead_band, self.range_coupling) = (0.0, false, 0.0);
    }

    /// Corrects the ranges, which needs Doppler that has been unwrapped, and files the detections by their places.
    pub(crate) fn place(&mut self) {
        let coupling = std::mem::take(&mut self.range_coupling);
        for target in &mut self.targets {
            target.value.x = (target.value.x - coupling * target.value.w).max(MIN_RANGE);
        }
        self.index.load(self.targets.iter().map(|target| [target.value.x, target.value.y]));
    }

    /// Takes out of each Doppler what a `lag` of the radar's velocities, in seconds, has put in. Call it once.
    pub(crate) fn subtract_lag(&mut self, view: &RadarView, lag: f64) {
        for target in &mut self.targets {
            target.by_lag = view.doppler_by_lag(&target.direction, target.value.x);
            target.value.w -= lag * target.by_lag;
        }
    }

    /// The static detections in the body frame.
    pub(crate) fn static_points(&self, prediction: &ScanPrediction) -> impl Iterator<Item = Vector3<f64>> {
        self.targets
            .iter()
            .filter(|target| target.is_static())
            .map(|target| prediction.view.point_in_body(&target.position()))
    }
}

//! The stages of a scan. Each consumes the one before it, so the compiler holds their order.

use nalgebra::{Matrix3, Vector3};
use radodo_filter::Rows;
use radodo_sensors::model::RadarView;
use radodo_sensors::{Detection, Radar};

use super::buffer::ScanBuffer;
use super::screening::Consensus;
use crate::prediction::ScanPrediction;

/// The first stage: plausible detections, of which none counts as static yet.
#[derive(Debug)]
pub struct LoadedScan<'a>(&'a mut ScanBuffer);

/// The second stage: the static detections are marked. [`Tracker::track`](crate::Tracker::track) takes it on.
#[derive(Debug)]
pub struct ScreenedScan<'a> {
    pub(crate) buffer: &'a mut ScanBuffer,
    consensus: Consensus,
}

/// The last stage: the features have taken their detections, and the rest can be pooled.
#[derive(Debug)]
pub struct TrackedScan<'a>(pub(crate) &'a ScanBuffer);

impl ScanBuffer {
    /// Starts on a scan, leaving out what no such radar could have measured.
    pub fn begin<'a>(
        &mut self,
        radar: &Radar,
        detections: impl IntoIterator<Item = &'a Detection>,
    ) -> LoadedScan<'_> {
        self.fill(radar, radar.doppler_sigma, detections);
        LoadedScan(self)
    }
}

impl<'a> LoadedScan<'a> {
    /// The number of detections kept.
    pub fn detections(&self) -> usize {
        self.0.targets.len()
    }

    /// Whether every detection has an elevation.
    pub fn measures_elevation(&self) -> bool {
        self.0.measures_elevation
    }

    /// Takes out of each Doppler what a `lag` of the radar's velocities, in seconds, has put in.
    #[must_use]
    pub fn without_doppler_lag(self, view: &RadarView, lag: f64) -> Self {
        self.0.subtract_lag(view, lag);
        self
    }

    /// Takes a `bias` in m/s out of each Doppler, and then the share `scale`.
    #[must_use]
    pub fn without_doppler_errors(self, bias: f64, scale: f64) -> Self {
        let gain = (1.0 + scale).recip();
        self.0.targets.iter_mut().for_each(|target| target.value.w = (target.value.w - bias) * gain);
        self
    }

    /// Takes out of each range the `coupling` in metres that the radar adds for each m/s of Doppler.
    #[must_use]
    pub fn without_range_coupling(self, coupling: f64) -> Self {
        self.0.range_coupling = coupling;
        self
    }

    /// Takes Doppler as rounded to multiples of `step`, in m/s, from any origin.
    #[must_use]
    pub fn rounded_to(self, step: f64) -> Self {
        self.0.variances.w = self.0.unrounded_variance() + step * step / 12.0;
        self.0.doppler_step = step;
        self
    }

    /// Each detection's direction in the radar's frame, its range and its Doppler.
    pub fn rays(&self) -> impl ExactSizeIterator<Item = (Vector3<f64>, f64, f64)> {
        self.0.targets.iter().map(|target| (target.direction, target.value.x, target.value.w))
    }

    /// Marks the static detections, given the radar's expected velocity and its covariance.
    ///
    /// A narrow expectation keeps out even a vehicle that fills the view. A wide one lets the majority decide.
    pub fn screen(self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> ScreenedScan<'a> {
        ScreenedScan { consensus: self.0.mark_static(expected, covariance), buffer: self.0 }
    }
}

impl<'a> ScreenedScan<'a> {
    /// The velocity on which the static detections agree.
    pub fn consensus(&self) -> Consensus {
        self.consensus
    }

    /// Whether most static detections have the same reading. The radar then rounds its Doppler, and cannot tell a creep from rest.
    pub fn in_dead_band(&self) -> bool {
        self.buffer.in_dead_band
    }

    /// Passes the features by, so that all static detections are left to the pool.
    pub fn untracked(self) -> TrackedScan<'a> {
        TrackedScan(self.buffer)
    }

    /// What a screening against another velocity would find.
    pub fn other_consensus(&self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> Consensus {
        self.buffer.find_consensus(expected, covariance)
    }
}

impl TrackedScan<'_> {
    /// Adds what the static detections that no feature has used say about the radar's velocity.
    ///
    /// `shared_sigma`, in m/s, is the error that they have in common, which no number of them averages out.
    /// The result, if there are rows, is their mean squared innovation in units of its expected variance.
    pub fn push_doppler_rows(
        &self,
        prediction: &ScanPrediction,
        shared_sigma: f64,
        rows: &mut Rows,
    ) -> Option<f64> {
        self.0.push_pooled_rows(prediction, shared_sigma, rows)
    }

    /// The static detections in the body frame.
    pub fn static_points_in_body(&self, prediction: &ScanPrediction) -> impl Iterator<Item = Vector3<f64>> {
        self.0.static_points(prediction)
    }
}

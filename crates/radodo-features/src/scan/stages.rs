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
    ///
    /// `doppler_sigma` stands in for the radar's own, so that the caller can follow the noise that it finds.
    pub fn begin<'a>(
        &mut self,
        radar: &Radar,
        doppler_sigma: f64,
        detections: impl IntoIterator<Item = &'a Detection>,
    ) -> LoadedScan<'_> {
        self.fill(radar, doppler_sigma, detections);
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

    /// What [`screen`](Self::screen) would find, without marking anything.
    pub fn consensus(&self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> Consensus {
        self.0.find_consensus(expected, covariance)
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

    /// Whether most static detections read exactly zero. The radar then cannot tell a creep from rest.
    pub fn in_dead_band(&self) -> bool {
        self.buffer.in_dead_band
    }

    /// The number of detections kept.
    pub fn detections(&self) -> usize {
        self.buffer.targets.len()
    }

    /// Goes back a stage, to screen it against another velocity.
    pub fn reopen(self) -> LoadedScan<'a> {
        LoadedScan(self.buffer)
    }

    /// What a screening against another velocity would find.
    pub fn rival_consensus(&self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> Consensus {
        self.buffer.find_consensus(expected, covariance)
    }
}

impl TrackedScan<'_> {
    /// Adds what the static detections that no feature has used say about the radar's velocity.
    ///
    /// `shared_sigma`, in m/s, is the error that they have in common, which no number of them averages out.
    pub fn push_doppler_rows(&self, prediction: &ScanPrediction, shared_sigma: f64, rows: &mut Rows) {
        self.0.push_pooled_rows(prediction, shared_sigma, rows);
    }

    /// The static detections in the body frame.
    pub fn static_points_in_body(&self, prediction: &ScanPrediction) -> impl Iterator<Item = Vector3<f64>> {
        self.0.static_points(prediction)
    }
}

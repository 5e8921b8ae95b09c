//! The calls of the first release, in which the caller had to keep the stages of a scan in order.

use nalgebra::{Matrix3, Vector3};
use radodo_filter::{Covariance, FilterError, Rows};
use radodo_sensors::model::RadarView;
use radodo_sensors::{Detection, Radar};

use crate::matching::Matches;
use crate::prediction::ScanPrediction;
use crate::scan::{Consensus, ScanBuffer};
use crate::tracker::Tracker;

/// The former name of [`ScanBuffer`].
#[deprecated = "use `ScanBuffer`"]
pub type Echoes = ScanBuffer;

/// The former name of [`ScanPrediction`].
#[deprecated = "use `ScanPrediction`"]
pub type Outlook = ScanPrediction;

impl ScanBuffer {
    /// Replaces the scan.
    #[deprecated = "use `begin`"]
    pub fn load<'a>(
        &mut self,
        radar: &Radar,
        doppler_sigma: f64,
        detections: impl IntoIterator<Item = &'a Detection>,
    ) {
        self.fill(radar, doppler_sigma, detections);
    }

    /// Takes out of each Doppler what a `lag` in seconds has put in. Call it once.
    #[deprecated = "use `LoadedScan::without_doppler_lag`"]
    pub fn remove_doppler_lag(&mut self, view: &RadarView, lag: f64) {
        self.subtract_lag(view, lag);
    }

    /// Whether every detection has an elevation.
    #[deprecated = "use `LoadedScan::measures_elevation`"]
    pub fn measures_elevation(&self) -> bool {
        self.measures_elevation
    }

    /// The number of detections kept.
    #[deprecated = "use `LoadedScan::detections`"]
    pub fn len(&self) -> usize {
        self.targets.len()
    }

    /// Whether none was kept.
    #[deprecated = "use `LoadedScan::detections`"]
    pub fn is_empty(&self) -> bool {
        self.targets.is_empty()
    }

    /// Marks the static detections.
    #[deprecated = "use `LoadedScan::screen`"]
    pub fn screen(&mut self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> Consensus {
        self.mark_static(expected, covariance)
    }

    /// What a screening would find, without marking anything.
    #[deprecated = "use `ScreenedScan::other_consensus`"]
    pub fn consensus(&self, expected: &Vector3<f64>, covariance: &Matrix3<f64>) -> Consensus {
        self.find_consensus(expected, covariance)
    }

    /// Whether the radar cannot tell a creep from rest.
    #[deprecated = "use `ScreenedScan::in_dead_band`"]
    pub fn in_dead_band(&self) -> bool {
        self.in_dead_band
    }

    /// Adds what the static detections that no feature has used say about the radar's velocity.
    #[deprecated = "use `TrackedScan::push_doppler_rows`"]
    pub fn push_doppler_rows(&self, prediction: &ScanPrediction, shared_sigma: f64, rows: &mut Rows) {
        _ = self.push_pooled_rows(prediction, shared_sigma, rows);
    }

    /// The static detections in the body frame.
    #[deprecated = "use `TrackedScan::static_points_in_body`"]
    pub fn static_points_in_body(&self, prediction: &ScanPrediction) -> impl Iterator<Item = Vector3<f64>> {
        self.static_points(prediction)
    }
}

impl Tracker {
    /// Matches a screened scan to the features, replaces the weakest of them, and adds the matches to `rows`.
    #[deprecated = "use `track`"]
    pub fn observe(
        &mut self,
        covariance: &mut Covariance,
        prediction: &ScanPrediction,
        scan: &mut ScanBuffer,
        rows: &mut Rows,
    ) -> Result<Matches, FilterError> {
        Ok(self.take_in(covariance, prediction, scan, rows)?.0)
    }
}

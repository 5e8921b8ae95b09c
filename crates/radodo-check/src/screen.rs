//! The estimator's search for the static part of a scan, made to work whatever the Doppler's unit is.

use nalgebra::{Matrix3, Vector3};
use radodo_features::ScanBuffer;
use radodo_sensors::{Detection, Radar};

/// The gate is this many deviations.
const GATE: f64 = 3.0;

#[derive(Clone, Debug)]
pub(crate) struct Screen {
    buffer: ScanBuffer,
    /// The rig's radar and its detections, with Doppler in deviations, so that no unit makes it implausible.
    radar: Radar,
    detections: Vec<Detection>,
}

impl Screen {
    pub(crate) fn new(radar: &Radar) -> Self {
        let mut radar = radar.clone();
        (radar.doppler_sigma, radar.max_doppler, radar.max_range) = (1.0, None, 1.0);
        Self { buffer: ScanBuffer::default(), radar, detections: Vec::new() }
    }

    /// The velocity on which most of `detections` agree to within `gate`.
    pub(crate) fn search(&mut self, detections: &[Detection], gate: f64) -> Vector3<f64> {
        let sigma = gate / GATE;
        let scaled =
            |point: &Detection| Detection::new(1.0, point.azimuth, point.elevation, point.doppler / sigma);
        self.detections.clear();
        self.detections.extend(detections.iter().map(scaled));
        // A radar that looks aside reads only a part of its speed.
        let reach = self.detections.iter().fold(GATE, |most, point| most.max(3.0 * point.doppler.abs()));
        let scan = self.buffer.begin(&self.radar, &self.detections);
        let climb =
            if scan.measures_elevation() { reach * (self.radar.fov_elevation / 2.0).sin() } else { 0.0 };
        let doubt = Matrix3::from_diagonal(&Vector3::new(reach, reach, climb).map(|sigma| sigma * sigma));
        scan.screen(&Vector3::zeros(), &doubt).consensus().velocity_in_radar * sigma
    }
}

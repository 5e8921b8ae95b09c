//! Where an earlier scan saw something.

use radodo_sensors::{Radar, Scan};

use crate::ego_velocity::spread;

/// Ranges and azimuths, in order of range.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scene(Vec<(f64, f64)>);

impl Scene {
    pub(crate) fn replace(&mut self, scan: &Scan) {
        self.0.clear();
        self.0.extend(spread(scan, 512).map(|point| (point.range, point.azimuth)));
        self.0.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    }

    /// 1 if something was seen there, and otherwise 0.
    pub(crate) fn count_at(&self, range: f64, azimuth: f64, radar: &Radar) -> u32 {
        let (range_gate, azimuth_gate) =
            ((1.5 * radar.range_sigma).min(0.2), 0.01 + 2.0 * radar.azimuth_sigma);
        let nearest = self.0.partition_point(|point| point.0 < range - range_gate);
        let mut ring = self.0[nearest..].iter().take_while(|point| point.0 < range + range_gate);
        u32::from(ring.any(|point| (point.1 - azimuth).abs() < azimuth_gate))
    }
}

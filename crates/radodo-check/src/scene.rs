//! Where an earlier scan saw something, and whether each detection's range moved on as its Doppler says.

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

/// Tells traffic, in which no one velocity fits but each Doppler is true, from a column that is no Doppler.
#[derive(Clone, Debug, Default)]
pub(crate) struct RangeRates {
    earlier: Scene,
    time: Option<f64>,
    /// The detections that were where their Doppler has them come from, and those that were on the other side.
    along: u64,
    against: u64,
}

impl RangeRates {
    pub(crate) fn push(&mut self, scan: &Scan, time: f64, radar: &Radar) {
        let elapsed = self.time.map_or(f64::INFINITY, |earlier| time - earlier);
        if elapsed < 0.4 {
            return;
        }
        for point in spread(scan, 48).filter(|_| elapsed < 1.0) {
            let was_at =
                |change: f64| u64::from(self.earlier.count_at(point.range - change, point.azimuth, radar));
            let (along, against) = (was_at(point.doppler * elapsed), was_at(-point.doppler * elapsed));
            self.along += along & !against;
            self.against += against & !along;
        }
        self.time = Some(time);
        self.earlier.replace(scan);
    }

    pub(crate) fn bear_doppler_out(&self) -> bool {
        self.along > 2 * self.against + 20
    }
}

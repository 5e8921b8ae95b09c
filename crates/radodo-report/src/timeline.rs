//! What the plots show, in bins of time that widen to keep their number bounded.

use radodo_geometry::Pose;
use radodo_metrics::PosePair;
use radodo_odometry::Calibration;

const MOST_BINS: usize = 800;
const MOST_CALIBRATIONS: usize = 160;

/// Sums over the scans of one radar.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Counts {
    pub(crate) scans: usize,
    pub(crate) detections: usize,
    pub(crate) static_detections: usize,
    pub(crate) matches: usize,
    pub(crate) cross_matches: usize,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.scans += other.scans;
        self.detections += other.detections;
        self.static_detections += other.static_detections;
        self.matches += other.matches;
        self.cross_matches += other.cross_matches;
    }
}

/// A stretch of time: its last state and its sums.
pub(crate) struct Bin {
    /// Seconds since the first pose.
    pub(crate) time: f64,
    pub(crate) world_from_body: Pose,
    pub(crate) speed: f64,
    /// Of x, y, z and yaw.
    pub(crate) sigmas: [f64; 4],
    pub(crate) features: usize,
    pub(crate) pair: Option<PosePair>,
    pub(crate) radars: Vec<Counts>,
}

impl Bin {
    fn absorb(&mut self, later: &mut Self) {
        std::mem::swap(self, later);
        let earlier = later;
        self.radars.iter_mut().zip(&earlier.radars).for_each(|(sum, &counts)| *sum += counts);
    }
}

pub(crate) struct Timeline {
    pub(crate) bins: Vec<Bin>,
    pub(crate) calibrations: Vec<(f64, Calibration)>,
    bin_seconds: f64,
    calibration_seconds: f64,
}

impl Timeline {
    pub(crate) fn new() -> Self {
        Self { bins: Vec::new(), calibrations: Vec::new(), bin_seconds: 0.1, calibration_seconds: 0.2 }
    }

    pub(crate) fn add(&mut self, mut bin: Bin) {
        let together =
            |a: &Bin, b: &Bin, seconds: f64| (a.time / seconds).ceil() == (b.time / seconds).ceil();
        // Rounding up gives the first pose a bin of its own, so the path keeps its start.
        match self.bins.last_mut() {
            Some(last) if together(last, &bin, self.bin_seconds) => last.absorb(&mut bin),
            _ => self.bins.push(bin),
        }
        while self.bins.len() > MOST_BINS {
            self.bin_seconds *= 2.0;
            self.bins.dedup_by(|later, earlier| {
                together(earlier, later, self.bin_seconds).then(|| earlier.absorb(later)).is_some()
            });
        }
    }

    pub(crate) fn add_calibration(&mut self, time: f64, calibration: impl FnOnce() -> Calibration) {
        if self.calibrations.last().is_none_or(|(last, _)| time - last >= self.calibration_seconds) {
            self.calibrations.push((time, calibration()));
        }
        if self.calibrations.len() > MOST_CALIBRATIONS {
            self.calibration_seconds *= 2.0;
            self.calibrations = std::mem::take(&mut self.calibrations).into_iter().step_by(2).collect();
        }
    }

    /// Two bins further apart than this had no scan between them.
    pub(crate) fn gap_seconds(&self) -> f64 {
        (2.5 * self.bin_seconds).max(1.0)
    }
}

#[cfg(test)]
impl Bin {
    pub(crate) fn of_one_scan(time: f64) -> Self {
        Self {
            time,
            world_from_body: Pose::identity(),
            speed: 0.0,
            sigmas: [0.0; 4],
            features: 0,
            pair: None,
            radars: vec![Counts { scans: 1, ..Counts::default() }],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_drive_keeps_its_ends_and_its_counts() {
        let mut timeline = Timeline::new();
        for step in 0..=100_000 {
            timeline.add(Bin::of_one_scan(f64::from(step) / 20.0));
        }
        let bins = &timeline.bins;
        assert!((MOST_BINS / 2..=MOST_BINS).contains(&bins.len()));
        assert_eq!((bins[0].time, bins[bins.len() - 1].time), (0.0, 5000.0));
        assert_eq!(bins.iter().map(|bin| bin.radars[0].scans).sum::<usize>(), 100_001);
    }
}

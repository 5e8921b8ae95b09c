//! Feeding samples to the estimator, and what comes of it.

use anyhow::Result;
use radodo::geometry::StampedPose;
use radodo::metrics::{Comparison, Errors};
use radodo::odometry::{Estimator, ScanEstimate, Settings, State};
use radodo::sensors::{Rig, Sample};

/// Settings with a name for tables.
#[derive(Clone)]
pub(crate) struct Variant {
    pub(crate) name: String,
    pub(crate) settings: Settings,
}

impl Variant {
    pub(crate) fn paper() -> Self {
        Self { name: "paper".into(), settings: Settings::paper() }
    }

    pub(crate) fn default() -> Self {
        Self { name: "default".into(), settings: Settings::default() }
    }

    pub(crate) fn no_wheel() -> Result<Self> {
        Ok(Self { name: "no wheel".into(), ..Self::default().without("wheel")? })
    }

    /// The three that results are given for.
    pub(crate) fn presets() -> Result<Vec<Self>> {
        Ok(vec![Self::paper(), Self::no_wheel()?, Self::default()])
    }

    pub(crate) fn without(&self, switch: &str) -> Result<Self> {
        let mut settings = self.settings.clone();
        settings.switch_off(switch)?;
        Ok(Self { name: format!("without `{switch}`"), settings })
    }
}

/// What one run gave.
pub(crate) struct Outcome {
    pub(crate) poses: Vec<StampedPose>,
    pub(crate) last: State,
    /// The means a scan of static detections, matches, matches across radars and features.
    pub(crate) mean_counts: [f64; 4],
    pub(crate) calibrated_rig: Rig,
    pub(crate) lost: bool,
    /// Where there is ground truth.
    pub(crate) comparison: Option<Comparison>,
}

impl Outcome {
    pub(crate) fn errors(&self) -> Option<Errors> {
        self.comparison.as_ref().map(Comparison::errors)
    }

    /// The distance from the first pose to the last: the error of a recording that ends where it began.
    pub(crate) fn loop_gap(&self) -> f64 {
        (self.last.world_from_body.translation.vector - self.poses[0].world_from_body.translation.vector)
            .norm()
    }
}

/// Runs all `variants` in one pass over `samples`, which are then read or simulated only once.
pub(crate) fn replay(
    rig: &Rig,
    samples: impl Iterator<Item = Result<Sample, radodo::io::Error>>,
    truth: Option<&[StampedPose]>,
    variants: &[Variant],
) -> Result<Vec<Outcome>> {
    let start = |variant: &Variant| Ok((Estimator::new(rig, &variant.settings)?, Log::default()));
    let mut runs = variants.iter().map(start).collect::<Result<Vec<_>>>()?;
    let mut samples = samples.peekable();
    while samples.peek().is_some() {
        // In batches, so that each estimator keeps its covariance in the cache for a while.
        let batch = samples.by_ref().take(1000).collect::<Result<Vec<_>, _>>()?;
        for (estimator, log) in &mut runs {
            batch.iter().for_each(|sample| log.add(estimator.push(sample).unwrap_or_default()));
        }
    }
    let finish = |(mut estimator, mut log): (Estimator, Log)| {
        log.add(estimator.finish());
        Ok(Outcome {
            last: log.last.ok_or_else(|| anyhow::anyhow!("the estimator gave no pose"))?,
            mean_counts: log.counts.map(|sum| sum as f64 / log.scans as f64),
            calibrated_rig: estimator.calibrated_rig(),
            lost: estimator.loss().is_some(),
            comparison: truth.map(|truth| Comparison::new(&log.poses, truth)).transpose()?,
            poses: log.poses,
        })
    };
    runs.into_iter().map(finish).collect()
}

#[derive(Default)]
struct Log {
    poses: Vec<StampedPose>,
    last: Option<State>,
    scans: usize,
    counts: [usize; 4],
}

impl Log {
    fn add(&mut self, scans: &[ScanEstimate]) {
        for scan in scans {
            let state = scan.state;
            self.poses.pop_if(|pose| pose.stamp == state.stamp);
            self.poses.push(StampedPose { stamp: state.stamp, world_from_body: state.world_from_body });
            self.last = Some(state);
            self.scans += 1;
            let counts = [scan.static_detections, scan.matches, scan.cross_matches, scan.features];
            self.counts.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
    }
}

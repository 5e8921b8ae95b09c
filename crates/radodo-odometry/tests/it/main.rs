//! The estimator on simulated drives, through its public face alone.

mod accuracy;
mod allocation;
mod calibration;
mod clock;
mod faults;
mod frames;
mod lifecycle;
mod noise;
mod selection;
mod sources;
mod streaming;
mod witnesses;

use std::ops::Range;

use radodo_geometry::StampedPose;
use radodo_metrics::{Comparison, Errors};
use radodo_odometry::{Estimator, Health, Settings, Source, SourceStatus, State};
use radodo_sensors::{ImuSample, Rig, Sample, Scan};
use radodo_sim::{Drive, Scenario};

struct Run {
    states: Vec<State>,
    estimator: Estimator,
}

fn drive(scenario: &str, seed: u64) -> Drive {
    Drive::new(&Scenario::named(scenario).unwrap(), seed).unwrap()
}

fn without(names: &[&str]) -> Settings {
    let mut settings = Settings::default();
    names.iter().for_each(|name| settings.switch_off(name).unwrap());
    settings
}

/// The samples, with `spoil` applied to those of some `seconds` of the drive. It says whether to keep each.
fn spoilt(drive: &Drive, seconds: Range<f64>, mut spoil: impl FnMut(&mut Sample) -> bool) -> Vec<Sample> {
    let is_spared = |sample: &Sample| !seconds.contains(&sample.stamp().seconds_since(drive.start()));
    drive
        .samples()
        .filter_map(|mut sample| (is_spared(&sample) || spoil(&mut sample)).then_some(sample))
        .collect()
}

const ALWAYS: Range<f64> = 0.0..f64::INFINITY;

fn on_imu(mut spoil: impl FnMut(&mut ImuSample)) -> impl FnMut(&mut Sample) -> bool {
    move |sample| {
        if let Sample::Imu(imu) = sample {
            spoil(imu);
        }
        true
    }
}

fn on_scans(mut spoil: impl FnMut(&mut Scan)) -> impl FnMut(&mut Sample) -> bool {
    move |sample| {
        if let Sample::Scan(scan) = sample {
            spoil(scan);
        }
        true
    }
}

/// Evenly spread over ±1.
fn scatterer() -> impl FnMut() -> f64 {
    let mut state = 1_u64;
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 40) as f64 / f64::from(1 << 23) - 1.0
    }
}

impl Run {
    fn of(drive: &Drive, settings: &Settings) -> Self {
        Self::replay(drive.rig(), settings, drive.samples())
    }

    fn replay(rig: &Rig, settings: &Settings, samples: impl IntoIterator<Item = Sample>) -> Self {
        let (mut states, mut estimator) = (Vec::new(), Estimator::new(rig, settings).unwrap());
        for sample in samples {
            states.extend(estimator.push(&sample).unwrap_or_default().iter().map(|estimate| estimate.state));
        }
        states.extend(estimator.finish().iter().map(|estimate| estimate.state));
        assert!(states.is_sorted_by_key(|state| state.stamp));
        states.dedup_by_key(|state| state.stamp);
        Self { states, estimator }
    }

    fn last(&self) -> &State {
        self.states.last().unwrap()
    }

    fn against(&self, drive: &Drive) -> Comparison {
        let pose = |state: &State| StampedPose { stamp: state.stamp, world_from_body: state.world_from_body };
        let poses: Vec<_> = self.states.iter().map(pose).collect();
        Comparison::new(&poses, &drive.ground_truth().collect::<Vec<_>>()).unwrap()
    }

    fn errors(&self, drive: &Drive) -> Errors {
        self.against(drive).errors()
    }

    /// The end error, of a run in which wrong poses pass for good during a second at most.
    #[track_caller]
    fn honest_error(&self, drive: &Drive) -> f64 {
        let comparison = self.against(drive);
        let misleading = comparison.pairs().iter().filter(|pair| {
            let state = &self.states[self.states.partition_point(|state| state.stamp < pair.stamp)];
            let variance = |axis: usize| state.covariance[(axis, axis)];
            let is_wrong = pair.position_error().xy().norm()
                > 5.0 * (variance(0) + variance(1)).sqrt() + 0.05
                || pair.attitude_error().z.abs() > 5.0 * variance(5).sqrt() + 0.5_f64.to_radians();
            is_wrong && !matches!(state.health, Health::Starting | Health::Lost)
        });
        let seconds = drive.duration() * misleading.count() as f64 / self.states.len() as f64;
        assert!(seconds < 1.0, "it misleads for {seconds} s");
        comparison.errors().end_error
    }

    fn source(&self, source: Source) -> SourceStatus {
        self.estimator.sources().find(|status| status.source == source).unwrap()
    }

    fn share(&self, health: Health) -> f64 {
        self.states.iter().filter(|state| state.health == health).count() as f64 / self.states.len() as f64
    }
}

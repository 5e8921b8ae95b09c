//! The estimator on simulated drives, through its public face alone.

mod accuracy;
mod allocation;
mod faults;
mod streaming;

use radodo_geometry::StampedPose;
use radodo_metrics::{Comparison, Errors};
use radodo_odometry::{Estimator, Health, Settings, State};
use radodo_sensors::{Rig, Sample};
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

    fn share(&self, health: Health) -> f64 {
        self.states.iter().filter(|state| state.health == health).count() as f64 / self.states.len() as f64
    }
}

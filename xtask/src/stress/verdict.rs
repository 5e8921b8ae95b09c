//! Running a trial as a car would, and judging the live state against the truth.

use anyhow::Result;
use nalgebra::Vector3;
use radodo::geometry::{Pose, Stamp, so3};
use radodo::odometry::{Estimator, Health, Settings, State};
use radodo::sensors::Sample;

use super::trial::Trial;

/// A pose is wrong beyond this many stated deviations, plus these metres or degrees.
const DEVIATIONS: f64 = 5.0;
const POSITION_SLACK: f64 = 0.05;
const HEADING_SLACK_DEG: f64 = 0.5;
/// A run misleads if wrong poses pass for good during more seconds than this. A pose as old as that is wrong too.
const PATIENCE: f64 = 1.0;
/// The seconds between two looks at the state.
const LOOK_EVERY: f64 = 0.1;

/// One look at the state.
pub(super) struct Look {
    pub(super) time: f64,
    pub(super) health: Health,
    /// Horizontal, in metres.
    pub(super) error: f64,
    pub(super) sigma: f64,
    pub(super) heading_error_deg: f64,
    pub(super) heading_sigma_deg: f64,
    is_stale: bool,
}

impl Look {
    fn new(time: f64, state: &State, truth: &Pose, is_stale: bool) -> Self {
        let (pose, variance) = (&state.world_from_body, |axis: usize| state.covariance[(axis, axis)]);
        Self {
            time,
            health: state.health,
            error: (pose.translation.vector - truth.translation.vector).xy().norm(),
            sigma: (variance(0) + variance(1)).sqrt(),
            heading_error_deg: so3::log(&(pose.rotation * truth.rotation.inverse())).z.to_degrees(),
            heading_sigma_deg: variance(5).sqrt().to_degrees(),
            is_stale,
        }
    }

    pub(super) fn is_trusted(&self) -> bool {
        !matches!(self.health, Health::Starting | Health::Lost)
    }

    /// The error that the state vouches for.
    pub(super) fn bound(&self) -> f64 {
        DEVIATIONS * self.sigma + POSITION_SLACK
    }

    pub(super) fn misleads(&self) -> bool {
        let heading_bound = DEVIATIONS * self.heading_sigma_deg + HEADING_SLACK_DEG;
        let holds = self.error <= self.bound() && self.heading_error_deg.abs() <= heading_bound;
        self.is_trusted() && (!holds || self.is_stale)
    }
}

pub(super) struct Verdict {
    pub(super) looks: Vec<Look>,
}

impl Verdict {
    /// Runs `trial`, and shows each look to `watch`.
    pub(super) fn of(trial: &Trial, mut watch: impl FnMut(&Look, &Estimator)) -> Result<Self> {
        let mut estimator = Estimator::new(&trial.tape.rig, &Settings::default())?;
        let truth = |time: f64| trial.drive.truth_at(trial.drive.start().plus_seconds(time)).world_from_body;
        // Stamps may be wrong, so a state's true time is that of the IMU sample that bore its stamp.
        let (mut imu_times, mut looks) = (Vec::<(Stamp, f64)>::new(), Vec::<Look>::new());
        let mut world_from_drive = None;
        for (time, sample) in &trial.tape.samples {
            if let Sample::Imu(imu) = sample {
                imu_times.push((imu.stamp, *time));
            }
            if let Some(first) = estimator.push(sample).unwrap_or_default().first() {
                let start = first.state.stamp.seconds_since(trial.drive.start());
                world_from_drive.get_or_insert_with(|| levelled(&truth(start)).inverse());
            }
            let is_due = looks.last().is_none_or(|last| *time >= last.time + LOOK_EVERY);
            let Some(world_from_drive) = world_from_drive.filter(|_| is_due) else { continue };
            let Some(state) = estimator.state() else { continue };
            let own = imu_times
                .iter()
                .rev()
                .find(|(stamp, _)| *stamp == state.stamp)
                .map_or(*time, |found| found.1);
            let look = Look::new(*time, &state, &(world_from_drive * truth(own)), time - own > PATIENCE);
            watch(&look, &estimator);
            looks.push(look);
        }
        Ok(Self { looks })
    }

    pub(super) fn misleading_seconds(&self) -> f64 {
        LOOK_EVERY * self.looks.iter().filter(|look| look.misleads()).count() as f64
    }

    pub(super) fn misleads(&self) -> bool {
        self.misleading_seconds() > PATIENCE
    }

    /// Whether more than a quarter of the poses are starting or lost.
    pub(super) fn gives_up(&self) -> bool {
        4 * self.looks.iter().filter(|look| look.is_trusted()).count() <= 3 * self.looks.len()
    }

    /// The trusted look whose error comes nearest to its bound, or exceeds it most.
    pub(super) fn worst(&self) -> Option<&Look> {
        let trusted = self.looks.iter().filter(|look| look.is_trusted());
        trusted.max_by(|a, b| (a.error / a.bound()).total_cmp(&(b.error / b.bound())))
    }
}

/// The frame with a pose's origin and heading, and z up.
fn levelled(pose: &Pose) -> Pose {
    let ahead = pose * Vector3::x();
    Pose::new(pose.translation.vector, Vector3::z() * ahead.y.atan2(ahead.x))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_wrong_or_stale_pose_that_passes_for_good_misleads() {
        let look = |health, error, heading_error_deg, is_stale| Look {
            time: 0.0,
            health,
            error,
            sigma: 0.01,
            heading_error_deg,
            heading_sigma_deg: 0.1,
            is_stale,
        };
        assert!(!look(Health::Tracking, 0.09, -0.9, false).misleads());
        assert!(!look(Health::Lost, 9.0, 9.0, true).misleads());
        for (error, heading, is_stale) in
            [(0.11, 0.0, false), (0.0, -1.1, false), (0.0, 0.0, true), (f64::NAN, 0.0, false)]
        {
            assert!(look(Health::Coasting, error, heading, is_stale).misleads());
        }
    }
}

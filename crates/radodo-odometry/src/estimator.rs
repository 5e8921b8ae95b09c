//! The streaming face: samples go in as they arrive, estimates come out in order of time.

use nalgebra::Vector3;
use radodo_sensors::{Rig, Sample};

use crate::calibration::Calibration;
use crate::error::{SampleError, SetupError, Skipped};
use crate::output::{Feature, ScanEstimate, State};
use crate::sequencer::Sequencer;
use crate::settings::Settings;
use crate::status::{Loss, Reset, SourceStatus};

/// Radar-inertial odometry for one rig.
///
/// The same samples give the same results, bit for bit, in whatever order they arrive within
/// [`max_delay`](Settings::max_delay). Once warm it does not allocate, for scans of up to 1024 detections.
#[derive(Clone, Debug)]
pub struct Estimator(Sequencer);

impl Estimator {
    /// An estimator that waits for its first samples. The vehicle may be at rest or on the move.
    pub fn new(rig: &Rig, settings: &Settings) -> Result<Self, SetupError> {
        rig.validate()?;
        settings.validate()?;
        Sequencer::new(rig, settings).map(Self).map_err(|_| SetupError::TooLarge)
    }

    /// Takes in a sample, and returns the estimates of the scans that are now complete, in order of time.
    ///
    /// A scan is complete once the IMU is `max_delay` past it. An error means only that this sample was skipped.
    pub fn push(&mut self, sample: &Sample) -> Result<&[ScanEstimate], SampleError> {
        self.0.push(sample)
    }

    /// Ends a recording: takes in all that is held back, and returns those estimates.
    pub fn finish(&mut self) -> &[ScanEstimate] {
        self.0.finish()
    }

    /// The state at the newest IMU sample: the last complete scan's, carried on by the IMU. `None` before the first.
    ///
    /// With wheels there is a state after a second without any scan. The first scan then fixes the world frame anew.
    pub fn state(&self) -> Option<State> {
        self.0.state()
    }

    /// The features in the filter.
    pub fn features(&self) -> impl Iterator<Item = Feature> {
        let pose =
            self.0.pipeline.output_offset.applied_to_pose(&self.0.pipeline.belief.navigation.world_from_body);
        let to_world = move |point: Vector3<f64>| pose.transform_point(&point.into()).coords;
        self.0
            .pipeline
            .tracker
            .features()
            .map(move |(id, point)| Feature { id, position_in_world: to_world(point) })
    }

    /// What has been learnt of the mountings, the time offsets and the tyres. This allocates.
    pub fn calibration(&self) -> Calibration {
        Calibration::of(&self.0.pipeline.belief, &self.0.pipeline.rig, self.0.pipeline.arbiter.has_history())
    }

    /// The rig with [`calibration`](Self::calibration) applied, and its deviations as the priors for the next drive.
    pub fn calibrated_rig(&self) -> Rig {
        self.calibration().applied_to(&self.0.pipeline.rig)
    }

    /// What has not reached the filter so far.
    pub fn skipped(&self) -> Skipped {
        self.0.queue.skipped
    }

    /// When and why the estimate was lost, unless it is sound or has been regained.
    pub fn loss(&self) -> Option<Loss> {
        self.0.loss()
    }

    /// How each source stands: the IMU, the radars, the wheels and the axle where they are used, and the clock.
    pub fn sources(&self) -> impl Iterator<Item = SourceStatus> {
        self.0.sources()
    }

    /// How often the estimate has been reset. A caller that integrates the pose watches this number.
    pub fn reset_count(&self) -> u64 {
        self.0.pipeline.resets.count
    }

    /// The last 64 resets at most, oldest first.
    pub fn resets(&self) -> &[Reset] {
        &self.0.pipeline.resets.latest
    }
}

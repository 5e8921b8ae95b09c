//! The streaming face: samples go in as they arrive, estimates come out in order of time.

use nalgebra::Vector3;
use radodo_geometry::{Pose, Stamp};
use radodo_sensors::{Rig, Sample};

use crate::aiding::Car;
use crate::calibrated_rig::calibrated_rig;
use crate::calibration::Calibration;
use crate::error::{SampleError, SetupError, Skipped};
use crate::frame::FrameState;
use crate::odometer::Motion;
use crate::output::{Feature, ScanEstimate, State};
use crate::pipeline::Pipeline;
use crate::saved::Saved;
use crate::sequencer::Sequencer;
use crate::settings::Settings;
use crate::status::{Loss, Reset, SourceStatus};

/// Radar-inertial odometry for one rig.
///
/// The same samples give the same results, bit for bit, in whatever order they arrive within
/// [`max_delay`](Settings::max_delay). Once warm it does not allocate, for scans of up to 1024 detections. A clone
/// gives the same results as the original from then on, and has to get warm itself.
#[derive(Clone, Debug)]
pub struct Estimator {
    sequencer: Sequencer,
    /// As the caller states it. The filter may have started from a calibrated one.
    stated_rig: Rig,
}

impl Estimator {
    /// An estimator that waits for its first samples. The vehicle may be at rest or on the move.
    pub fn new(rig: &Rig, settings: &Settings) -> Result<Self, SetupError> {
        rig.validate()?;
        settings.validate()?;
        let sequencer = Sequencer::new(rig, settings).map_err(|_| SetupError::TooLarge)?;
        Ok(Self { sequencer, stated_rig: rig.clone() })
    }

    /// As [`new`](Self::new), starting from what an earlier drive with the very same `rig` has [learnt](Self::save).
    pub fn from_saved(rig: &Rig, settings: &Settings, saved: &Saved) -> Result<Self, SetupError> {
        rig.validate()?;
        if saved.stated_rig != *rig {
            return Err(SetupError::OtherRig);
        }
        Ok(Self { stated_rig: rig.clone(), ..Self::new(&saved.calibrated_rig, settings)? })
    }

    /// What has been learnt of the rig. While the estimate is lost, it is what this drive started from. This allocates.
    pub fn save(&self) -> Saved {
        let learnt =
            Some(self.calibrated_rig()).filter(|rig| self.loss().is_none() && rig.validate().is_ok());
        let calibrated_rig = learnt.unwrap_or_else(|| self.sequencer.pipeline.rig.clone());
        Saved { stated_rig: self.stated_rig.clone(), calibrated_rig }
    }

    /// Forgets the drive, what it has taught, and the clock, so that stamps may start anywhere. This allocates.
    ///
    /// Only the odometry pose goes on from where it is. The next start counts as a [`Reset`].
    pub fn reset(&mut self) {
        self.sequencer.reset(None);
    }

    /// As [`reset`](Self::reset), and the next first pose has the position and heading of `world_from_body`.
    ///
    /// The world's z axis must point up. Roll and pitch still come from gravity, and the covariance takes the given pose
    /// for exact. The first pose is that of the first scan, or of the wheels' start if that is earlier.
    pub fn reset_to(&mut self, world_from_body: &Pose) -> Result<(), SetupError> {
        let mut first = *world_from_body;
        let is_near = first.translation.vector.iter().all(|coordinate| coordinate.abs() <= 1e8);
        if !(is_near && (0.999..=1.001).contains(&first.rotation.renormalize())) {
            return Err(SetupError::BadPose);
        }
        self.sequencer.reset(Some(first));
        Ok(())
    }

    /// Tells the time on the IMU's clock, from a timer, so that health and [`loss`](Self::loss) show it when all input stops.
    ///
    /// The state stays at the newest IMU sample, and no estimate changes.
    pub fn advance_clock(&mut self, now: Stamp) {
        self.sequencer.told_time = Some(now);
    }

    /// Takes in a sample, and returns the estimates of the scans that are now complete, in order of time.
    ///
    /// A scan is complete once the IMU is `max_delay` past it. An error means only that this sample was skipped.
    pub fn push(&mut self, sample: &Sample) -> Result<&[ScanEstimate], SampleError> {
        self.sequencer.push(sample)
    }

    /// Ends a recording: takes in all that is held back, and returns those estimates.
    pub fn finish(&mut self) -> &[ScanEstimate] {
        self.sequencer.finish()
    }

    /// The state at the newest IMU sample: the last complete scan's, carried on by the IMU. `None` before the first.
    ///
    /// With wheels there is a state after a second without any scan. The first scan then fixes the world frame anew.
    pub fn state(&self) -> Option<State> {
        self.sequencer.state()
    }

    /// As [`state`](Self::state), for a frame that is fixed to the vehicle, with the angular rate and the odometry pose.
    pub fn state_of(&self, body_from_frame: &Pose) -> Option<FrameState> {
        self.sequencer.state_of(body_from_frame)
    }

    /// How a frame that is fixed to the vehicle has moved between two stamps of the 5 s up to the newest IMU sample.
    ///
    /// `None` outside that time, if `later` is the earlier one, or across a gap in the IMU's samples of over 0.25 s, a
    /// step of the clock, or a time in which the velocity was unknown.
    pub fn motion_of(&self, body_from_frame: &Pose, earlier: Stamp, later: Stamp) -> Option<Motion> {
        self.sequencer.motion_of(body_from_frame, earlier, later)
    }

    /// The frame at the middle of the rear axle: x forward as the rig or a saved calibration has it, y left and z up.
    ///
    /// Up is the IMU's nearest axis if that is rolled by under 6°, and else follows gravity until the health is first
    /// good. `None` without a vehicle in the rig, and before the first state.
    pub fn body_from_rear_axle(&self) -> Option<Pose> {
        self.sequencer.body_from_rear_axle()
    }

    /// The features in the filter.
    pub fn features(&self) -> impl Iterator<Item = Feature> {
        let pose = self
            .sequencer
            .pipeline
            .output_offset
            .applied_to_pose(&self.sequencer.pipeline.belief.navigation.world_from_body);
        let to_world = move |point: Vector3<f64>| pose.transform_point(&point.into()).coords;
        self.sequencer
            .pipeline
            .tracker
            .features()
            .map(move |(id, point)| Feature { id, position_in_world: to_world(point) })
    }

    /// What has been learnt of the mountings, the time offsets and the tyres. This allocates.
    pub fn calibration(&self) -> Calibration {
        Calibration::of(
            &self.sequencer.pipeline.belief,
            &self.sequencer.pipeline.rig,
            self.sequencer.pipeline.arbiter.has_history(),
        )
    }

    /// The rig with all that has been learnt, [`calibration`](Self::calibration) and more, as the priors for the next
    /// drive. Its deviations allow for what may change until then.
    pub fn calibrated_rig(&self) -> Rig {
        let Pipeline { belief, rig, car, arbiter, .. } = &self.sequencer.pipeline;
        match arbiter.has_history() {
            true => calibrated_rig(belief, rig, car.as_ref().is_some_and(Car::knows_axes)),
            false => rig.clone(),
        }
    }

    /// What has not reached the filter so far.
    pub fn skipped(&self) -> Skipped {
        self.sequencer.queue.skipped
    }

    /// When and why the estimate was lost, unless it is sound or has been regained.
    pub fn loss(&self) -> Option<Loss> {
        self.sequencer.loss()
    }

    /// How each source stands: the IMU, the radars, the wheels and the axle where they are used, and the clock.
    pub fn sources(&self) -> impl Iterator<Item = SourceStatus> {
        self.sequencer.sources()
    }

    /// How often the estimate has been reset. A caller that integrates the pose watches this number.
    pub fn reset_count(&self) -> u64 {
        self.sequencer.pipeline.resets.count
    }

    /// The last 64 resets at most, oldest first.
    pub fn resets(&self) -> &[Reset] {
        &self.sequencer.pipeline.resets.latest
    }
}

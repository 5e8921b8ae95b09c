//! Starting, and mending the filter where it is found to be wrong.

use nalgebra::Vector3;
use radodo_filter::FilterError;
use radodo_geometry::Pose;
use radodo_sensors::model::Navigation;

use super::Pipeline;
use crate::aiding::{Car, Standstill};
use crate::arbiter::{Arbiter, Ruling, Witnesses};
use crate::imu::ImuCursor;
use crate::monitor::{HealthMonitor, Moment, Resets};
use crate::radar::RadarRecord;
use crate::smoothing::OutputOffset;
use crate::state::FIRST_TILT_SIGMA;
use crate::state::layout::{ATTITUDE, GYRO_BIAS, POSITION, VELOCITY};
use crate::status::ResetCause;

/// How well the arbiter gives a velocity: in m/s, and as a share of the speed.
const RULING_SIGMA: f64 = 0.1;
const RULING_SHARE: f64 = 0.05;
/// A velocity with a wider deviation, in m/s, would let a passing vehicle through the screening.
const MAX_SCREENING_SIGMA: f64 = 0.5;
/// Until this age in seconds, the pose is still as good as the first.
const FIRST_MOMENTS: f64 = 0.25;
/// Until this age in seconds, little is lost by learning the calibration anew.
const START: f64 = 3.0;
/// A wrong velocity may have had its way for this many seconds before it was disputed, and turned the car at this rate.
pub(super) const UNNOTICED: f64 = 0.7;
const UNNOTICED_TURN_RATE: f64 = 0.01;
/// A gyro that has put the velocity off by 1 m/s may have turned the heading by this many radians.
const TURN_A_SPEED: f64 = 0.04;
/// How fast the car may drive and turn while no sensor says, in m/s and rad/s.
const UNSEEN_SPEED: f64 = 2.0;
const UNSEEN_TURN_RATE: f64 = 0.3;

impl Pipeline {
    /// Makes the cursor's instant the first pose.
    pub(crate) fn start(
        &mut self,
        cursor: &ImuCursor,
        is_again: bool,
        first: Pose,
    ) -> Result<(), FilterError> {
        let before = self.belief.navigation;
        self.now = Moment { stamp: self.reported_clock.undo(cursor.now()), age: 0.0 };
        if is_again {
            let (resets, clock) = (std::mem::replace(&mut self.resets, Resets::new()), self.reported_clock);
            *self = Self {
                resets,
                reported_clock: clock,
                now: self.now,
                ..Self::new(&self.rig, &self.settings)?
            };
        }
        (self.health, self.arbiter) = (HealthMonitor::new(self.now), Arbiter::new(self.radars.len()));
        self.belief.navigation.world_from_body = first;
        self.belief.level_first_pose(cursor, &mut self.rows)?;
        self.belief.forget_velocity()?;
        if is_again {
            self.note_reset(ResetCause::FirstScan, &before);
        }
        Ok(())
    }

    /// Forgets tilt, velocity and features, after `unseen` seconds in which the car may have done anything.
    pub(crate) fn restart(&mut self, cursor: &ImuCursor, unseen: f64) -> Result<(), FilterError> {
        let before = self.belief.navigation;
        self.now = Moment { stamp: self.reported_clock.undo(cursor.now()), age: self.now.age + unseen };
        let speed = before.velocity_in_body.norm().clamp(UNSEEN_SPEED, 50.0);
        self.belief.loosen(POSITION, (speed * unseen).powi(2))?;
        self.belief.doubt_pose(0.0, (UNSEEN_TURN_RATE * unseen).min(2.0))?;
        self.belief.follow_outages(cursor)?;
        self.belief.navigation.velocity_in_body = Vector3::zeros();
        self.belief.level(cursor)?;
        self.belief.forget_velocity()?;
        self.arbiter.vacate();
        self.forget_surroundings()?;
        self.note_reset(ResetCause::Restart, &before);
        Ok(())
    }

    /// Holds a round of the arbiter if one is due, and says whether the filter has a new velocity from it.
    pub(super) fn arbitrate(&mut self, cursor: &ImuCursor) -> Result<bool, FilterError> {
        self.check_first_tilt(cursor)?;
        if self.now.age < START && self.radars.iter_mut().any(RadarRecord::proves_to_smooth) {
            // Its scans have been counted as independent, and are not.
            self.forget_calibration()?;
        }
        if !self.arbiter.is_vacant()
            && self.belief.level_velocity_sigma() > MAX_SCREENING_SIGMA.max(2.0 * self.ruling_sigma())
        {
            self.arbiter.vacate();
        }
        if !self.arbiter.is_round_due() {
            return Ok(false);
        }
        let witnesses = self.witnesses(cursor);
        match self.arbiter.hold_round(&witnesses) {
            None => return Ok(false),
            Some(Ruling::Adopt(velocity)) if witnesses.deviations(&(velocity - witnesses.velocity)) < 4.0 => {
                self.adopt(cursor, &velocity)?
            }
            Some(Ruling::Adopt(velocity)) => self.replace(cursor, &velocity, UNNOTICED, false)?,
            Some(Ruling::Replace { velocity, seconds, was_seen }) => {
                self.replace(cursor, &velocity, seconds, was_seen)?
            }
        }
        Ok(true)
    }

    fn ruling_sigma(&self) -> f64 {
        RULING_SIGMA + RULING_SHARE * self.belief.navigation.velocity_in_body.norm()
    }

    fn witnesses(&self, cursor: &ImuCursor) -> Witnesses {
        let (belief, readings) = (&self.belief, self.belief.readings(cursor));
        let [rate_sigma, force_sigma] = readings.smooth_sigmas();
        let gravity = belief.navigation.gravity_in_body().norm();
        let is_steady = (readings.smooth_force() - cursor.mean_force().0).norm() < 4.0 * force_sigma;
        let is_still = readings.smooth_rate().norm() < 4.0 * rate_sigma.hypot(self.rig.imu.gyro_bias_sigma);
        Witnesses {
            velocity: belief.navigation.velocity_in_body,
            covariance: belief.block::<3>(VELOCITY),
            unknown: belief.unknown_velocity(),
            up: belief.up_in_body(),
            acceleration_sigma: (gravity * belief.variance(ATTITUDE).sqrt()).hypot(force_sigma),
            imu_is_quiet: cursor.has_lived()
                && is_steady
                && is_still
                && cursor.noise_densities()[1] < 2.0 * self.rig.imu.accel_noise_density,
            car: self
                .car
                .as_ref()
                .map(|car| car.witness(belief, &belief.motion(&readings).angular_rate, self.now)),
        }
    }

    /// As a measurement, the velocity also mends the position, which has been running on a guess.
    fn adopt(&mut self, cursor: &ImuCursor, velocity: &Vector3<f64>) -> Result<(), FilterError> {
        let (change, sigma) = (
            velocity - self.belief.navigation.velocity_in_body,
            RULING_SIGMA + RULING_SHARE * velocity.norm(),
        );
        for axis in 0..3 {
            self.rows.push(change[axis], sigma * sigma).core(VELOCITY + axis, [1.0]);
        }
        self.update(0.0)?;
        self.rows.clear();
        self.radars.iter_mut().for_each(RadarRecord::acquit);
        // The first tilt was taken without the force of the turn.
        if self.now.age < FIRST_MOMENTS {
            self.belief.level_first_pose(cursor, &mut self.rows)?;
        }
        Ok(())
    }

    /// Gives the filter's velocity up for another, which has disputed it for `seconds`.
    fn replace(
        &mut self,
        cursor: &ImuCursor,
        velocity: &Vector3<f64>,
        seconds: f64,
        was_seen: bool,
    ) -> Result<(), FilterError> {
        let (before, is_start) = (self.belief.navigation, !self.arbiter.has_history());
        let change = before.world_from_body.rotation * (velocity - before.velocity_in_body);
        tracing::info!(now = %self.now.stamp, change = change.norm(), "the velocity is overruled");
        let seconds = if is_start { self.now.age } else { seconds };
        let navigation = &mut self.belief.navigation;
        navigation.world_from_body.translation.vector += change * seconds;
        navigation.velocity_in_body = *velocity;
        self.belief.forget(Some(VELOCITY), [self.ruling_sigma(); 3])?;
        if is_start {
            // The longer a start has gone wrong, the less its error was one constant velocity.
            let sigma = self.ruling_sigma() + change.norm() * seconds.min(1.0) * 0.5;
            self.belief.doubt_pose(sigma * seconds, UNNOTICED_TURN_RATE * seconds)?;
        } else {
            self.belief.loosen(POSITION, (0.5 * change.norm() * (seconds + UNNOTICED)).powi(2))?;
            self.belief.doubt_pose(0.0, UNNOTICED_TURN_RATE * (seconds + UNNOTICED))?;
        }
        if is_start || was_seen {
            self.forget_calibration()?;
        }
        if !is_start {
            self.health.note_reset(self.now);
            self.slow_states.accrue(0.0, (TURN_A_SPEED * change.norm()).min(0.5));
            self.slow_states.loosen_imu(&mut self.belief, f64::INFINITY, f64::INFINITY)?;
        }
        match self.now.age < 2.0 * FIRST_MOMENTS {
            true => self.belief.level_first_pose(cursor, &mut self.rows)?,
            false => self.belief.level(cursor)?,
        }
        self.forget_surroundings()?;
        self.note_reset(if is_start { ResetCause::Start } else { ResetCause::Overruled }, &before);
        Ok(())
    }

    /// The first tilt came from a sample or two. If the IMU then proves to rattle, the start is made again.
    fn check_first_tilt(&mut self, cursor: &ImuCursor) -> Result<(), FilterError> {
        if self.now.age < 0.8 * FIRST_MOMENTS || !std::mem::take(&mut self.tilt_unchecked) {
            return Ok(());
        }
        let sample_sigma = cursor.noise_densities()[1] / cursor.period().sqrt();
        if sample_sigma < 0.5 * FIRST_TILT_SIGMA * self.belief.navigation.gravity_in_body().norm() {
            return Ok(());
        }
        let before = self.belief.navigation;
        self.forget_calibration()?;
        self.belief.doubt_pose(self.ruling_sigma() * self.now.age, 0.0)?;
        self.belief.level_first_pose(cursor, &mut self.rows)?;
        self.belief
            .covariance
            .add_variance(ATTITUDE + 2, cursor.noise_densities()[0].powi(2) * self.now.age)?;
        self.belief.forget_velocity()?;
        self.arbiter.vacate();
        self.forget_surroundings()?;
        self.note_reset(ResetCause::Start, &before);
        Ok(())
    }

    fn forget_calibration(&mut self) -> Result<(), FilterError> {
        // What a bias has done to the heading can no longer be undone with it.
        let (up, biases) = (self.belief.up_in_body(), self.belief.block::<3>(GYRO_BIAS));
        self.slow_states.accrue(0.0, up.dot(&(biases * up)).sqrt() * self.now.age.min(1.0));
        self.belief.forget_calibration(&self.rig)?;
        self.slow_states.begin(&self.belief, 0..self.belief.layout.size);
        self.car.iter_mut().for_each(Car::forget_alignment);
        Ok(())
    }

    /// Drops all that was judged against a motion which has been given up.
    fn forget_surroundings(&mut self) -> Result<(), FilterError> {
        (self.standstill, self.output_offset) = (Standstill::default(), OutputOffset::default());
        self.radars.iter_mut().for_each(RadarRecord::acquit);
        self.car.iter_mut().for_each(Car::acquit);
        self.tracker.clear(&mut self.belief.covariance)
    }

    pub(super) fn note_reset(&mut self, cause: ResetCause, before: &Navigation) {
        self.resets.note(self.now.stamp, cause, before, &self.belief.navigation);
    }
}

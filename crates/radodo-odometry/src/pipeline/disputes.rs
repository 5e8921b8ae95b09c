//! A source that contradicts the filter may be the one that is right. Then a state is freed, and the pose pays.

use nalgebra::{Matrix3, Vector3};
use radodo_features::{ScanPrediction, ScreenedScan};
use radodo_filter::FilterError;

use super::Pipeline;
use super::recovery::UNNOTICED;
use crate::imu::Readings;
use crate::radar::RadarRecord;
use crate::state::layout::VELOCITY;
use crate::status::Exclusion;

/// A radar that is left out is heard on a velocity that is off by up to this many m/s, or turned by this many radians.
const MAX_MISS: f64 = 0.5;
const MAX_KNOCK: f64 = 0.35;
/// Without radar, the gyro's scale is learnt from the axle alone, which leaves it off by about this share.
const UNCHECKED_SCALE: f64 = 0.001;
/// Nor can the wheels see its bias drift by this many rad/s.
const UNCHECKED_DRIFT: f64 = 0.001;
/// Errors of angle that depend on the angle make a passing scene seem to turn, and all its features agree on that.
/// In rad/s, over the square of the speed, for one radar.
const FEIGNED_TURN_RATE: f64 = 1.2e-6;
/// They also stretch a real turn by this share, which passes for the gyro's scale. Radars that hand features on to each
/// other all but cancel it.
const FEIGNED_SCALE: f64 = 4e-4;
/// What a gyro that nothing checks costs, in rad/s.
const UNAIDED_TURN_RATE: f64 = 0.002;

impl Pipeline {
    /// Pays for the errors that no source can dispute, and settles what the axle and the wheels do.
    pub(super) fn hear_car(&mut self, readings: &Readings, seconds: f64) -> Result<(), FilterError> {
        let clear = self.radars.iter().filter(|radar| radar.sees_clearly(self.now)).count();
        let (is_unchecked, speed) = (clear == 0, self.belief.navigation.velocity_in_body.norm());
        let (turning, radars) =
            (self.belief.motion(readings).angular_rate.norm() * self.belief.turn_share, clear as f64);
        let turn_rate = match is_unchecked {
            true if self.standstill.at_rest() || self.health.is_settling() => 0.0,
            true => UNCHECKED_DRIFT + UNCHECKED_SCALE * turning,
            false => {
                FEIGNED_TURN_RATE * speed * speed / radars.sqrt() + FEIGNED_SCALE * turning / radars.powi(2)
            }
        };
        self.slow_states.accrue(0.0, turn_rate * seconds);
        let Some(car) = &self.car else { return Ok(()) };
        let wheels_stand = car.wheels_turn(self.now) == Some(false);
        if wheels_stand && !self.standstill.at_rest() && self.radars.iter().any(RadarRecord::is_crowded) {
            // Slow traffic can feign a creep that is too slow for the wheels to deny.
            self.slow_states.accrue(0.25 * speed * seconds, 0.0);
        }
        // An axle that is left out may be skidding, or the IMU may be wrong.
        let Some((speed, is_new)) = car.objection(self.now) else { return Ok(()) };
        if is_new {
            self.slow_states.loosen_imu(&mut self.belief, 0.5 * speed, 2.0 * speed)?;
        }
        if is_unchecked {
            self.slow_states.accrue(0.5 * speed * seconds, 0.0);
            self.belief.loosen(VELOCITY, speed * speed * seconds)?;
        }
        Ok(())
    }

    /// With no other source, a fault of the IMU would go unnoticed. If it `is_out` too, the motion is a guess.
    pub(super) fn pay_for_coasting(&mut self, is_out: bool, seconds: f64) {
        let guessed = if is_out { 0.25 * self.belief.navigation.velocity_in_body.norm() } else { 0.0 };
        self.slow_states.accrue(guessed * seconds, UNAIDED_TURN_RATE * seconds);
    }

    /// Asks a radar that is left out for its own velocity. If it sees a world, the fault lies in a state, which is freed.
    pub(super) fn hear_appeal(
        &mut self,
        radar: usize,
        scan: &ScreenedScan,
        prediction: &ScanPrediction,
        detections: usize,
    ) -> Result<(), FilterError> {
        let expected = prediction.view().velocity_in_radar();
        let reach = MAX_MISS.hypot(MAX_KNOCK * expected.norm());
        let own = scan.other_consensus(
            &expected,
            &Matrix3::from_diagonal(&Vector3::new(0.5, 0.5, 0.15).map(|share| (share * reach).powi(2))),
        );
        self.radars[radar].noise.note_doppler_scatter(&own, detections, 4.0);
        // The screening follows a small misfit by itself, and then has the same support.
        let misfits = self.radars[radar].standing.exclusion(self.now) == Some(Exclusion::Misfit);
        let to_beat = if misfits { 0 } else { 3 * scan.consensus().support };
        let sees_a_world = 2 * own.support > detections.max(12).max(to_beat)
            && own.azimuth_spread > 0.2 * self.rig.radars[radar].fov_azimuth;
        // Anything further off is for the arbiter.
        if !sees_a_world || self.arbiter.is_disputed() || (own.velocity_in_radar - expected).norm() > reach {
            return Ok(());
        }
        self.radars[radar].forget_crowd();
        let (seen, expected) = (own.velocity_in_radar.xy(), expected.xy());
        let clear = self
            .radars
            .iter()
            .filter(|radar| radar.sees_clearly(self.now) && !radar.standing.is_left_out())
            .count();
        if 2 * clear <= self.radars.len() {
            // A wrong angular rate or force spoils the velocity of every radar, each in its own way.
            let (miss, lever) = (
                (seen - expected).norm(),
                self.rig.radars[radar].body_from_radar.translation.vector.norm().max(1.0),
            );
            self.slow_states.accrue(0.25 * miss * UNNOTICED, 0.1 * miss / lever * UNNOTICED);
            self.belief.loosen(VELOCITY, (0.5 * miss).powi(2))?;
            self.slow_states.loosen_imu(&mut self.belief, 0.5 * miss / lever, miss)?;
        }
        let is_turned = (seen.norm() - expected.norm()).abs() < 0.5 * (seen - expected).norm()
            && seen.angle(&expected) < MAX_KNOCK;
        match self.belief.layout.radars[radar].rotation {
            Some(first) if is_turned => {
                self.slow_states.loosen(&mut self.belief, first + 2, seen.angle(&expected))
            }
            _ => Ok(()),
        }
    }
}

//! When all sensors skip the same stretch of time: were they silent, or did their clock step forward?
//!
//! The stamps cannot tell. The features can, since they lie where the car's motion through that time has put them.

use std::ops::Range;

use radodo_geometry::{Pose, Stamp};
use radodo_sensors::Scan;

use super::Pipeline;
use crate::imu::ImuCursor;
use crate::input::Queue;

/// Each radar's first scan within this many seconds after the stretch is asked.
pub(crate) const HEARING: f64 = 0.15;
/// A lead of this many features is clear.
const CLEAR: f64 = 2.0;
/// Sensors that fall silent together seldom stay so for more seconds than this.
const LONG: f64 = 2.0;
/// Where no time has passed, Doppler is as it was to within this many m/s, and as much again for each m/s of speed.
const STEADY: f64 = 0.05;

impl Pipeline {
    /// Skips the stretch `gap`, at whose start the cursor stands, if it never was. Returns the clock's step.
    pub(crate) fn judge_silence(
        &mut self,
        cursor: &mut ImuCursor,
        queue: &Queue,
        gap: &Range<Stamp>,
    ) -> Option<f64> {
        let unseen = gap.end.seconds_since(gap.start) - cursor.period();
        let (mut stepped, mut silent) = (0.0, 0.0);
        for mut scans in queue.scans() {
            let Some(scan) = scans.find(|scan| scan.stamp >= gap.end) else { continue };
            if scan.stamp.seconds_since(gap.end) < HEARING {
                let seconds = scan.stamp.seconds_since(cursor.now())
                    + self.belief.mountings[scan.radar].time_correction;
                stepped += self.features_seen(cursor, scan, seconds - unseen, STEADY);
                silent += self.features_seen(cursor, scan, seconds, f64::INFINITY);
            }
        }
        let is_step = stepped >= (0.8 * silent).max(CLEAR).max(0.1 * self.tracker.features().len() as f64);
        let is_clear = (stepped - silent).abs() >= CLEAR;
        if !is_clear {
            let (motion, seconds) = (self.belief.motion(&self.belief.readings(cursor)), unseen.min(LONG));
            self.slow_states
                .accrue(0.5 * motion.velocity.norm() * seconds, 0.5 * motion.angular_rate.norm() * seconds);
        }
        if is_step {
            cursor.skip(unseen);
        }
        // At rest the two are alike, and a short one is not worth a claim.
        (is_step && (is_clear || unseen > LONG)).then_some(unseen)
    }

    /// About how many features lie on a detection of `scan`, after `seconds` of the present motion, which may have
    /// changed by `doppler_slack` in m/s.
    fn features_seen(&self, cursor: &ImuCursor, scan: &Scan, seconds: f64, doppler_slack: f64) -> f64 {
        let motion = self.belief.motion(&self.belief.readings(cursor));
        let turn = motion.angular_rate * seconds;
        let old_from_new = Pose::new(Pose::rotation(0.5 * turn) * motion.velocity * seconds, turn);
        let radar_from_old = (old_from_new * self.belief.mountings[scan.radar].body_from_radar).inverse();
        let radar = &self.radars[scan.radar].noise.measured;
        let velocity = self.view(scan.radar, &self.belief.readings(cursor), 0.0).velocity_in_radar();
        let doppler_sigma = (doppler_slack * (1.0 + velocity.norm()))
            .hypot(3.0 * self.radars[scan.radar].doppler_variance().sqrt());
        let closeness = |(_, point): (u64, nalgebra::Vector3<f64>)| {
            let point = radar_from_old.transform_point(&point.into()).coords;
            let (range, azimuth) = (point.norm(), point.y.atan2(point.x));
            let doppler = -point.dot(&velocity) / range;
            let distances = scan.detections.iter().map(|seen| {
                ((seen.doppler - doppler) / doppler_sigma).powi(2)
                    + ((seen.range - range) / radar.range_sigma).powi(2)
                    + ((seen.azimuth - azimuth) / radar.azimuth_sigma).powi(2)
            });
            (-0.25 * distances.fold(f64::INFINITY, f64::min)).exp()
        };
        self.tracker.features().map(closeness).sum()
    }
}

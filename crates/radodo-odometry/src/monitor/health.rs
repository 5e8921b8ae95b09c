//! How far the estimate can be trusted, and why it was lost.

use radodo_geometry::Stamp;

use super::moment::Moment;
use crate::status::{Health, Loss, LossCause};

/// Seconds for which the estimate counts as starting at least, while the tilt settles.
const STARTING: f64 = 0.5;
/// Seconds without radars or wheels until it is lost: on a sound IMU, and on one that is out or contradicted.
const LOST_AFTER: f64 = 5.0;
const LOST_UNAIDED_AFTER: f64 = 0.4;
/// A lost estimate is regained after this many seconds of unbroken aiding.
const REGAINED_AFTER: f64 = 1.0;
/// Each forced change of velocity adds one to a strain that fades in this many seconds.
const STRAIN_MEMORY: f64 = 10.0;
/// The strain at which the sources count as irreconcilable.
const MAX_STRAIN: f64 = 2.5;

/// What speaks for and against the estimate at one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    pub(crate) radars_vouch: bool,
    pub(crate) wheels_vouch: bool,
    pub(crate) at_rest: bool,
    /// It is silent, or an axis is stuck.
    pub(crate) imu_out: bool,
    /// The filter follows a velocity that has not yet won against its rivals.
    pub(crate) undecided: bool,
    /// Another velocity is about as likely as the filter's.
    pub(crate) disputed: bool,
    /// No car is that fast. A few detections can fit such a velocity, if it is at right angles to all of them.
    pub(crate) impossible: bool,
    /// Why the radars do not vouch, if they do not.
    pub(crate) radars_fail_for: Option<LossCause>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct HealthMonitor {
    now: Moment,
    evidence: Evidence,
    /// The last step at which radars or wheels vouched, and the first of the present run of such steps.
    last_aided: Moment,
    aided_since: Moment,
    strain: f64,
    strained_since: Stamp,
    loss: Option<Loss>,
}

impl HealthMonitor {
    pub(crate) fn new(now: Moment) -> Self {
        let evidence = Evidence { undecided: true, ..Evidence::default() };
        Self { now, evidence, last_aided: now, aided_since: now, ..Self::default() }
    }

    /// The velocity had to be overruled.
    pub(crate) fn note_reset(&mut self, now: Moment) {
        if self.strain <= 0.5 {
            self.strained_since = now.stamp;
        }
        self.strain += 1.0;
        self.aided_since = now;
        if self.strain > MAX_STRAIN {
            self.lose(self.strained_since, LossCause::Disagreement);
        }
    }

    pub(crate) fn lose(&mut self, since: Stamp, cause: LossCause) {
        self.aided_since = self.now;
        if self.loss.is_none() {
            tracing::warn!(%since, %cause, "the estimate is lost");
            self.loss = Some(Loss { since, cause });
        }
    }

    pub(crate) fn advance(&mut self, now: Moment, evidence: Evidence) {
        self.strain *= (-now.since(self.now) / STRAIN_MEMORY).exp();
        (self.now, self.evidence) = (now, evidence);
        if evidence.impossible {
            return self.lose(self.last_aided.stamp, LossCause::Disagreement);
        }
        if (evidence.radars_vouch || evidence.wheels_vouch) && !evidence.undecided {
            self.last_aided = now;
            if now.since(self.aided_since) > REGAINED_AFTER && self.strain < 1.5 {
                self.loss = None;
            }
            return;
        }
        self.aided_since = now;
        let limit = match () {
            () if evidence.undecided => LOST_AFTER,
            () if evidence.imu_out => LOST_UNAIDED_AFTER,
            // At rest the IMU alone vouches for the pose.
            () if evidence.at_rest => f64::INFINITY,
            () if evidence.disputed => LOST_UNAIDED_AFTER,
            () => LOST_AFTER,
        };
        if now.since(self.last_aided) > limit {
            let cause = if evidence.imu_out { Some(LossCause::NoImu) } else { evidence.radars_fail_for };
            self.lose(self.last_aided.stamp, cause.unwrap_or(LossCause::Disagreement));
        }
    }

    pub(crate) fn is_settling(&self) -> bool {
        self.now.age < STARTING
    }

    pub(crate) fn loss(&self) -> Option<Loss> {
        self.loss
    }

    pub(crate) fn health(&self) -> Health {
        let Evidence { radars_vouch, at_rest, imu_out, undecided, .. } = self.evidence;
        match () {
            () if self.loss.is_some() => Health::Lost,
            () if undecided => Health::Starting,
            () if at_rest && !imu_out => Health::Standstill,
            () if self.is_settling() => Health::Starting,
            () if imu_out || !radars_vouch => Health::Coasting,
            () => Health::Tracking,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn radars_cannot_vouch_for_an_impossible_speed() {
        let mut monitor = HealthMonitor::new(Moment::default());
        let mut health_after = |tenths: std::ops::Range<i32>, impossible: bool| {
            for age in tenths.map(|tenth| f64::from(tenth) / 10.0) {
                let now = Moment { stamp: Stamp::default().plus_seconds(age), age };
                monitor.advance(now, Evidence { radars_vouch: true, impossible, ..Evidence::default() });
            }
            monitor.health()
        };
        assert_eq!(health_after(0..20, false), Health::Tracking);
        assert_eq!(health_after(20..50, true), Health::Lost);
        assert_eq!(health_after(50..55, false), Health::Lost);
        assert_eq!(health_after(55..70, false), Health::Tracking);
    }
}

//! How far the estimate can be trusted, and why it was lost.

use std::fmt;

use radodo_geometry::Stamp;

/// Seconds for which the estimate counts as starting, while tilt and velocity settle.
const STARTING: f64 = 0.5;
/// Seconds without a usable scan until it is coasting, and until it is lost.
const COASTING_AFTER: f64 = 0.3;
const LOST_AFTER: f64 = 5.0;
/// A lost estimate is regained after this many seconds of unbroken tracking.
const REGAINED_AFTER: f64 = 1.0;
/// Each forced change of velocity adds one to a strain that fades in this many seconds.
const STRAIN_MEMORY: f64 = 10.0;
/// The strain at which IMU and radars count as irreconcilable.
const MAX_STRAIN: f64 = 2.5;

/// How far a state can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Health {
    /// Tilt and velocity are still settling.
    Starting,
    /// Radar and IMU agree.
    Tracking,
    /// The vehicle is at rest, and the pose is held.
    Standstill,
    /// The radars or the IMU have lapsed. The covariance grows, and still holds.
    Coasting,
    /// Neither the pose nor its covariance is to be trusted.
    Lost,
}

impl fmt::Display for Health {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Starting => "starting",
            Self::Tracking => "tracking",
            Self::Standstill => "standstill",
            Self::Coasting => "coasting",
            Self::Lost => "lost",
        })
    }
}

/// When the estimate was lost, and the likely cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The last instant at which it was sound.
    pub since: Stamp,
    /// The likely cause.
    pub cause: LossCause,
}

/// The likely cause of a [`Loss`]. It prints as a sentence that says what to check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LossCause {
    /// No radar delivers scans.
    NoScans,
    /// The scans are empty, or nearly.
    EmptyScans,
    /// The detections do not fit the motion that the IMU measures.
    Disagreement,
    /// The IMU delivers no samples.
    NoImu,
}

impl fmt::Display for LossCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoScans => "no radar delivered scans; check the radars, and that their clock is the IMU's",
            Self::EmptyScans => "the scans held next to no detections; check for blocked radars and their thresholds",
            Self::Disagreement => {
                "the detections did not fit the IMU's motion; check the Doppler sign, the units, the mountings \
                 and the time offsets"
            }
            Self::NoImu => "the IMU delivered no samples; check the IMU, and that its clock is the radars'",
        })
    }
}

/// What a scan did for the estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Usable,
    Empty,
    Contradicting,
}

/// Keeps track of when the radars last bore the estimate out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Monitor {
    started: Stamp,
    last_usable: Stamp,
    last_scan: Stamp,
    last_contradiction: Stamp,
    /// The start of the present run of usable scans.
    tracking_since: Stamp,
    strain: f64,
    strained_since: Stamp,
    now: Stamp,
    loss: Option<Loss>,
}

impl Monitor {
    pub(crate) fn new(now: Stamp) -> Self {
        let (last_usable, last_scan, last_contradiction) = (now, now, now);
        Self {
            started: now,
            last_usable,
            last_scan,
            last_contradiction,
            tracking_since: now,
            now,
            ..Self::default()
        }
    }

    pub(crate) fn note_scan(&mut self, now: Stamp, verdict: Verdict) {
        self.last_scan = now;
        match verdict {
            Verdict::Usable => {
                if self.is_blind(now) {
                    self.tracking_since = now;
                }
                self.last_usable = now;
            }
            Verdict::Contradicting => self.last_contradiction = now,
            Verdict::Empty => {}
        }
    }

    /// The velocity had to be taken anew from the radars.
    pub(crate) fn note_reset(&mut self, now: Stamp) {
        if self.strain < 0.5 {
            self.strained_since = now;
        }
        self.strain += 1.0;
        self.tracking_since = now;
        if self.strain > MAX_STRAIN {
            self.lose(self.strained_since, LossCause::Disagreement);
        }
    }

    pub(crate) fn lose(&mut self, since: Stamp, cause: LossCause) {
        if self.loss.is_none() {
            tracing::warn!(%since, %cause, "the estimate is lost");
            self.loss = Some(Loss { since, cause });
        }
    }

    /// Lets time pass. At rest the IMU alone vouches for the pose.
    pub(crate) fn advance(&mut self, now: Stamp, at_rest: bool) {
        self.strain *= (-now.seconds_since(self.now) / STRAIN_MEMORY).exp();
        self.now = now;
        if now.seconds_since(self.last_usable) > LOST_AFTER && !at_rest {
            let cause = if now.seconds_since(self.last_scan) > 1.0 {
                LossCause::NoScans
            } else if now.seconds_since(self.last_contradiction) < 1.0 {
                LossCause::Disagreement
            } else {
                LossCause::EmptyScans
            };
            self.lose(self.last_usable, cause);
        } else if self.last_usable.seconds_since(self.tracking_since) > REGAINED_AFTER && self.strain < 1.5 {
            self.loss = None;
        }
    }

    pub(crate) fn is_blind(&self, now: Stamp) -> bool {
        now.seconds_since(self.last_usable) > COASTING_AFTER
    }

    /// Seconds since the first pose.
    pub(crate) fn age(&self, now: Stamp) -> f64 {
        now.seconds_since(self.started)
    }

    pub(crate) fn is_starting(&self, now: Stamp) -> bool {
        self.age(now) < STARTING
    }

    pub(crate) fn loss(&self) -> Option<Loss> {
        self.loss
    }

    pub(crate) fn health(&self, at_rest: bool, imu_lapsed: bool) -> Health {
        match () {
            () if self.loss.is_some() => Health::Lost,
            () if imu_lapsed => Health::Coasting,
            () if at_rest => Health::Standstill,
            () if self.is_starting(self.now) => Health::Starting,
            () if self.is_blind(self.now) => Health::Coasting,
            () => Health::Tracking,
        }
    }
}

//! When each sample of a stream would have arrived, on a time line that runs on evenly where the stamps jump.
//!
//! A sample is due at its stamp plus its stream's shift. All shifts are zero until a clock steps back. Streams on
//! one clock are brought to exactly the same shift, so that their stamps order them again.

use std::collections::VecDeque;

/// Wide enough for sums and differences of any stamps.
pub(crate) type Nanos = i128;

pub(crate) const SECOND: Nanos = 1_000_000_000;
/// The longest run of stray stamps that is recognised, and the longest pause in which a stream can miss a step.
const HORIZON: Nanos = 10 * SECOND;
/// How many intervals tell a stream's cadence: more than a driver delivers in one burst.
const REMEMBERED: usize = 32;

/// What the other streams need to know of one's clock.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    shift: Nanos,
    /// When it last stepped back.
    stepped: Option<Nanos>,
    /// The longest of the recent intervals. A step can hide in it, so the shift is known no better.
    reach: Nanos,
}

/// The other streams that have not ended.
#[derive(Clone, Copy, Default)]
pub(crate) struct Peers<'a> {
    /// `None` for the IMU itself. It is the fastest stream as a rule, and so measures a step best.
    pub(crate) imu: Option<Clock>,
    pub(crate) all: &'a [Clock],
}

#[derive(Debug, Default)]
pub(crate) struct Timeline {
    clock: Clock,
    /// The last stamp that was no stray, and when the last sample was due.
    stamp: Nanos,
    due: Nanos,
    has_begun: bool,
    intervals: VecDeque<Nanos>,
    /// The step of the IMU's clock that this stream has already taken.
    followed: Option<Nanos>,
    /// How many samples of a stray run are still to come, and the stamp after them.
    strays: (usize, Nanos),
}

impl Timeline {
    /// `start` is the first stamp of any stream.
    pub(crate) fn new(start: Nanos) -> Self {
        Self { stamp: start, due: start, ..Self::default() }
    }

    pub(crate) fn clock(&self) -> Clock {
        self.clock
    }

    /// The usual interval. A mean is not misled by bursts, and the longest may be a gap.
    fn period(&self) -> Nanos {
        let sum: Nanos = self.intervals.iter().sum();
        match self.intervals.len() as Nanos {
            0 | 1 => sum,
            count => (sum - self.clock.reach) / (count - 1),
        }
    }

    /// The longest interval that is no leap.
    fn stride(&self) -> Nanos {
        if self.intervals.is_empty() { SECOND } else { (2 * self.clock.reach).min(SECOND) }
    }

    /// Whether `stamp` leaps ahead, to where no other stream's clock explains it: after a gap, or as a stray.
    pub(crate) fn is_leap(&self, stamp: Nanos, peers: Peers) -> bool {
        self.strays.0 == 0 && stamp - self.stamp > self.stride() && self.shared_shift(stamp, peers).is_none()
    }

    /// Reads `ahead`, the stamps after a leap to `first`, until they come back or it is clear that they do not.
    /// Gives the number of strays, `first` among them, and the stamp that follows them.
    pub(crate) fn find_return(
        &self,
        first: Nanos,
        ahead: impl Iterator<Item = Nanos>,
    ) -> Option<(usize, Nanos)> {
        let (stride, period) = (self.stride(), self.period());
        let (mut previous, mut elapsed) = (first, period);
        for (index, stamp) in ahead.enumerate() {
            let interval = stamp - std::mem::replace(&mut previous, stamp);
            elapsed += if (1..=stride).contains(&interval) { interval } else { period };
            let is_back = (stamp - self.stamp - elapsed).abs() < HORIZON.min((first - self.stamp) / 2);
            if interval < 0 && stamp >= self.stamp && is_back {
                return Some((index + 1, stamp));
            } else if elapsed > HORIZON {
                break;
            }
        }
        None
    }

    /// Spreads the next `count` samples evenly over the time up to the stamp `until`.
    pub(crate) fn expect_strays(&mut self, count: usize, until: Nanos) {
        self.strays = (count, until);
    }

    /// When the next sample is due.
    pub(crate) fn place(&mut self, stamp: Nanos, peers: Peers) -> Nanos {
        let due = if let (count @ 1.., until) = self.strays {
            self.strays.0 -= 1;
            let step = (until + self.clock.shift - self.due) / (count as Nanos + 1);
            self.stamp += step;
            self.due + step
        } else {
            self.follow_jump(stamp, peers);
            if let Some(imu) = peers.imu {
                self.follow_imu(imu);
            }
            self.stamp = stamp;
            stamp + self.clock.shift
        };
        if std::mem::replace(&mut self.has_begun, true) {
            if self.intervals.len() == REMEMBERED {
                self.intervals.pop_front();
            }
            self.intervals.push_back((due - self.due).clamp(0, HORIZON));
            self.clock.reach = self.intervals.iter().copied().max().unwrap_or(0);
        }
        self.due = due;
        due
    }

    fn follow_jump(&mut self, stamp: Nanos, peers: Peers) {
        if stamp < self.stamp {
            self.clock.stepped = Some(self.due);
            self.clock.shift = self.shared_shift(stamp, peers).unwrap_or(self.due + self.period() - stamp);
        } else if stamp - self.stamp > self.stride() {
            self.clock.shift = self.shared_shift(stamp, peers).unwrap_or(self.clock.shift);
        }
    }

    /// The shift of another stream under which `stamp` comes on time: this one has jumped to that stream's clock.
    fn shared_shift(&self, stamp: Nanos, peers: Peers) -> Option<Nanos> {
        let expected = self.due + self.period();
        let miss = |shift: &Nanos| (stamp + shift - expected).abs();
        let nearest = peers.all.iter().map(|peer| peer.shift).min_by_key(miss)?;
        (4 * miss(&nearest) < miss(&self.clock.shift)).then_some(nearest)
    }

    /// Takes the IMU's shift where the two differ by no more than this stream can tell.
    fn follow_imu(&mut self, imu: Clock) {
        let both_stepped = imu.stepped != self.followed
            && self.clock.stepped.zip(imu.stepped).is_some_and(|(own, imu)| (own - imu).abs() < HORIZON);
        let doubt = if both_stepped { HORIZON } else { 3 * self.clock.reach.max(imu.reach) / 2 };
        if (self.clock.shift - imu.shift).abs() <= doubt {
            self.clock.shift = imu.shift;
            if both_stepped {
                (self.followed, self.clock.stepped) = (imu.stepped, None);
            }
        }
    }
}

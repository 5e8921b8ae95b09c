//! Brings a sensor's stamps to the IMU's clock where its driver left them zero or used a clock of its own.
//!
//! The recorder stamps every message on arrival, so its clock links the others. What is left is the difference in
//! transport delay, which the estimator's time offset takes up.

use std::collections::VecDeque;
use std::sync::Arc;

use radodo_geometry::Stamp;

/// How many messages at each end of a topic tell of its clock.
pub(super) const WINDOW: usize = 256;
/// Two sensors' delays differ by less than this many seconds unless their clocks do.
pub(super) const MAX_DELAY_DIFFERENCE: f64 = 1.0;
/// Drift is fitted only over this many seconds or more, and believed only up to this rate.
const MIN_DRIFT_SPAN: f64 = 60.0;
const MAX_DRIFT: f64 = 1e-3;
/// A clock that gains or loses this share against the recorder's, and these seconds, is a simulator's.
const OWN_PACE: (f64, f64) = (2.0 * MAX_DRIFT, 0.1);
/// The most messages that are kept to follow such a clock.
const MAX_MARKS: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub(super) struct Times {
    pub header: Stamp,
    pub recorded: Stamp,
}

/// The first and the last messages of a topic, and some between them.
#[derive(Default)]
pub(super) struct Ends {
    first: Vec<Times>,
    last: VecDeque<Times>,
    /// Every 2^`thinning`th of the stamped messages.
    marks: Vec<Times>,
    thinning: u32,
    stamped: u64,
}

impl Ends {
    pub(super) fn push(&mut self, times: Times) {
        if self.first.len() < WINDOW {
            self.first.push(times);
        } else {
            self.last.pop_front();
        }
        self.last.push_back(times);
        if times.header.nanos() == 0 {
            return;
        }
        if self.stamped.trailing_zeros() >= self.thinning {
            if self.marks.len() == MAX_MARKS {
                self.marks = self.marks.iter().copied().step_by(2).collect();
                self.thinning += 1;
            }
            self.marks.push(times);
        }
        self.stamped += 1;
    }

    /// The marks, if the stamps run at a pace of their own, as in a simulation that is slower than real time.
    fn own_pace(&self) -> Option<Arc<[Times]>> {
        let eighths: Vec<_> =
            self.marks.chunks(self.marks.len().div_ceil(8).max(1)).filter_map(median).collect();
        let lag = |pair: &[Times]| {
            let span = pair[1].recorded.seconds_since(pair[0].recorded);
            (span - pair[1].header.seconds_since(pair[0].header), span)
        };
        // A step of the clock, or a backlog at the start, shows in few of the eighths.
        let lags: Vec<_> =
            eighths.windows(2).map(lag).filter(|(lag, span)| lag.abs() > OWN_PACE.0 * span).collect();
        let is_own = lags.len() > 3 && lags.iter().map(|(lag, _)| lag).sum::<f64>().abs() > OWN_PACE.1;
        let mut marks = self.marks.clone();
        marks.extend(self.last.back().filter(|times| times.header.nanos() != 0));
        marks.dedup_by_key(|times| times.recorded);
        (is_own && marks.len() > 1 && marks.is_sorted_by_key(|times| times.recorded)).then(|| marks.into())
    }

    pub(super) fn len(&self) -> usize {
        self.first.len()
    }

    /// Whether the driver never sets its stamps, or sets them once.
    pub(super) fn is_unstamped(&self) -> bool {
        let first = self.first.first().map(|times| times.header);
        let stuck = self.first.iter().all(|times| Some(times.header) == first);
        stuck && (self.first.len() > 1 || first == Some(Stamp::default()))
    }

    /// How far the recorder's clock is ahead of the stamps.
    pub(super) fn delay(&self) -> Delay {
        let (Some(start), Some(end)) = (median(&self.first), median(&self.last)) else {
            return Delay::default();
        };
        let span = end.recorded.seconds_since(start.recorded);
        let drift = (span - end.header.seconds_since(start.header)) / span;
        let drift = if span >= MIN_DRIFT_SPAN && drift.abs() <= MAX_DRIFT { drift } else { 0.0 };
        Delay { nanos: nanos_late(&start), since: start.recorded, drift, marks: self.own_pace() }
    }

    /// The first and last value of `time`.
    pub(super) fn span(&self, time: impl Fn(&Times) -> Stamp) -> [Stamp; 2] {
        [self.first.first(), self.last.back()].map(|times| times.map(&time).unwrap_or_default())
    }
}

pub(super) fn nanos_late(times: &Times) -> i64 {
    times.recorded.nanos().saturating_sub(times.header.nanos())
}

/// The stamped message of median delay.
pub(super) fn median<'a>(times: impl IntoIterator<Item = &'a Times>) -> Option<Times> {
    let mut times: Vec<_> = times.into_iter().filter(|times| times.header.nanos() != 0).copied().collect();
    times.sort_by_key(nanos_late);
    times.get(times.len() / 2).copied()
}

/// The recorder's time less a sensor's, as a line in the recorder's time.
#[derive(Clone, Debug, Default)]
pub(super) struct Delay {
    nanos: i64,
    since: Stamp,
    drift: f64,
    /// What is followed in place of the line, where no line holds. Two or more, in order of record time.
    marks: Option<Arc<[Times]>>,
}

impl Delay {
    /// What the sensor's clock read at the recorder's time `recorded`.
    pub(super) fn remove_from(&self, recorded: Stamp) -> Stamp {
        if let Some(marks) = &self.marks {
            let after = marks.partition_point(|mark| mark.recorded <= recorded);
            // Beyond the ends, the mean pace holds.
            let [from, to] =
                if (1..marks.len()).contains(&after) { [after - 1, after] } else { [0, marks.len() - 1] }
                    .map(|at| marks[at]);
            let share = recorded.seconds_since(from.recorded) / to.recorded.seconds_since(from.recorded);
            return from.header.plus_seconds(share * to.header.seconds_since(from.header));
        }
        let stamp = Stamp::from_nanos(recorded.nanos().saturating_sub(self.nanos));
        stamp.plus_seconds(-self.drift * recorded.seconds_since(self.since))
    }

    /// Seconds by which this sensor's clock is ahead of that of `other`.
    pub(super) fn lead_over(&self, other: &Self) -> f64 {
        match other.marks {
            Some(_) => Stamp::from_nanos(self.since.nanos().saturating_sub(self.nanos))
                .seconds_since(other.remove_from(self.since)),
            None => other.nanos.saturating_sub(self.nanos) as f64 / 1e9,
        }
    }

    /// Whether the clocks differ by more than `time_offset` and any transport explain.
    pub(super) fn is_foreign_to(&self, other: &Self, time_offset: f64) -> bool {
        (self.lead_over(other) + time_offset).abs() > MAX_DELAY_DIFFERENCE
    }
}

/// The seconds that two spans share; negative if there is a gap between them.
pub(super) fn overlap(a: [Stamp; 2], b: [Stamp; 2]) -> f64 {
    a[1].min(b[1]).seconds_since(a[0].max(b[0]))
}

/// Where one sensor's stamps come from.
#[derive(Clone, Debug)]
pub(super) enum Clock {
    /// The headers, as they are. The odd zero among them is filled in from the record time.
    Header { own: Delay },
    /// The record times.
    Record { imu: Delay },
    /// The headers, moved from the sensor's clock to the IMU's. They jitter less than the record times.
    Foreign { own: Delay, imu: Delay },
}

impl Clock {
    pub(super) fn stamp(&self, Times { header, recorded }: Times) -> Stamp {
        let unset = header.nanos() == 0;
        match self {
            Self::Header { own } => {
                let expected = own.remove_from(recorded);
                // A simulator's clock does begin at zero.
                if unset && expected.seconds_since(header) > MAX_DELAY_DIFFERENCE { expected } else { header }
            }
            Self::Foreign { own, imu } if !unset => {
                imu.remove_from(recorded).plus_seconds(header.seconds_since(own.remove_from(recorded)))
            }
            Self::Record { imu } | Self::Foreign { imu, .. } => imu.remove_from(recorded),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drift_between_the_clocks_is_followed_for_an_hour() {
        let at = |seconds: f64| Stamp::from_nanos(1).plus_seconds(seconds);
        let recorded = |seconds: f64| at(1.7e9).plus_seconds(seconds * (1.0 + 80e-6));
        let mut imu = Ends::default();
        for tick in 0..36_000 {
            let seconds = f64::from(tick) / 10.0;
            imu.push(Times { header: at(seconds), recorded: recorded(seconds) });
        }
        let clock = Clock::Record { imu: imu.delay() };
        for seconds in [0.0, 1800.0, 3600.0] {
            let stamp = clock.stamp(Times { header: Stamp::default(), recorded: recorded(seconds) });
            assert!(stamp.seconds_since(at(seconds)).abs() < 1e-5, "{stamp} at {seconds} s");
        }
    }
}

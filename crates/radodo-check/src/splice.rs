//! One time line for all streams, which runs on evenly where their clocks jump.

use radodo_geometry::Stamp;

/// Seconds behind the other streams, and ahead of them, that late delivery and short pauses do not explain.
const BEHIND: f64 = 0.25;
const AHEAD: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
struct Clock {
    /// Nanoseconds that take its stamps to the time line.
    shift: i64,
    stamp: Stamp,
    interval: f64,
}

impl Clock {
    fn time_of(&self, stamp: Stamp) -> Stamp {
        Stamp::from_nanos(stamp.nanos().saturating_add(self.shift))
    }
}

/// Samples come in order of arrival, so the other streams tell the time when one's stamps jump. An offset that a
/// stream has from its start is left as it is, to be found.
#[derive(Clone, Debug)]
pub(crate) struct Splicer(Vec<Option<Clock>>);

impl Splicer {
    pub(crate) fn new(streams: usize) -> Self {
        Self(vec![None; streams])
    }

    pub(crate) fn time_of(&mut self, stream: usize, stamp: Stamp) -> Stamp {
        let last = self.0[stream].take();
        let mut own = last.unwrap_or(Clock { shift: 0, stamp, interval: f64::INFINITY });
        let (interval, before) = (stamp.seconds_since(own.stamp), own.time_of(own.stamp));
        let others = || self.0.iter().flatten();
        let now = others().map(|other| other.time_of(other.stamp)).max().unwrap_or(before);
        let miss = |clock: &Clock| clock.time_of(stamp).seconds_since(now).abs();
        let nearest = others().min_by(|a, b| miss(a).total_cmp(&miss(b)));
        if let Some(shared) = nearest.filter(|other| miss(other) < AHEAD.min(miss(&own) / 2.0)) {
            own.shift = shared.shift;
        }
        let now = now.max(before);
        let ahead = own.time_of(stamp).seconds_since(now);
        // Stamps in a wrong unit are all far apart, which is no jump.
        let has_jumped = interval < 0.0 && ahead < -BEHIND || interval > 5.0 * own.interval && ahead > AHEAD;
        if has_jumped && miss(&own) > BEHIND {
            own.shift = now.plus_seconds(1e-3).nanos().saturating_sub(stamp.nanos());
        } else if interval > 0.0 {
            own.interval = interval;
        }
        own.stamp = stamp;
        self.0[stream] = Some(own);
        own.time_of(stamp)
    }
}

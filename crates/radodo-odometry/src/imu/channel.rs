//! What a stream of readings shows of itself: its noise, its spikes, and whether it is stuck.
//!
//! Motion is smooth from one sample to the next, so the second difference is noise alone.

/// The noise is averaged over about this many seconds.
const MEMORY: f64 = 1.0;
/// A second difference of this many deviations is a spike or a jump, and not the usual noise.
const SURPRISE: f64 = 6.0;
/// A reading is stuck once it has stayed for this many seconds, and for this many times its usual repeats.
const STUCK_AFTER: f64 = 0.1;
const STUCK_REPEATS: f64 = 20.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    /// The last two readings that were believed, the newer first.
    believed: [f64; 2],
    last_raw: f64,
    samples: u32,
    variance: f64,
    /// Samples since the last surprise.
    calm: u32,
    repeats: u32,
    repeated_seconds: f64,
    /// A sensor with coarse steps repeats itself when it is sound, too.
    usual_repeats: f64,
    changes: u32,
}

/// A reading as it should be used.
pub(crate) struct Cleaned {
    pub(crate) value: f64,
    /// What it may be off by beyond the usual noise, squared.
    pub(crate) excess_variance: f64,
}

impl Channel {
    pub(crate) fn new(first: f64) -> Self {
        Self {
            believed: [first; 2],
            last_raw: first,
            samples: 0,
            variance: 0.0,
            calm: 0,
            repeats: 0,
            repeated_seconds: 0.0,
            usual_repeats: 0.0,
            changes: 0,
        }
    }

    /// Of one reading.
    pub(crate) fn variance(&self) -> f64 {
        self.variance
    }

    /// For how many seconds the reading has stayed, if that is longer than chance allows.
    pub(crate) fn stuck_for(&self) -> Option<f64> {
        (self.repeated_seconds > STUCK_AFTER
            && f64::from(self.repeats) > 3.0 + STUCK_REPEATS * self.usual_repeats)
            .then_some(self.repeated_seconds)
    }

    /// An axis that has never changed was filled in, and is no fault.
    pub(crate) fn has_lived(&self) -> bool {
        self.changes > 0
    }

    /// After a gap, the readings before it say nothing of the next.
    pub(crate) fn resume_at(&mut self, raw: f64) {
        self.believed = [raw; 2];
    }

    /// Takes a reading `seconds` after the last. `least_variance` is the one that the rig states.
    pub(crate) fn take(&mut self, raw: f64, seconds: f64, least_variance: f64) -> Cleaned {
        self.count_repeats(raw, seconds);
        self.samples = self.samples.saturating_add(1);
        let [last, before] = self.believed;
        let observed = (raw - 2.0 * last + before).powi(2) / 6.0;
        let limit = match self.samples {
            0..8 => f64::INFINITY,
            _ => SURPRISE.powi(2) * self.variance.max(least_variance),
        };
        let (is_surprising, was_calm) = (observed > limit, self.calm > 2);
        self.calm = if is_surprising { 0 } else { self.calm.saturating_add(1) };
        if self.stuck_for().is_none() {
            let weight = (seconds / MEMORY).clamp(1.0 / f64::from(self.samples), 1.0);
            self.variance += (observed.min(limit) - self.variance) * weight;
        }
        // A lone spike is dropped. If the next reading bears it out, that one pays for both.
        if is_surprising && was_calm {
            return Cleaned { value: last, excess_variance: 0.0 };
        }
        self.believed = [raw, last];
        Cleaned { value: raw, excess_variance: if is_surprising { 6.0 * observed } else { 0.0 } }
    }

    fn count_repeats(&mut self, raw: f64, seconds: f64) {
        if std::mem::replace(&mut self.last_raw, raw) == raw {
            self.repeats = self.repeats.saturating_add(1);
            self.repeated_seconds += seconds;
            return;
        }
        self.changes = self.changes.saturating_add(1);
        // Bounded, so that one freeze does not excuse the next.
        let repeats = f64::from(self.repeats).min(3.0 + 3.0 * self.usual_repeats);
        self.usual_repeats += (repeats - self.usual_repeats) / f64::from(self.changes.min(50));
        (self.repeats, self.repeated_seconds) = (0, 0.0);
    }
}

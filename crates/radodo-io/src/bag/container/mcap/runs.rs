//! Telling messages that were written out of order from a recorder whose clock was set back.
//!
//! Sorting mends the first, but would shuffle two stretches of the second into one.

use radodo_geometry::Stamp;

/// No clock is set back more often than this in one file.
const MAX_STEPS: usize = 8;
const MAX_RUNS: usize = 256;
/// An interval this many times the mean ends a run.
const LEAP: f64 = 5.0;

/// Messages that follow each other in time as they do in the file.
#[derive(Clone, Copy)]
struct Run {
    first: Stamp,
    last: Stamp,
    intervals: u32,
}

/// The log times of one channel.
#[derive(Default)]
pub(super) struct Runs {
    runs: Vec<Run>,
    steps_back: usize,
    pub count: u64,
}

impl Runs {
    pub(super) fn push(&mut self, time: Stamp) {
        self.count += 1;
        let has_room = self.runs.len() < MAX_RUNS;
        if let Some(run) = self.runs.last_mut() {
            let follows_step = time < run.last;
            self.steps_back += usize::from(follows_step);
            let leaps = time.seconds_since(run.last) * f64::from(run.intervals)
                > LEAP * run.last.seconds_since(run.first);
            if !(follows_step && self.steps_back <= MAX_STEPS || leaps && has_room) {
                (run.last, run.intervals) = (time, run.intervals.saturating_add(1));
                return;
            }
        }
        self.runs.push(Run { first: time, last: time, intervals: 0 });
    }

    pub(super) fn is_in_order(&self) -> bool {
        self.steps_back == 0
    }

    /// Whether each run after a step back fills a hole, where after a step of the clock it would overlap or lie apart.
    pub(super) fn is_shuffled(&self) -> bool {
        let length: f64 = self.runs.iter().map(|run| run.last.seconds_since(run.first)).sum();
        let reach = (2.0 * LEAP * length / self.count as f64).max(1.0);
        let mut runs = self.runs.clone();
        runs.sort_by_key(|run| (run.first, run.last));
        let gaps: Vec<_> = runs.windows(2).map(|pair| pair[1].first.seconds_since(pair[0].last)).collect();
        // A clock that was set back by more than the file lasts leaves a gap before the file's first run.
        let is_joined = |at: usize| at == 0 || gaps[at - 1] <= reach || runs[at].first != self.runs[0].first;
        self.steps_back > MAX_STEPS || gaps.iter().all(|gap| *gap >= 0.0) && (0..runs.len()).all(is_joined)
    }
}

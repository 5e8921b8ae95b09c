//! The values that a radar's Doppler takes: the step between them, and the limit at which they wrap.

use crate::ego_velocity::{Ray, along, solve};
use crate::poll::Poll;
use crate::report::{Fault, Notes};

/// Values closer than this differ only by how they were rounded for storage.
const SAME: f64 = 1e-4;
/// In m/s. Many automotive radars have steps of a quarter, so only a larger one is worth a word.
const COARSE: f64 = 0.3;

#[derive(Clone, Debug, Default)]
pub(crate) struct DopplerValues {
    sorted: Vec<f64>,
    /// The least difference between two values of a scan, and how often it was met.
    least_step: (f64, u32),
    largest: f64,
    /// The sum of the values, and that of their sizes.
    sums: (f64, f64),
    /// The scans that show motion, and those of them that fit far better when unwrapped at the largest value.
    moving: u32,
    wrapped: u32,
    /// Of the rays along which the radar's speed nears or passes that value: those that read a whole span less, against
    /// those that read a little more than that.
    at_the_limit: Poll,
}

impl DopplerValues {
    pub(crate) fn push(&mut self, rays: &[Ray]) {
        self.sorted.clear();
        self.sorted.extend(rays.iter().map(|ray| ray.1));
        self.sorted.sort_unstable_by(f64::total_cmp);
        self.largest = self.sorted.iter().fold(self.largest, |largest, value| largest.max(value.abs()));
        self.sums = self.sorted.iter().fold(self.sums, |sums, value| (sums.0 + value, sums.1 + value.abs()));
        for step in self.sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| *step > SAME) {
            let (least, count) = &mut self.least_step;
            if *count == 0 || step < 0.98 * *least {
                (*least, *count) = (step, 1);
            } else if step < 1.02 * *least {
                *count = count.saturating_add(1);
            }
        }
    }

    /// The width of the bins, or zero where there are none to speak of.
    pub(crate) fn step(&self) -> f64 {
        if self.least_step.1 >= 3 { self.least_step.0 } else { 0.0 }
    }

    pub(crate) fn largest(&self) -> f64 {
        self.largest
    }

    /// Interference falls on either side of zero alike. A strength, a range or a number does not.
    pub(crate) fn are_balanced(&self) -> bool {
        self.sums.0.abs() < 0.15 * self.sums.1
    }

    /// Tries on one scan whether the Doppler wraps. `agreed` are the rays that fit one velocity as they are.
    pub(crate) fn try_unwrapping(&mut self, rays: &[Ray], agreed: &[Ray], gate: f64) {
        if agreed.iter().all(|ray| ray.1.abs() < gate) {
            return;
        }
        self.moving += 1;
        // Folded into a narrow band, anything fits.
        if self.largest <= 3.0 * gate {
            return;
        }
        let velocity = solve(agreed.iter().copied()).unwrap_or_default();
        for (direction, speed) in rays {
            let expected = along(direction, &velocity);
            let fits = |shortfall: f64| (expected - shortfall.copysign(expected) - speed).abs() < gate;
            if expected.abs() > self.largest - gate {
                self.at_the_limit.add(fits(2.0 * self.largest), fits(2.0 * (self.largest - gate)));
            }
        }
        let needed = (3 * rays.len() / 4).max(agreed.len() + 3.max(rays.len() / 8));
        if needed <= rays.len() {
            let support = |turns| unwrapped_support(rays, agreed, turns, self.largest, gate);
            self.wrapped += u32::from((-4..=4).any(|turns| support(turns) >= needed));
        }
    }

    /// Where only the fastest moments wrap, the estimator takes those detections for traffic.
    pub(crate) fn judge_wrap(&self, notes: &mut Notes) {
        let Self { moving, wrapped, largest, .. } = *self;
        let is_common = wrapped >= 10 && 10 * wrapped > moving;
        let evidence = match self.at_the_limit.lead() {
            _ if is_common => format!("{wrapped} of {moving} scans in motion"),
            Some(count) => format!("{count} detections at the highest speeds"),
            None => return,
        };
        let message = format!("its Doppler wraps at {largest:.2} m/s: {evidence} fit only when unwrapped");
        notes.add(is_common, Fault::DopplerWrap, message, format!("set `max_doppler = {largest:.2}`"));
    }

    pub(crate) fn judge_step(&self, notes: &mut Notes) {
        if self.step() > COARSE && self.least_step.1 >= 20 && notes.is_usable() {
            let message =
                format!("its Doppler comes in steps of {:.2} m/s, which hide slower motion", self.step());
            notes.warn(
                Fault::DopplerSteps,
                message,
                "choose a finer Doppler resolution, if the radar has one",
            );
        }
    }
}

/// How many of `rays` fit, up to wrapping at `limit`, the velocity that `agreed` give when each has wrapped `turns` times.
pub(crate) fn unwrapped_support(rays: &[Ray], agreed: &[Ray], turns: i32, limit: f64, gate: f64) -> usize {
    let span = 2.0 * limit;
    let unwrapped = |velocity, gate: f64| {
        rays.iter().filter_map(move |&(direction, speed)| {
            let miss = along(&direction, &velocity) - speed;
            let added = (miss / span).round() * span;
            ((miss - added).abs() < gate).then_some((direction, speed + added))
        })
    };
    let first = solve(agreed.iter().map(|&(direction, speed)| (direction, speed + f64::from(turns) * span)));
    let refined = first.and_then(|velocity| solve(unwrapped(velocity, 1.5 * gate)));
    refined.map_or(0, |velocity| unwrapped(velocity, gate).count())
}

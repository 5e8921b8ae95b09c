//! Telling a bag that starts again from a stray stamp.

use radodo_geometry::Stamp;

/// In seconds.
const JUMP: f64 = 1.0;
/// So many IMU samples in a row must lie in the past.
const WITNESSES: u32 = 3;

#[derive(Default)]
pub(super) struct Loops {
    /// The newest stamp that the one before it bore out.
    pub now: Option<Stamp>,
    last: Option<Stamp>,
    in_the_past: u32,
}

#[derive(PartialEq)]
pub(super) enum Verdict {
    GoesOn,
    InDoubt,
    Looped,
}

impl Loops {
    pub(super) fn judge(&mut self, stamp: Stamp) -> Verdict {
        let follows = self.last.replace(stamp).is_some_and(|last| stamp.seconds_since(last).abs() <= JUMP);
        let is_past = self.now.is_some_and(|now| now.seconds_since(stamp) > JUMP);
        self.in_the_past = if is_past { self.in_the_past + 1 } else { 0 };
        match self.in_the_past {
            0 => {
                self.now = follows.then_some(stamp).or(self.now);
                Verdict::GoesOn
            }
            WITNESSES => {
                (self.now, self.in_the_past) = (Some(stamp), 0);
                Verdict::Looped
            }
            _ => Verdict::InDoubt,
        }
    }
}

//! An instant, both for the caller and for measuring durations.

use radodo_geometry::Stamp;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Moment {
    /// As it is reported.
    pub(crate) stamp: Stamp,
    /// The seconds that have really passed since the first pose, whatever the clock did.
    pub(crate) age: f64,
}

impl Moment {
    pub(crate) fn since(self, earlier: Self) -> f64 {
        self.age - earlier.age
    }
}

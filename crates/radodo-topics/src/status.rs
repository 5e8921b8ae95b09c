//! How the estimate and its sources stand, as ROS diagnostics.

use std::fmt::Display;

use radodo_geometry::Stamp;
use radodo_odometry::{Estimator, Exclusion, Health, Source, SourceStatus};
use radodo_sensors::Rig;

use crate::topic::{Message, Topic};
use crate::wire;

/// How bad a [`Status`] is, with the numbers of ROS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// All is well.
    Ok = 0,
    /// The estimate may be worse than it could be.
    Warning = 1,
    /// It is wrong, or there is none.
    Error = 2,
}

/// How one part stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// `estimate`, `imu`, `wheel`, `axle`, `clock`, or `radar` and its name in backticks.
    pub part: String,
    /// That of its worst trouble.
    pub level: Level,
    /// Its troubles, or else a word on its state.
    pub message: String,
    values: Vec<(String, String)>,
}

impl Status {
    /// That of a part without trouble.
    pub fn ok(part: &str, message: impl Display) -> Self {
        Self { part: part.to_owned(), level: Level::Ok, message: message.to_string(), values: Vec::new() }
    }

    /// That of the estimate, and then one for each source.
    pub fn all(estimator: &Estimator, rig: &Rig) -> Vec<Self> {
        let sources = estimator.sources().filter_map(|source| Self::of_source(&source, rig));
        [Self::of_estimate(estimator)].into_iter().chain(sources).collect()
    }

    /// Adds a trouble.
    pub fn worsen(&mut self, level: Level, trouble: impl Display) {
        self.message = match self.level {
            Level::Ok => trouble.to_string(),
            _ => format!("{}; {trouble}", self.message),
        };
        self.level = self.level.max(level);
    }

    /// Adds a figure.
    pub fn note(&mut self, key: &str, value: impl Display) {
        self.values.push((key.to_owned(), value.to_string()));
    }

    fn of_estimate(estimator: &Estimator) -> Self {
        let state = estimator.state();
        let health = state.map_or(Health::Starting, |state| state.health);
        let mut status = Self::ok("estimate", health);
        match (estimator.loss(), health) {
            (Some(loss), _) => status.worsen(Level::Error, format_args!("lost: {}", loss.cause)),
            (None, Health::Tracking | Health::Standstill) => {}
            (None, Health::Lost) => status.worsen(Level::Error, health),
            (None, _) => status.worsen(Level::Warning, health),
        }
        if let Some(state) = state {
            let sigma = (state.covariance[(0, 0)] + state.covariance[(1, 1)]).sqrt();
            status.note("horizontal_sigma", format_args!("{sigma:.4}"));
        }
        status.note("resets", estimator.reset_count());
        status.note("too_late", estimator.skipped().too_late);
        status
    }

    fn of_source(source: &SourceStatus, rig: &Rig) -> Option<Self> {
        let part = match source.source {
            Source::Imu => "imu".to_owned(),
            Source::Radar(index) => format!("radar `{}`", rig.radars.get(index)?.name),
            Source::Wheel => "wheel".to_owned(),
            Source::Axle => "axle".to_owned(),
            Source::Clock => "clock".to_owned(),
            _ => return None,
        };
        let mut status = Self::ok(&part, if source.last_used.is_some() { "in use" } else { "not yet used" });
        match source.left_out {
            None => {}
            Some(why @ Exclusion::Waiting) => status.message = why.to_string(),
            Some(why) => status.worsen(Level::Warning, format_args!("left out: {why}")),
        }
        status.note("weight", format_args!("{:.2}", source.weight));
        if let Some(innovation) = source.normalized_innovation {
            status.note("normalized_innovation", format_args!("{innovation:.2}"));
        }
        Some(status)
    }
}

/// The statuses as one message, each named `node: part`.
pub fn diagnostics(node: &str, stamp: Stamp, statuses: &[Status]) -> Message {
    let entries = statuses.iter().map(|Status { part, level, message, values }| {
        (*level as u8, format!("{node}: {part}"), message, node, values)
    });
    wire::message(Topic::Diagnostics, &(wire::header(stamp, ""), entries.collect::<Vec<_>>()))
}

//! What is driven, with which sensors, under which effects.

use std::fmt::Display;
use std::ops::RangeInclusive;

use nalgebra::UnitQuaternion;
use radodo_sensors::{Imu, RigError};

use crate::{Effect, Manoeuvre};

/// Where the radars sit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RadarLayout {
    /// One at each corner, looking diagonally outward.
    Corners,
    /// One in the middle of the front bumper, three times worse in elevation.
    Front,
}

/// A kind of drive. The default parks a car with four corner radars, under the effects of an ordinary day.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// What the car does.
    pub manoeuvre: Manoeuvre,
    /// Where its radars sit.
    pub radars: RadarLayout,
    /// Scans a second, of each radar: 20.
    pub scan_rate: f64,
    /// A scan keeps this many of its strongest detections: 256.
    pub max_detections: usize,
    /// The IMU's noise and biases, both as simulated and as the rig states them.
    pub imu: Imu,
    /// How the IMU is turned in the car, whose x axis points forward and z axis up.
    pub car_from_body: UnitQuaternion<f64>,
    effects: u64,
}

/// Why a scenario cannot be simulated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ScenarioError {
    /// A name is not that of a scenario or an effect.
    #[error("there is no {kind} `{name}`; choose from {known}")]
    #[non_exhaustive]
    UnknownName {
        /// `scenario` or `effect`.
        kind: &'static str,
        /// What was asked for.
        name: String,
        /// The names that exist, separated by commas.
        known: String,
    },
    /// A number is not finite, or out of range.
    #[error("{field} is {value}, but must lie between {} and {}", allowed.start(), allowed.end())]
    #[non_exhaustive]
    OutOfRange {
        /// What the number stands for.
        field: &'static str,
        /// What it is.
        value: f64,
        /// What it may be.
        allowed: RangeInclusive<f64>,
    },
    /// The IMU's errors or its rotation are not physical.
    #[error(transparent)]
    Rig(#[from] RigError),
}

impl ScenarioError {
    pub(crate) fn unknown(kind: &'static str, name: &str, known: impl Iterator<Item = impl Display>) -> Self {
        let known = known.map(|name| name.to_string()).collect::<Vec<_>>().join(", ");
        Self::UnknownName { kind, name: name.to_owned(), known }
    }
}

impl Default for Scenario {
    fn default() -> Self {
        let quiet = Self {
            manoeuvre: Manoeuvre::Parking,
            radars: RadarLayout::Corners,
            scan_rate: 20.0,
            max_detections: 256,
            imu: Imu::default(),
            car_from_body: UnitQuaternion::identity(),
            effects: 0,
        };
        Effect::all().filter(|effect| effect.is_nominal()).fold(quiet, Self::with)
    }
}

/// Turns the default into a named scenario.
type Recipe = fn(Scenario) -> Scenario;

const NAMED: &[(&str, Recipe)] = &[
    ("nominal", |base| base),
    ("perpendicular", |base| Scenario { manoeuvre: Manoeuvre::Perpendicular, ..base }),
    ("parallel", |base| Scenario { manoeuvre: Manoeuvre::Parallel, ..base }),
    ("white-noise", Scenario::white_noise_only),
    ("crowd", |base| base.with(Effect::Crowd)),
    ("miscal", |base| base.with(Effect::Miscalibration)),
    ("rolling", |base| base.with(Effect::RollingStart)),
    ("dropout", |base| base.with(Effect::DeadRadar).with(Effect::RadarPause).with(Effect::LostScans)),
    ("long", |base| Scenario { manoeuvre: Manoeuvre::Laps(2), ..base }),
    ("front", |base| Scenario { manoeuvre: Manoeuvre::Laps(2), radars: RadarLayout::Front, ..base }),
    ("coarse", |base| base.with(Effect::NoElevation).with(Effect::DopplerSteps)),
    ("turned-imu", |base| Scenario {
        car_from_body: UnitQuaternion::from_euler_angles(2.7, -0.6, 1.9),
        ..base
    }),
    ("rest", |base| Scenario { manoeuvre: Manoeuvre::Rest(600.0), ..base }),
    ("creep", |base| Scenario { manoeuvre: Manoeuvre::Creep, ..base }),
    ("ramp", |base| Scenario { manoeuvre: Manoeuvre::Ramp, ..base }),
    ("slip", |base| base.with(Effect::WheelSlip)),
    ("bus", |base| base.with(Effect::Bus)),
    ("wrap", |base| Scenario { manoeuvre: Manoeuvre::Laps(1), ..base }.with(Effect::DopplerWrap)),
    ("imu-gap", |base| base.with(Effect::ImuGap)),
];

impl Scenario {
    /// The names that [`Scenario::named`] knows.
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED.iter().map(|(name, _)| *name)
    }

    /// A ready-made scenario; `nominal` is the default one.
    pub fn named(name: &str) -> Result<Self, ScenarioError> {
        let found = NAMED.iter().find(|(known, _)| *known == name);
        let (_, recipe) = found.ok_or_else(|| ScenarioError::unknown("scenario", name, Self::names()))?;
        Ok(recipe(Self::default()))
    }

    /// The same with `effect` switched on.
    #[must_use]
    pub fn with(self, effect: Effect) -> Self {
        Self { effects: self.effects | 1 << effect as u32, ..self }
    }

    /// The same with `effect` switched off.
    #[must_use]
    pub fn without(self, effect: Effect) -> Self {
        Self { effects: self.effects & !(1 << effect as u32), ..self }
    }

    /// The same with no effect at all. Every error, the IMU's biases and their walks included, is then Gaussian and
    /// exactly as large as the rig states.
    #[must_use]
    pub fn white_noise_only(self) -> Self {
        Self { effects: 0, ..self }
    }

    /// Whether `effect` is switched on.
    pub fn has(&self, effect: Effect) -> bool {
        self.effects & 1 << effect as u32 != 0
    }

    /// 1 with `effect` and 0 without. Scaling a draw, not skipping it, leaves the later draws as they were.
    pub(crate) fn gain(&self, effect: Effect) -> f64 {
        f64::from(self.has(effect))
    }

    pub(crate) fn validate(&self) -> Result<(), ScenarioError> {
        let within = |field, value, allowed: RangeInclusive<f64>| {
            if allowed.contains(&value) {
                Ok(())
            } else {
                Err(ScenarioError::OutOfRange { field, value, allowed })
            }
        };
        within("the scan rate", self.scan_rate, 0.1..=1e3)?;
        match self.manoeuvre {
            Manoeuvre::Laps(laps) => within("the number of laps", laps.into(), 1.0..=1e6),
            Manoeuvre::Rest(seconds) => within("the length of the rest", seconds, 0.1..=1e7),
            _ => Ok(()),
        }
    }
}

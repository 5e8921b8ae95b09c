//! What the estimator does. What the sensors are like belongs to the rig.

use radodo_features::TrackerSettings;
use serde::{Deserialize, Serialize};

use crate::error::SettingsError;

/// The estimator's settings. The default is the best for every rig; [`Settings::paper`] is the published method.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The budget of features, at most 1000.
    pub max_features: usize,
    /// The most matches that one scan of every radar brings to the filter, shared evenly. It bounds the work.
    pub max_matches: usize,
    /// How many seconds after the IMU sample of the same instant a scan or a wheel speed may arrive, at most 2.
    pub max_delay: f64,
    /// How features are chosen and pruned.
    pub selection: Selection,
    /// Only a scan's strongest detections are candidates, and each scan prunes. Without it, the paper's rule holds.
    pub shortlist: bool,
    /// Doppler corrects the state. Without it, it still tells static from moving and gives the first velocity.
    pub doppler: bool,
    /// A feature may be matched by other radars than the one that first saw it.
    pub cross_matching: bool,
    /// Each radar's mounting and time offset are estimated.
    pub calibration: bool,
    /// The Doppler of static detections that are no feature is used too.
    pub pooled_doppler: bool,
    /// A detection must have stood alone in one place for some scans before it becomes a feature.
    pub confirmation: bool,
    /// Features have an extent, and may wander as their aspect and their place in the view change.
    pub wander: bool,
    /// Features that leave the filter are kept as landmarks, and used when they come back into view.
    pub memory: bool,
    /// Each sensor's noise is measured, and each radar's Doppler step. The rig's figures are then a floor.
    pub noise_tracking: bool,
    /// How much older each radar's velocities are than its positions is estimated, and what Doppler adds to its ranges.
    pub doppler_lag: bool,
    /// The gyro's scale error is estimated.
    pub gyro_scale: bool,
    /// Corrections reach the reported pose gradually, so that it does not jump.
    pub smoothing: bool,
    /// At rest the gyro's bias is learnt, the heading is held, and so is the position unless the vehicle may creep.
    pub standstill: bool,
    /// The rear axle does not slip, where the rig has a vehicle.
    pub no_slip: bool,
    /// Wheel speed is used and the tyres' scale estimated, where the rig has a vehicle and wheels.
    pub wheel: bool,
}

/// What makes a feature worth its slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Selection {
    /// The information that it brings about the vehicle's motion.
    Information,
    /// The strength of its echo.
    Strength,
    /// Nothing: new features are drawn at random.
    Random,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            max_matches: 16,
            calibration: true,
            pooled_doppler: true,
            shortlist: true,
            confirmation: true,
            wander: true,
            memory: true,
            noise_tracking: true,
            doppler_lag: true,
            gyro_scale: true,
            smoothing: true,
            standstill: true,
            no_slip: true,
            wheel: true,
            ..Self::paper()
        }
    }
}

/// A name for [`Settings::switch_off`], and its field.
type Switch = (&'static str, fn(&mut Settings) -> &mut bool);

const SWITCHES: &[Switch] = &[
    ("doppler", |settings| &mut settings.doppler),
    ("cross-matching", |settings| &mut settings.cross_matching),
    ("calibration", |settings| &mut settings.calibration),
    ("pooled-doppler", |settings| &mut settings.pooled_doppler),
    ("shortlist", |settings| &mut settings.shortlist),
    ("confirmation", |settings| &mut settings.confirmation),
    ("wander", |settings| &mut settings.wander),
    ("memory", |settings| &mut settings.memory),
    ("noise-tracking", |settings| &mut settings.noise_tracking),
    ("doppler-lag", |settings| &mut settings.doppler_lag),
    ("gyro-scale", |settings| &mut settings.gyro_scale),
    ("smoothing", |settings| &mut settings.smoothing),
    ("standstill", |settings| &mut settings.standstill),
    ("no-slip", |settings| &mut settings.no_slip),
    ("wheel", |settings| &mut settings.wheel),
];

impl Settings {
    /// The method of Diener, Kalkkuhl and Enzweiler (2025), with every addition off that has a switch.
    ///
    /// The IMU's biases are still estimated, and gaps and broken clocks are still mended.
    pub fn paper() -> Self {
        Self {
            max_features: 50,
            max_matches: 1000,
            max_delay: 0.3,
            selection: Selection::Information,
            doppler: true,
            cross_matching: true,
            calibration: false,
            pooled_doppler: false,
            shortlist: false,
            confirmation: false,
            wander: false,
            memory: false,
            noise_tracking: false,
            doppler_lag: false,
            gyro_scale: false,
            smoothing: false,
            standstill: false,
            no_slip: false,
            wheel: false,
        }
    }

    /// Each name that [`switch_off`](Self::switch_off) takes, and whether that part is on.
    pub fn switches(&self) -> impl Iterator<Item = (&'static str, bool)> + use<> {
        let mut settings = self.clone();
        SWITCHES.iter().map(move |(name, field)| (*name, *field(&mut settings)))
    }

    /// Switches off one part. Its name is the field's, with hyphens or underscores.
    pub fn switch_off(&mut self, name: &str) -> Result<(), SettingsError> {
        let Some((_, field)) = SWITCHES.iter().find(|(known, _)| *known == name.replace('_', "-")) else {
            let known = self.switches().map(|(name, _)| name).collect::<Vec<_>>().join(", ");
            return Err(SettingsError::UnknownSwitch { name: name.to_owned(), known });
        };
        *field(self) = false;
        Ok(())
    }

    /// Checks that every number is in range.
    pub fn validate(&self) -> Result<(), SettingsError> {
        let limits = [
            ("max_features", self.max_features as f64, 1000.0),
            ("max_matches", self.max_matches as f64, 1000.0),
            ("max_delay", self.max_delay, 2.0),
        ];
        match limits.into_iter().find(|(_, value, max)| !(0.0..=*max).contains(value)) {
            Some((name, value, max)) => Err(SettingsError::OutOfRange { name, value, max }),
            None => Ok(()),
        }
    }

    pub(crate) fn for_tracker(&self, radars: usize) -> TrackerSettings {
        let mut tracker = TrackerSettings::default();
        tracker.max_features = self.max_features;
        tracker.max_matches = self.max_matches.div_ceil(radars.max(1)).min(self.max_features);
        tracker.doppler = self.doppler;
        tracker.cross_matching = self.cross_matching;
        tracker.shortlist = self.shortlist;
        tracker.confirmation = self.confirmation;
        tracker.wander = self.wander;
        tracker.memory = self.memory;
        tracker.selection = match self.selection {
            Selection::Information => radodo_features::Selection::Information,
            Selection::Strength => radodo_features::Selection::Strength,
            Selection::Random => radodo_features::Selection::Random,
        };
        tracker
    }
}

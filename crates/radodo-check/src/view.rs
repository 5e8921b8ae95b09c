//! Where a radar's detections lie, against where the rig says that they can.

use std::f64::consts::{FRAC_PI_2, TAU};

use radodo_sensors::{Radar, Scan};

use crate::ego_velocity::spread;
use crate::report::{Fault, Notes};

/// With fewer detections, shares mean little.
const ENOUGH: u64 = 100;

/// Counts of detections.
#[derive(Clone, Debug, Default)]
pub(crate) struct View {
    scans: u64,
    detections: u64,
    inspected: u64,
    no_angle: u64,
    aside: u64,
    beyond: u64,
    far_beyond: u64,
    level: u64,
}

impl View {
    pub(crate) fn count(&mut self, scan: &Scan) {
        self.scans += 1;
        self.detections += scan.detections.len() as u64;
    }

    pub(crate) fn inspect(&mut self, scan: &Scan, radar: &Radar) {
        for detection in spread(scan, 16) {
            let azimuth = detection.azimuth.abs();
            self.inspected += 1;
            self.no_angle +=
                u64::from(azimuth > TAU || detection.elevation.is_some_and(|angle| angle.abs() > FRAC_PI_2));
            self.aside += u64::from(azimuth.min(TAU - azimuth) > radar.fov_azimuth / 2.0 + 0.05);
            self.beyond += u64::from(detection.range > radar.max_range);
            self.far_beyond += u64::from(detection.range > (2.0 * radar.max_range).max(400.0));
            self.level += u64::from(detection.elevation == Some(0.0));
        }
    }

    pub(crate) fn is_blind(&self) -> bool {
        self.detections == 0
    }

    pub(crate) fn detections_per_scan(&self) -> Option<f64> {
        (self.scans > 0).then(|| self.detections as f64 / self.scans as f64)
    }

    pub(crate) fn judge(&self, radar: &Radar, all_blind: bool, notes: &mut Notes) {
        if self.scans > 0 && self.is_blind() {
            notes.add(
                all_blind,
                Fault::NoData,
                "all its scans are empty",
                "point `file` or `topic` at its detections",
            );
        }
        if self.inspected < ENOUGH {
            return;
        }
        let percent = |count: u64| 100 * count / self.inspected;
        if percent(self.no_angle) >= 20 {
            let message = format!("{} % of its angles are too large for radians", percent(self.no_angle));
            notes.fatal(Fault::AngleUnit, message, "set `angle_unit = \"deg\"`");
        } else if percent(self.aside) >= 45 {
            let (share, width) = (percent(self.aside), radar.fov_azimuth.to_degrees());
            let message = format!("{share} % of its detections lie outside its {width:.0}° of azimuth");
            notes.warn(
                Fault::FieldOfView,
                message,
                "widen `fov_azimuth_deg`, or set `boresight = \"y\"` if it looks along y",
            );
        }
        if percent(self.far_beyond) >= 40 {
            let message = format!("{} % of its ranges are too large for metres", percent(self.far_beyond));
            notes.fatal(Fault::LengthUnit, message, "set `length_unit` to \"cm\" or \"mm\"");
        } else if percent(self.beyond) >= 60 {
            let message =
                format!("{} % of its detections lie beyond {} m", percent(self.beyond), radar.max_range);
            notes.warn(Fault::FieldOfView, message, "raise `max_range`");
        }
        // A simulated flat world gives the same, so this is not fatal.
        if self.level == self.inspected {
            let message = "its elevation is always zero, which is taken as a measurement";
            let remedy = "drop the elevation or z column if the radar does not measure it, or raise `elevation_sigma_deg`";
            notes.warn(Fault::ZeroElevation, message, remedy);
        }
    }
}

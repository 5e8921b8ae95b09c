//! How well each calibrated value is known where the rig does not say, and how fast that knowledge ages.

use radodo_sensors::Radar;

/// What is to be expected of one kind of calibrated value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prior {
    /// The deviation where the rig states none.
    pub(crate) sigma: f64,
    /// How far the value may move between two drives, with load, heat and wear.
    between_drives: f64,
    /// Its random walk within a drive, for each √m.
    walk: f64,
}

/// In radians: what a bracket and a drawing give.
const MOUNT_YAW: Prior = Prior { sigma: 0.02, between_drives: 0.0035, walk: 1e-5 };
const MOUNT_TILT: Prior = Prior { sigma: 0.03, ..MOUNT_YAW };
/// About the radar's x, y and z axes.
pub(crate) const MOUNT_ROTATION: [Prior; 3] = [MOUNT_TILT, MOUNT_TILT, MOUNT_YAW];
/// In metres: what a tape measure gives.
pub(crate) const MOUNT_POSITION: Prior = Prior { sigma: 0.01, between_drives: 0.002, walk: 0.0 };
/// In seconds, as are the next three. This is each radar's own.
pub(crate) const TIME_OFFSET: Prior = Prior { sigma: 0.01, between_drives: 0.003, walk: 0.0 };
/// What radars with no stated deviation have in common, as when one driver stamps them all.
pub(crate) const SHARED_TIME_OFFSET: Prior = Prior { sigma: 0.007, ..TIME_OFFSET };
/// A radar that tracks its targets lags by about half a cycle, and one that does not by nothing.
pub(crate) const DOPPLER_LAG: Prior = Prior { sigma: 0.03, between_drives: 0.002, walk: 0.0 };
/// A chirp takes some Doppler for range, and a range may be of another instant than its angle.
pub(crate) const RANGE_COUPLING: Prior = Prior { sigma: 0.01, between_drives: 5e-4, walk: 0.0 };
/// As a share. Errors of a radar's angles pass for it, so it is never saved as better known than this.
pub(crate) const GYRO_SCALE: Prior = Prior { sigma: 0.004, between_drives: 0.004, walk: 0.0 };
/// As a share.
pub(crate) const TYRE_SCALE: Prior = Prior { sigma: 0.02, between_drives: 0.003, walk: 3e-5 };
/// The direction of travel about the vertical, in radians.
pub(crate) const FORWARD: Prior = Prior { sigma: 0.002, between_drives: 5e-4, walk: 0.0 };
/// In radians for each m/s² of cornering.
pub(crate) const SLIP_GRADIENT: Prior = Prior { sigma: 0.008, between_drives: 0.001, walk: 0.0 };

pub(crate) fn rotation_sigmas(radar: &Radar) -> [f64; 3] {
    radar.rotation_sigma.map_or(MOUNT_ROTATION.map(|prior| prior.sigma), Into::into)
}

pub(crate) fn position_sigmas(radar: &Radar) -> [f64; 3] {
    radar.position_sigma.map_or([MOUNT_POSITION.sigma; 3], Into::into)
}

impl Prior {
    /// The deviation to start from, given what the rig has `stated`.
    pub(crate) fn unless(self, stated: Option<f64>) -> f64 {
        stated.unwrap_or(self.sigma)
    }

    /// What a deviation will have grown to by the next drive.
    pub(crate) fn aged(self, sigma: f64) -> f64 {
        self.grown(sigma * sigma, self.between_drives.powi(2)).sqrt()
    }

    /// What a variance gains over a drive of `metres`.
    pub(crate) fn walked(self, variance: f64, metres: f64) -> f64 {
        self.grown(variance, self.walk.powi(2) * metres) - variance
    }

    /// A value that the rig fixes stays fixed, and none gets less known than that of a rig never calibrated.
    fn grown(self, variance: f64, by: f64) -> f64 {
        if variance > 0.0 { (variance + by).min(self.sigma.powi(2).max(variance)) } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deviation_grows_up_to_the_prior_unless_it_is_zero() {
        let prior = Prior { sigma: 1.0, between_drives: 0.4, walk: 0.1 };
        for (before, after) in [(0.0, 0.0), (0.3, 0.5), (0.99, 1.0), (2.0, 2.0)] {
            assert!((prior.aged(before) - after).abs() < 1e-12);
            assert!((prior.walked(before * before, 16.0) - (after * after - before * before)).abs() < 1e-12);
        }
    }
}

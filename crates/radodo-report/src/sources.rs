//! How each source stood at the end of a run, and the resets, as the summary keeps them.

use radodo_geometry::Stamp;
use radodo_odometry::{Estimator, Noise, Reset, Source, SourceStatus};
use radodo_sensors::Rig;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// A shorter lapse is not worth telling.
pub(crate) const BRIEF_SECONDS: f64 = 0.5;
pub(crate) const IMU: &str = "IMU";
/// The mean normalised innovation up to which a source fits.
const FITS_UP_TO: f64 = 2.0;

/// Instants are in seconds from the first pose.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SourceSummary {
    pub(crate) name: String,
    pub(crate) normalized_innovation: Option<f64>,
    pub(crate) mean_normalized_innovation: Option<f64>,
    pub(crate) weight: f64,
    pub(crate) noise: Value,
    pub(crate) noise_in_words: String,
    /// Whether the noise is well above the rig's, the Doppler is rounded, or the stamps were mended.
    pub(crate) is_not_as_stated: bool,
    pub(crate) last_used_after_seconds: Option<f64>,
    pub(crate) left_out: Option<String>,
    pub(crate) seconds_left_out: f64,
    pub(crate) mostly_for: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Resets {
    pub(crate) count: u64,
    pub(crate) latest: Vec<ResetSummary>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ResetSummary {
    pub(crate) after_seconds: f64,
    pub(crate) cause: String,
    pub(crate) position_jump: f64,
    pub(crate) velocity_jump: f64,
    pub(crate) heading_jump_deg: f64,
}

impl SourceSummary {
    pub(crate) fn new(status: &SourceStatus, rig: &Rig, start: Stamp) -> Self {
        let name = match status.source {
            Source::Radar(index) => rig.radars.get(index).map_or("radar", |radar| &radar.name),
            Source::Imu => IMU,
            Source::Wheel => "wheels",
            Source::Axle => "rear axle",
            Source::Clock => "clock",
            _ => "other",
        };
        Self {
            name: name.to_owned(),
            normalized_innovation: status.normalized_innovation,
            mean_normalized_innovation: status.mean_normalized_innovation,
            weight: status.weight,
            noise: json!(status.noise),
            noise_in_words: in_words(&status.noise),
            is_not_as_stated: is_not_as_stated(status, rig),
            last_used_after_seconds: status.last_used.map(|stamp| stamp.seconds_since(start)),
            left_out: status.left_out.map(|why| why.to_string()),
            seconds_left_out: status.seconds_left_out,
            mostly_for: status.mostly_for.map(|why| why.to_string()),
        }
    }

    /// The clock is not, unless its stamps were mended.
    pub(crate) fn is_worth_listing(&self) -> bool {
        self.name != "clock" || self.is_not_as_stated
    }

    /// `None` if it was never compared.
    pub(crate) fn fits(&self) -> Option<bool> {
        self.mean_normalized_innovation.map(|mean| mean <= FITS_UP_TO)
    }

    /// As in "fits (innovation 0.31)".
    pub(crate) fn fit_in_words(&self) -> Option<String> {
        let verb = if self.fits()? { "fits" } else { "does not fit" };
        Some(format!("{verb} (innovation {:.2})", self.mean_normalized_innovation?))
    }

    /// The main reason, unless it was left out only briefly.
    pub(crate) fn long_left_out_for(&self) -> Option<&str> {
        self.mostly_for.as_deref().filter(|_| self.seconds_left_out >= BRIEF_SECONDS)
    }

    /// One line for the printed summary.
    pub(crate) fn line(&self) -> String {
        let used = match self.last_used_after_seconds {
            Some(seconds) => format!("last used at {seconds:.1} s"),
            None => "never used".to_owned(),
        };
        let why = self.long_left_out_for();
        let left_out = why.map(|why| format!("left out for {:.1} s ({why})", self.seconds_left_out));
        let noise = self.is_not_as_stated.then(|| format!("measured {}", self.noise_in_words));
        let parts: Vec<_> =
            [self.fit_in_words(), Some(used), left_out, noise].into_iter().flatten().collect();
        format!("{}: {}", self.name, parts.join(", "))
    }
}

fn in_words(noise: &Noise) -> String {
    match *noise {
        Noise::Imu { gyro_noise_density, accel_noise_density, .. } => {
            format!(
                "gyro {gyro_noise_density:.1e} rad/s/√Hz, accelerometer {accel_noise_density:.1e} m/s²/√Hz"
            )
        }
        Noise::Radar { range_sigma, azimuth_sigma, elevation_sigma, doppler_sigma, doppler_step, .. } => {
            let [azimuth, elevation] = [azimuth_sigma, elevation_sigma].map(f64::to_degrees);
            let steps =
                if doppler_step > 0.0 { format!(" in steps of {doppler_step:.3}") } else { String::new() };
            format!(
                "range {range_sigma:.2} m, azimuth {azimuth:.2}°, elevation {elevation:.2}°, Doppler {doppler_sigma:.3} m/s{steps}"
            )
        }
        Noise::Speed { speed_sigma, .. } => format!("{speed_sigma:.3} m/s"),
        Noise::Clock { steps, last_step, respaced_samples, .. } => {
            let stepped = (steps > 0).then(|| format!("steps: {steps}, the last by {last_step:+.3} s"));
            let respaced = (respaced_samples > 0).then(|| format!("{respaced_samples} stamps in bursts"));
            stepped
                .into_iter()
                .chain(respaced)
                .reduce(|a, b| format!("{a}, {b}"))
                .unwrap_or_else(|| "even".to_owned())
        }
        _ => String::new(),
    }
}

fn is_not_as_stated(status: &SourceStatus, rig: &Rig) -> bool {
    let exceeds = |pairs: &[(f64, f64)]| pairs.iter().any(|(measured, stated)| *measured > 1.5 * stated);
    match (status.noise, status.source) {
        (Noise::Imu { gyro_noise_density: gyro, accel_noise_density: accel, .. }, _) => {
            exceeds(&[(gyro, rig.imu.gyro_noise_density), (accel, rig.imu.accel_noise_density)])
        }
        (
            Noise::Radar { range_sigma, azimuth_sigma, elevation_sigma, doppler_sigma, doppler_step, .. },
            Source::Radar(index),
        ) => rig.radars.get(index).is_some_and(|stated| {
            exceeds(&[
                (range_sigma, stated.range_sigma),
                (azimuth_sigma, stated.azimuth_sigma),
                (elevation_sigma, stated.elevation_sigma),
                (doppler_sigma.max(doppler_step), stated.doppler_sigma),
            ])
        }),
        (Noise::Speed { speed_sigma, .. }, Source::Wheel) => {
            rig.wheel.is_some_and(|stated| exceeds(&[(speed_sigma, stated.speed_sigma)]))
        }
        (Noise::Clock { steps, respaced_samples, .. }, _) => steps + respaced_samples > 0,
        _ => false,
    }
}

impl Resets {
    pub(crate) fn new(estimator: &Estimator, start: Stamp) -> Self {
        let summarise = |reset: &Reset| ResetSummary {
            after_seconds: reset.stamp.seconds_since(start),
            cause: reset.cause.to_string(),
            position_jump: reset.position_jump.norm(),
            velocity_jump: reset.velocity_jump.norm(),
            heading_jump_deg: reset.heading_jump.to_degrees(),
        };
        Self { count: estimator.reset_count(), latest: estimator.resets().iter().map(summarise).collect() }
    }

    /// One line for the printed summary, if there were any.
    pub(crate) fn line(&self) -> Option<String> {
        let ResetSummary { after_seconds, cause, position_jump, velocity_jump, .. } =
            self.latest.iter().max_by(|a, b| a.position_jump.total_cmp(&b.position_jump))?;
        let among = if self.count > self.latest.len() as u64 { " of the latest" } else { "" };
        Some(format!(
            "{}; the largest{among} by {position_jump:.2} m and {velocity_jump:.2} m/s, at {after_seconds:.1} s ({cause})",
            self.count
        ))
    }
}

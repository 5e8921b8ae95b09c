//! The public data sets SNAIL and HeRCULES, recognised by their layout and read with their own calibration.

pub(crate) mod hercules;
mod imu;
mod scans;
pub(crate) mod snail;

use std::path::{Path, PathBuf};

use radodo_geometry::Pose;
use radodo_sensors::{Radar, Rig};

use crate::rig::RigFile;
use crate::{Error, Trajectory};

/// Calibration files are a few lines long.
const MAX_CALIBRATION_BYTES: usize = 1 << 20;

/// Both data sets have a Continental ARS548. Its data sheet promises far better elevation than real scans show.
fn ars548(name: &str, body_from_radar: Pose) -> Radar {
    let mut radar = Radar::new(name, body_from_radar);
    radar.fov_azimuth = 120_f64.to_radians();
    radar.fov_elevation = 50_f64.to_radians();
    radar.max_range = 300.0;
    radar.range_sigma = 0.15;
    radar.azimuth_sigma = 0.5_f64.to_radians();
    radar.elevation_sigma = 2_f64.to_radians();
    radar.doppler_sigma = 0.04;
    radar
}

/// The rig of a data set, which has one radar. `calibration` is blamed if the rig is not physical.
fn preset(
    calibration: &Path,
    radar: Radar,
    gyro_noise_density: f64,
    gyro_bias_sigma: f64,
) -> Result<RigFile, Error> {
    let mut rig = Rig::new(vec![radar]);
    rig.imu.gyro_noise_density = gyro_noise_density;
    rig.imu.gyro_bias_sigma = gyro_bias_sigma;
    // A moving car shakes an accelerometer far more than its own noise does.
    rig.imu.accel_noise_density = 1e-2;
    rig.validate().map_err(|cause| Error::invalid(calibration, cause))?;
    Ok(RigFile::new(rig))
}

/// Turns the poses of a sensor into those of the body.
fn move_to_body(trajectory: &mut Trajectory, body_from_sensor: &Pose) {
    let sensor_from_body = body_from_sensor.inverse();
    trajectory.poses.iter_mut().for_each(|pose| pose.world_from_body *= sensor_from_body);
}

/// The shallowest entries called `name`, in any letter case, at most `depth` folders below `folder`.
fn search(folder: &Path, name: &str, depth: usize) -> Vec<PathBuf> {
    let (mut found, mut level) = (Vec::new(), vec![folder.to_owned()]);
    for _ in 0..=depth {
        let mut below = Vec::new();
        for entry in level.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten() {
            if entry.file_name().eq_ignore_ascii_case(name) {
                found.push(entry.path());
            } else if entry.file_type().is_ok_and(|kind| !kind.is_file()) && entry.file_name() != "__MACOSX" {
                below.push(entry.path());
            }
        }
        if !found.is_empty() {
            break;
        }
        level = below;
    }
    found.sort();
    found
}

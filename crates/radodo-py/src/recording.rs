//! A recording's samples as flat arrays.

use std::path::{Path, PathBuf};

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use radodo::io::{Content, Error, Recording};
use radodo::sensors::Sample;

use crate::guard::{detached, failed, listen};

/// The stamps of one kind of row, and its other numbers.
#[derive(Default)]
struct Rows(Vec<i64>, Vec<f64>);

impl Rows {
    fn add<'a>(&mut self, stamp: radodo::geometry::Stamp, values: impl IntoIterator<Item = &'a f64>) {
        self.0.push(stamp.nanos());
        self.1.extend(values);
    }
}

#[derive(Default)]
struct Contents {
    rig: String,
    warnings: Vec<String>,
    /// Of each sample in turn: 0 for the IMU, 1 for the wheels, 2 for a scan.
    kinds: Vec<u8>,
    imu: Rows,
    wheel: Rows,
    /// The radar's index, and the count of detections.
    scans: Rows,
    detections: Vec<f64>,
    truth: Rows,
}

impl Contents {
    fn read(path: &Path, rig: Option<&Path>) -> Result<Self, Error> {
        let recording = Recording::open(path, rig)?;
        let mut all = Self { rig: recording.rig_toml(recording.rig()), ..Self::default() };
        let mut samples = recording.samples()?;
        for sample in samples.by_ref() {
            all.add(&sample?);
            listen();
        }
        let truth = recording.ground_truth()?.unwrap_or_default();
        for pose in truth.poses.iter().filter(|_| truth.content() == Content::Poses) {
            let (position, rotation) = (pose.world_from_body.translation, pose.world_from_body.rotation);
            all.truth.add(pose.stamp, position.vector.iter().chain(&rotation.coords));
        }
        all.warnings = samples.warnings().iter().chain(&truth.warnings).map(ToString::to_string).collect();
        Ok(all)
    }

    fn add(&mut self, sample: &Sample) {
        match sample {
            Sample::Imu(imu) => {
                self.kinds.push(0);
                self.imu.add(imu.stamp, imu.specific_force.iter().chain(&imu.angular_rate));
            }
            Sample::Wheel(wheel) => {
                self.kinds.push(1);
                self.wheel.add(wheel.stamp, [&wheel.speed]);
            }
            Sample::Scan(scan) => {
                self.kinds.push(2);
                self.scans.add(scan.stamp, &[scan.radar as f64, scan.detections.len() as f64]);
                for seen in &scan.detections {
                    let [elevation, rcs] = [seen.elevation, seen.rcs].map(|value| value.unwrap_or(f64::NAN));
                    self.detections.extend([seen.range, seen.azimuth, seen.doppler, elevation, rcs]);
                }
            }
            _ => {}
        }
    }
}

/// Reads a whole recording.
#[pyfunction]
#[pyo3(signature = (path, rig))]
pub(crate) fn read(py: Python<'_>, path: PathBuf, rig: Option<PathBuf>) -> PyResult<Bound<'_, PyDict>> {
    let all = detached(py, || Contents::read(&path, rig.as_deref()).map_err(failed))?;
    let parts = PyDict::new(py);
    for (key, Rows(stamps, values)) in
        [("imu", all.imu), ("wheel", all.wheel), ("scans", all.scans), ("truth", all.truth)]
    {
        parts.set_item(key, (stamps.into_pyarray(py), values.into_pyarray(py)))?;
    }
    parts.set_item("detections", all.detections.into_pyarray(py))?;
    parts.set_item("kinds", all.kinds.into_pyarray(py))?;
    parts.set_item("rig", all.rig)?;
    parts.set_item("warnings", all.warnings)?;
    Ok(parts)
}

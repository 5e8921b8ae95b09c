//! The streaming estimator.

use std::ffi::OsString;
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use radodo::geometry::Stamp;
use radodo::geometry::nalgebra::Vector3;
use radodo::odometry::{self, Saved, Source};
use radodo::sensors::{Detection, ImuSample, Sample, Scan, WheelSample};
use serde_json::json;

use crate::arrays::{Array, array, from_pose, from_states, to_pose};
use crate::guard::{detached, failed, guarded, invalid, listen};

/// The states of the scans that were completed, and the reason for the first sample that was skipped.
type Pushed<'py> = PyResult<(Bound<'py, PyDict>, Option<String>)>;
/// The stamp, the health, and the arrays of `radodo.FrameState` in its order.
type FrameState<'py> = (i64, String, [Array<'py>; 5]);

/// Wrapped by `radodo.Estimator`. A pose is 16 numbers, row by row.
#[pyclass(module = "radodo._native")]
pub(crate) struct Estimator {
    inner: odometry::Estimator,
    /// Set while it is being changed, and so for good by a panic.
    is_poisoned: bool,
    #[pyo3(get)]
    radars: Vec<String>,
}

impl Estimator {
    fn sound(&self) -> PyResult<&odometry::Estimator> {
        match self.is_poisoned {
            true => Err(PyRuntimeError::new_err("an earlier bug has spoilt this estimator")),
            false => Ok(&self.inner),
        }
    }

    fn change<T>(&mut self, work: impl FnOnce(&mut odometry::Estimator) -> T) -> PyResult<T> {
        self.sound()?;
        self.is_poisoned = true;
        let result = guarded(|| Ok(work(&mut self.inner)))?;
        self.is_poisoned = false;
        Ok(result)
    }

    fn push<'py>(&mut self, py: Python<'py>, samples: Vec<Sample>) -> Pushed<'py> {
        let (mut states, mut skipped) = (Vec::new(), None);
        detached(py, || {
            for sample in &samples {
                self.change(|inner| match inner.push(sample) {
                    Ok(scans) => states.extend(scans.iter().map(|scan| scan.state)),
                    Err(reason) => skipped = skipped.or(Some(reason)),
                })?;
                listen();
            }
            Ok(())
        })?;
        Ok((from_states(py, &states)?, skipped.map(|reason| reason.to_string())))
    }
}

#[pymethods]
impl Estimator {
    /// `rig` is a rig file's text, or else its path. `options` are those of the command.
    #[new]
    #[pyo3(signature = (rig, options, saved))]
    fn new(rig: PathBuf, options: Vec<OsString>, saved: Option<&str>) -> PyResult<Self> {
        guarded(|| {
            let rig = match rig.to_str().filter(|text| text.contains('\n')) {
                Some(text) => radodo::io::parse_rig(text),
                None => radodo::io::read_rig(&rig),
            };
            let (rig, settings) =
                (rig.map_err(failed)?, radodo_cli::hosted::settings(options).map_err(failed)?);
            let inner = match saved.map(Saved::from_json).transpose().map_err(invalid)? {
                Some(saved) => odometry::Estimator::from_saved(&rig, &settings, &saved),
                None => odometry::Estimator::new(&rig, &settings),
            };
            Ok(Self {
                inner: inner.map_err(invalid)?,
                is_poisoned: false,
                radars: rig.radars.into_iter().map(|radar| radar.name).collect(),
            })
        })
    }

    fn copy(&self) -> PyResult<Self> {
        guarded(|| Ok(Self { inner: self.sound()?.clone(), is_poisoned: false, radars: self.radars.clone() }))
    }

    fn push_imu<'py>(
        &mut self,
        stamps: PyReadonlyArray1<'py, i64>,
        rows: PyReadonlyArray1<f64>,
    ) -> Pushed<'py> {
        let sample = |(stamp, &[ax, ay, az, gx, gy, gz]): (&i64, &[f64; 6])| {
            Sample::Imu(ImuSample::new(
                Stamp::from_nanos(*stamp),
                Vector3::new(ax, ay, az),
                Vector3::new(gx, gy, gz),
            ))
        };
        self.push(
            stamps.py(),
            stamps.as_slice()?.iter().zip(rows.as_slice()?.as_chunks().0).map(sample).collect(),
        )
    }

    fn push_wheel<'py>(
        &mut self,
        stamps: PyReadonlyArray1<'py, i64>,
        speeds: PyReadonlyArray1<f64>,
    ) -> Pushed<'py> {
        let sample =
            |(stamp, speed): (&i64, &f64)| Sample::Wheel(WheelSample::new(Stamp::from_nanos(*stamp), *speed));
        self.push(stamps.py(), stamps.as_slice()?.iter().zip(speeds.as_slice()?).map(sample).collect())
    }

    fn push_scan<'py>(&mut self, stamp: i64, radar: usize, rows: PyReadonlyArray1<'py, f64>) -> Pushed<'py> {
        let detection = |&[range, azimuth, doppler, elevation, rcs]: &[f64; 5]| {
            let seen = Detection::new(range, azimuth, (!elevation.is_nan()).then_some(elevation), doppler);
            if rcs.is_nan() { seen } else { seen.with_rcs(rcs) }
        };
        let detections = rows.as_slice()?.as_chunks().0.iter().map(detection).collect();
        self.push(rows.py(), vec![Sample::Scan(Scan::new(Stamp::from_nanos(stamp), radar, detections))])
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        from_states(
            py,
            &detached(py, || {
                self.change(|inner| inner.finish().iter().map(|scan| scan.state).collect::<Vec<_>>())
            })?,
        )
    }

    fn state<'py>(&self, py: Python<'py>, frame: [f64; 16]) -> PyResult<Option<FrameState<'py>>> {
        Ok(guarded(|| Ok(self.sound()?.state_of(&to_pose(frame)?)))?.map(|state| {
            let arrays = [
                from_pose(py, &state.world_from_frame),
                from_pose(py, &state.odom_from_frame),
                array(py, state.velocity_in_frame.iter().copied()),
                array(py, state.angular_rate_in_frame.iter().copied()),
                array(py, state.covariance.iter().copied()),
            ];
            (state.stamp.nanos(), state.health.to_string(), arrays)
        }))
    }

    fn motion<'py>(
        &self,
        py: Python<'py>,
        frame: [f64; 16],
        earlier: i64,
        later: i64,
    ) -> PyResult<Option<(Array<'py>, Array<'py>, String)>> {
        let [earlier, later] = [earlier, later].map(Stamp::from_nanos);
        Ok(guarded(|| Ok(self.sound()?.motion_of(&to_pose(frame)?, earlier, later)))?.map(|motion| {
            let covariance = array(py, motion.covariance.iter().copied());
            (from_pose(py, &motion.earlier_from_later), covariance, motion.health.to_string())
        }))
    }

    fn rear_axle<'py>(&self, py: Python<'py>) -> PyResult<Option<Array<'py>>> {
        guarded(|| Ok(self.sound()?.body_from_rear_axle().map(|pose| from_pose(py, &pose))))
    }

    #[pyo3(signature = (pose))]
    fn reset(&mut self, pose: Option<[f64; 16]>) -> PyResult<()> {
        match pose.map(to_pose).transpose()? {
            Some(pose) => self.change(|inner| inner.reset_to(&pose))?.map_err(invalid),
            None => self.change(odometry::Estimator::reset),
        }
    }

    fn advance_clock(&mut self, now: i64) -> PyResult<()> {
        self.change(|inner| inner.advance_clock(Stamp::from_nanos(now)))
    }

    /// For the test of the guard, since no input is known to cause a panic.
    fn panic(&mut self) -> PyResult<()> {
        self.change(|_| panic!("on purpose"))
    }

    fn save(&self) -> PyResult<String> {
        guarded(|| Ok(self.sound()?.save().to_json()))
    }

    /// As JSON.
    fn calibration(&self) -> PyResult<String> {
        guarded(|| Ok(json!(self.sound()?.calibration()).to_string()))
    }

    /// `radodo.Status`, as JSON.
    fn status(&self) -> PyResult<String> {
        guarded(|| {
            let left_out = self.sound()?.sources().filter_map(|status| {
                let name = match status.source {
                    Source::Radar(index) => format!("radar {}", self.radars[index]),
                    other => format!("{other:?}").to_lowercase(),
                };
                Some((name, json!(status.left_out?)))
            });
            let status = json!({
                "lost": self.sound()?.loss().map(|loss| loss.cause.to_string()),
                "left_out": left_out.collect::<serde_json::Map<_, _>>(),
                "skipped": self.sound()?.skipped(),
                "resets": self.sound()?.reset_count(),
            });
            Ok(status.to_string())
        })
    }
}

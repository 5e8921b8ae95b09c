//! What goes in: samples, the time, and resets.

use radodo_geometry::Stamp;
use radodo_odometry::{SampleError, ScanEstimate, State};
use radodo_sensors::{Detection, ImuSample, Sample, Scan, WheelSample};

use crate::RADODO_MAX_DETECTIONS;
use crate::code::RadodoCode;
use crate::handle::RadodoEstimator;
use crate::pointers::{known_size, not_null, read};
use crate::pose::{RadodoPose, optional_pose};

/// One reading of the IMU.
#[repr(C)]
pub(crate) struct RadodoImu {
    pub(crate) size: usize,
    pub(crate) stamp_ns: i64,
    /// In m/s^2: 9.8 upward at rest.
    pub(crate) specific_force: [f64; 3],
    /// In rad/s.
    pub(crate) angular_rate: [f64; 3],
}

/// The speed of the middle of the rear axle, as the wheels report it.
#[repr(C)]
pub(crate) struct RadodoWheel {
    pub(crate) size: usize,
    pub(crate) stamp_ns: i64,
    /// In m/s: negative in reverse.
    pub(crate) speed: f64,
}

/// One reflection, in the frame of its radar: x along the boresight, y left, z up. The scan holds its size.
#[repr(C)]
pub(crate) struct RadodoDetection {
    /// In metres.
    pub(crate) range: f64,
    /// In radians, growing to the left.
    pub(crate) azimuth: f64,
    /// In radians, growing upward.
    pub(crate) elevation: f64,
    /// Range rate in m/s: negative when closing.
    pub(crate) doppler: f64,
    /// In dBsm, or any other measure of strength.
    pub(crate) rcs: f64,
}

/// What one radar detected in one cycle.
#[repr(C)]
pub(crate) struct RadodoScan {
    pub(crate) size: usize,
    /// The radar's own stamp, before the rig's `time_offset` is added.
    pub(crate) stamp_ns: i64,
    /// Its index in the rig.
    pub(crate) radar: usize,
    /// Null is allowed for an empty scan.
    pub(crate) detections: *const RadodoDetection,
    pub(crate) detection_count: usize,
    /// `sizeof(RadodoDetection)`.
    pub(crate) detection_size: usize,
    /// Zero where the radar does not measure elevation. That field is then ignored.
    pub(crate) has_elevation: u32,
    /// Likewise for `rcs`.
    pub(crate) has_rcs: u32,
}

impl RadodoScan {
    unsafe fn copy_to(&self, scan: &mut Scan) -> Result<(), RadodoCode> {
        known_size::<RadodoDetection>(self.detection_size, "detection")?;
        if self.detection_count > RADODO_MAX_DETECTIONS {
            return Err(RadodoCode::BadSize.because("`detection_count` exceeds RADODO_MAX_DETECTIONS"));
        }
        if self.detection_count > 0 {
            not_null(self.detections, "detections")?;
        }
        (scan.stamp, scan.radar) = (Stamp::from_nanos(self.stamp_ns), self.radar);
        scan.detections.clear();
        scan.detections.extend((0..self.detection_count).map(|index| {
            let seen = unsafe { &*self.detections.add(index) };
            let elevation = (self.has_elevation != 0).then_some(seen.elevation);
            let detection = Detection::new(seen.range, seen.azimuth, elevation, seen.doppler);
            if self.has_rcs != 0 { detection.with_rcs(seen.rcs) } else { detection }
        }));
        Ok(())
    }
}

fn kept(scan: &ScanEstimate) -> (State, usize) {
    (scan.state, scan.radar)
}

fn push(this: &mut RadodoEstimator, sample: &Sample) -> Result<(), RadodoCode> {
    let scans = this.inner.push(sample).map_err(|error| match error {
        SampleError::BadValue => RadodoCode::BadValue.because(error),
        SampleError::UnknownSensor => RadodoCode::UnknownSensor.because(error),
        _ => RadodoCode::BadStamp.because(error),
    })?;
    this.completed.extend(scans.iter().map(kept));
    Ok(())
}

/// Takes in a reading of the IMU. A failure of any push means only that this sample was skipped.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_push_imu(
    estimator: *mut RadodoEstimator,
    imu: *const RadodoImu,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::change(estimator, |this| {
            let RadodoImu { stamp_ns, specific_force, angular_rate, .. } = read(imu, "imu")?;
            let sample =
                ImuSample::new(Stamp::from_nanos(stamp_ns), specific_force.into(), angular_rate.into());
            push(this, &Sample::Imu(sample))
        })
    }
}

/// Takes in a wheel speed, up to the setting `max_delay` late.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_push_wheel(
    estimator: *mut RadodoEstimator,
    wheel: *const RadodoWheel,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::change(estimator, |this| {
            let RadodoWheel { stamp_ns, speed, .. } = read(wheel, "wheel")?;
            push(this, &Sample::Wheel(WheelSample::new(Stamp::from_nanos(stamp_ns), speed)))
        })
    }
}

/// Takes in a scan, up to the setting `max_delay` late. The detections are copied.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_push_scan(
    estimator: *mut RadodoEstimator,
    scan: *const RadodoScan,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::change(estimator, |this| {
            read(scan, "scan")?.copy_to(&mut this.scan)?;
            let flawed = this.scan.detections.iter().filter(|seen| !seen.is_finite()).count();
            let sample =
                Sample::Scan(std::mem::replace(&mut this.scan, Scan::new(Stamp::default(), 0, Vec::new())));
            let result = push(this, &sample);
            if let Sample::Scan(scan) = sample {
                this.scan = scan;
            }
            if result.is_ok() && flawed > 0 {
                let reason = format_args!("detections that are not finite were left out: {flawed}");
                return Err(RadodoCode::BadDetections.because(reason));
            }
            result
        })
    }
}

/// Ends a recording: completes the scans that are held back.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_finish(estimator: *mut RadodoEstimator) -> RadodoCode {
    unsafe {
        RadodoEstimator::change(estimator, |this| {
            this.completed.extend(this.inner.finish().iter().map(kept));
            Ok(())
        })
    }
}

/// Tells the time on the IMU's clock, from a timer, so that the health shows it when all input stops.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_advance_clock(
    estimator: *mut RadodoEstimator,
    now_ns: i64,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::change(estimator, |this| {
            this.inner.advance_clock(Stamp::from_nanos(now_ns));
            Ok(())
        })
    }
}

/// Forgets the drive and the clock. Only the odometry pose goes on. This allocates.
///
/// The next first pose has the position and heading of `world_from_body`, or those of the origin if that is null.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_reset(
    estimator: *mut RadodoEstimator,
    world_from_body: *const RadodoPose,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::change(estimator, |this| {
            match optional_pose(world_from_body, "world_from_body")? {
                Some(first) => {
                    this.inner.reset_to(&first).map_err(|error| RadodoCode::BadValue.because(error))?
                }
                None => this.inner.reset(),
            }
            Ok(())
        })
    }
}

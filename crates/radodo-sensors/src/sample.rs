//! What the sensors deliver.

use nalgebra::Vector3;
use radodo_geometry::Stamp;

/// One reading of the IMU, whose frame is the body frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ImuSample {
    /// When it was measured. The IMU's clock is the common one.
    pub stamp: Stamp,
    /// In m/s²: 9.8 upward at rest.
    pub specific_force: Vector3<f64>,
    /// In rad/s.
    pub angular_rate: Vector3<f64>,
}

impl ImuSample {
    /// A reading in m/s² and rad/s.
    pub fn new(stamp: Stamp, specific_force: Vector3<f64>, angular_rate: Vector3<f64>) -> Self {
        Self { stamp, specific_force, angular_rate }
    }

    /// Whether no value is NaN or infinite.
    pub fn is_finite(&self) -> bool {
        self.specific_force.iter().chain(&self.angular_rate).all(|value| value.is_finite())
    }
}

/// One reflection, in the frame of its radar: x along the boresight, y left, z up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// In metres.
    pub range: f64,
    /// In radians, growing to the left.
    pub azimuth: f64,
    /// In radians, growing upward. `None` where the radar does not measure it, which is not zero.
    pub elevation: Option<f64>,
    /// Range rate in m/s: negative when closing.
    pub doppler: f64,
    /// Radar cross-section in dBsm, or any other measure of strength.
    pub rcs: Option<f64>,
}

impl Detection {
    /// A detection in polar form, of unknown strength.
    pub fn new(range: f64, azimuth: f64, elevation: Option<f64>, doppler: f64) -> Self {
        Self { range, azimuth, elevation, doppler, rcs: None }
    }

    /// A detection in Cartesian form; `z` is `None` where the radar measures no elevation.
    pub fn from_cartesian(x: f64, y: f64, z: Option<f64>, doppler: f64) -> Self {
        let level = x.hypot(y);
        Self::new(z.map_or(level, |z| level.hypot(z)), y.atan2(x), z.map(|z| z.atan2(level)), doppler)
    }

    /// The same detection with a strength.
    #[must_use]
    pub fn with_rcs(self, rcs: f64) -> Self {
        Self { rcs: Some(rcs), ..self }
    }

    /// The unit vector towards it; in the radar's x–y plane where elevation is not measured.
    #[inline]
    pub fn direction_in_radar(&self) -> Vector3<f64> {
        let (sin_azimuth, cos_azimuth) = self.azimuth.sin_cos();
        let (sin_elevation, cos_elevation) = self.elevation.map_or((0.0, 1.0), f64::sin_cos);
        Vector3::new(cos_elevation * cos_azimuth, cos_elevation * sin_azimuth, sin_elevation)
    }

    /// Whether no value is NaN or infinite.
    #[inline]
    pub fn is_finite(&self) -> bool {
        [self.range, self.azimuth, self.elevation.unwrap_or(0.0), self.doppler, self.rcs.unwrap_or(0.0)]
            .iter()
            .all(|value| value.is_finite())
    }
}

/// What one radar detected in one cycle. It may be empty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scan {
    /// The radar's own stamp, before [`Radar::time_offset`](crate::Radar::time_offset) is added.
    pub stamp: Stamp,
    /// The radar's index in [`Rig::radars`](crate::Rig::radars).
    pub radar: usize,
    /// In any order.
    pub detections: Vec<Detection>,
}

impl Scan {
    /// A scan of the rig's radar number `radar`.
    pub fn new(stamp: Stamp, radar: usize, detections: Vec<Detection>) -> Self {
        Self { stamp, radar, detections }
    }
}

/// The speed of the middle of the rear axle, as the wheels report it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WheelSample {
    /// When it was measured, on the IMU's clock.
    pub stamp: Stamp,
    /// In m/s: negative in reverse.
    pub speed: f64,
}

impl WheelSample {
    /// A reading in m/s.
    pub fn new(stamp: Stamp, speed: f64) -> Self {
        Self { stamp, speed }
    }
}

/// A sample of any sensor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Sample {
    /// From the IMU.
    Imu(ImuSample),
    /// From a radar.
    Scan(Scan),
    /// From the wheels.
    Wheel(WheelSample),
}

impl Sample {
    /// The sensor's own stamp.
    pub fn stamp(&self) -> Stamp {
        match self {
            Self::Imu(sample) => sample.stamp,
            Self::Scan(scan) => scan.stamp,
            Self::Wheel(sample) => sample.stamp,
        }
    }
}

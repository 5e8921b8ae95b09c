//! What a check gives.

use std::fmt;

use serde::Serialize;

/// What a recording holds, and what is wrong with it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The IMU, the wheels if the rig has them, and the radars.
    pub streams: Vec<Stream>,
    /// The fatal ones first.
    pub findings: Vec<Finding>,
}

impl Report {
    /// Whether an estimate from this input would be wrong.
    pub fn is_fatal(&self) -> bool {
        self.findings.iter().any(Finding::is_fatal)
    }
}

/// The samples of one sensor. Times are seconds on the IMU's clock.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stream {
    /// `imu`, `wheel`, or `radar` and its name.
    pub sensor: String,
    /// Readings or scans.
    pub samples: u64,
    /// The first stamp.
    pub start: f64,
    /// From the first stamp to the latest, without the steps of its clock.
    pub duration: f64,
    /// The usual rate in Hz, gaps left out.
    pub rate: Option<f64>,
    /// How many intervals are longer than five usual ones.
    pub gaps: u64,
    /// The longest interval.
    pub longest_interval: f64,
    /// For a radar, the mean number of detections in a scan.
    pub detections_per_scan: Option<f64>,
    /// For a radar, its mounting in words, such as `3.6 m ahead, looking 45° left`.
    pub mounting: Option<String>,
    /// For a radar, whether the motion bore out its sign, unit, mounting and clock.
    /// `false` without a finding means that there was too little motion, or too loose a fit, to tell.
    pub confirmed: Option<bool>,
}

/// One thing that is wrong. It prints as a sentence with its remedy.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// Its kind.
    pub fault: Fault,
    /// Whether it spoils the estimate.
    pub severity: Severity,
    /// As in [`Stream::sensor`], or `vehicle`.
    pub sensor: String,
    /// What the data shows.
    pub message: String,
    /// What to change, with the key of the rig file.
    pub remedy: String,
}

impl Finding {
    /// Whether it spoils the estimate.
    pub fn is_fatal(&self) -> bool {
        self.severity == Severity::Fatal
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}. To mend it, {}.", self.sensor, self.message, self.remedy)
    }
}

/// How much a [`Finding`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Severity {
    /// An estimate would be wrong.
    Fatal,
    /// An estimate may be worse than it could be.
    Warning,
}

/// The kind of a [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fault {
    /// A sensor has no usable samples.
    NoData,
    /// Stamps stand still, go backward, jump or come in batches.
    Stamps,
    /// The rate is not that of such a sensor.
    Rate,
    /// The IMU pauses, or a sensor covers only a part of the recording.
    Gap,
    /// A sensor's stamps do not overlap the IMU's.
    ClockOverlap,
    /// A sensor's stamps are further from the IMU's than calibration reaches.
    TimeOffset,
    /// Acceleration is not in m/s², or lacks gravity.
    AccelUnit,
    /// The gyro is not in rad/s.
    GyroUnit,
    /// The gyro turns against the motion.
    GyroSign,
    /// Azimuth or elevation is not in radians.
    AngleUnit,
    /// Range is not in metres.
    LengthUnit,
    /// Many detections lie outside the stated field of view.
    FieldOfView,
    /// Elevation is always zero, which claims more than leaving it out.
    ZeroElevation,
    /// Doppler is positive when closing.
    DopplerSign,
    /// Doppler is not in m/s.
    DopplerUnit,
    /// The platform's own motion has been taken out of the Doppler.
    DopplerCompensated,
    /// What is read as Doppler fits no motion through a static world.
    NotDoppler,
    /// A radar, or the IMU, is not turned as the rig says.
    Mounting,
    /// The car does not drive along the stated direction.
    VehicleForward,
    /// Wheel speed has another unit or sign.
    WheelSpeed,
    /// The IMU shakes, freezes, lacks axes, or has a large offset or error of scale.
    ImuReadings,
    /// Doppler wraps at a speed that the rig does not state.
    DopplerWrap,
    /// Doppler comes in coarse steps.
    DopplerSteps,
}

/// Collects the findings about one sensor.
pub(crate) struct Notes<'a> {
    pub(crate) sensor: &'a str,
    pub(crate) findings: &'a mut Vec<Finding>,
}

impl Notes<'_> {
    pub(crate) fn add(
        &mut self,
        is_fatal: bool,
        fault: Fault,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) {
        let severity = if is_fatal { Severity::Fatal } else { Severity::Warning };
        let (sensor, message, remedy) = (self.sensor.to_owned(), message.into(), remedy.into());
        self.findings.push(Finding { fault, severity, sensor, message, remedy });
    }

    pub(crate) fn fatal(&mut self, fault: Fault, message: impl Into<String>, remedy: impl Into<String>) {
        self.add(true, fault, message, remedy);
    }

    pub(crate) fn warn(&mut self, fault: Fault, message: impl Into<String>, remedy: impl Into<String>) {
        self.add(false, fault, message, remedy);
    }

    /// Whether nothing fatal is known of this sensor, so that further tests of it mean something.
    pub(crate) fn is_usable(&self) -> bool {
        !self.findings.iter().any(|finding| finding.is_fatal() && finding.sensor == self.sensor)
    }
}

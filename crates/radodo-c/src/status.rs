//! What the estimator says of itself: a loss, its resets, each source's standing, and the calibration.

use radodo_geometry::Stamp;
use radodo_odometry::{Exclusion, LossCause, Source};

use crate::code::RadodoCode;
use crate::handle::RadodoEstimator;
use crate::output::available;
use crate::pointers::fill;

/// The likely cause for which the estimate is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub(crate) enum RadodoLoss {
    /// It is not lost.
    None = 0,
    /// One that this header has no name for.
    Other = 1,
    NoImu = 2,
    NoScans = 3,
    EmptyScans = 4,
    /// The detections do not fit the motion that the IMU measures.
    Disagreement = 5,
}

/// Whether the estimate is lost, and how it has jumped.
#[repr(C)]
pub(crate) struct RadodoStatus {
    pub(crate) size: usize,
    /// How often the best estimate has been reset. A caller that takes differences of it watches this number.
    pub(crate) reset_count: u64,
    /// At the last reset: along the world's axes, in metres.
    pub(crate) position_jump: [f64; 3],
    /// At the last reset: along the body's axes, in m/s.
    pub(crate) velocity_jump: [f64; 3],
    /// At the last reset: about the world's z axis, in radians.
    pub(crate) heading_jump: f64,
    /// While it is lost, the last instant at which it was sound.
    pub(crate) lost_since_ns: i64,
    pub(crate) loss: RadodoLoss,
}

/// Something that the estimate rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub(crate) enum RadodoSourceKind {
    /// One that this header has no name for.
    Other = 0,
    Imu = 1,
    Radar = 2,
    Wheel = 3,
    /// That the rear axle does not slip sideways.
    Axle = 4,
    /// The stamps.
    Clock = 5,
}

/// Why a source is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub(crate) enum RadodoExclusion {
    /// It is in use.
    None = 0,
    /// A reason that this header has no name for.
    Other = 1,
    Silent = 2,
    /// Its scans are empty.
    Empty = 3,
    /// It repeats one reading: it is frozen, or clips.
    Stuck = 4,
    /// No more of its detections fit a static world than would by chance.
    NoStaticWorld = 5,
    /// It contradicts the other sources.
    Misfit = 6,
    /// It cannot be used until the motion is known.
    Waiting = 7,
}

/// How one source stands.
#[repr(C)]
pub(crate) struct RadodoSource {
    pub(crate) size: usize,
    pub(crate) kind: RadodoSourceKind,
    pub(crate) left_out: RadodoExclusion,
    /// For a radar, its index in the rig.
    pub(crate) radar: usize,
    /// Its squared innovation over the expected variance, of late. Up to about 2 it fits. NaN where there is none.
    pub(crate) normalized_innovation: f64,
    /// 1 in full, 0 while it is left out.
    pub(crate) weight: f64,
    /// When it last reached the filter, or `INT64_MIN`.
    pub(crate) last_used_ns: i64,
}

/// What is known of one radar. A number that the motion has not revealed yet is the prior's.
#[repr(C)]
pub(crate) struct RadodoCalibration {
    pub(crate) size: usize,
    /// The correction to the mounting that this drive started from, about the radar's own axes, in radians.
    pub(crate) rotation: [f64; 3],
    pub(crate) rotation_sigma: [f64; 3],
    /// The seconds to add to its stamps, the rig's own offset included.
    pub(crate) time_offset: f64,
    pub(crate) time_offset_sigma: f64,
}

/// Whether the estimate is lost, and how it has jumped.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_status(
    estimator: *const RadodoEstimator,
    out: *mut RadodoStatus,
) -> RadodoCode {
    let status = |this: &RadodoEstimator| {
        let (loss, reset) = (this.inner.loss(), this.inner.resets().last());
        RadodoStatus {
            size: size_of::<RadodoStatus>(),
            reset_count: this.inner.reset_count(),
            position_jump: reset.map_or([0.0; 3], |reset| reset.position_jump.into()),
            velocity_jump: reset.map_or([0.0; 3], |reset| reset.velocity_jump.into()),
            heading_jump: reset.map_or(0.0, |reset| reset.heading_jump),
            lost_since_ns: loss.map_or(0, |loss| loss.since.nanos()),
            loss: loss.map_or(RadodoLoss::None, |loss| match loss.cause {
                LossCause::NoImu => RadodoLoss::NoImu,
                LossCause::NoScans => RadodoLoss::NoScans,
                LossCause::EmptyScans => RadodoLoss::EmptyScans,
                LossCause::Disagreement => RadodoLoss::Disagreement,
                _ => RadodoLoss::Other,
            }),
        }
    };
    unsafe { RadodoEstimator::look(estimator, |this| fill(out, || Ok(status(this)))) }
}

/// How a source stands. Count `index` up until it is unavailable.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_source(
    estimator: *const RadodoEstimator,
    index: usize,
    out: *mut RadodoSource,
) -> RadodoCode {
    let source = |this: &RadodoEstimator| {
        let status = available(this.inner.sources().nth(index), "there are no more sources")?;
        let (kind, radar) = match status.source {
            Source::Imu => (RadodoSourceKind::Imu, 0),
            Source::Radar(radar) => (RadodoSourceKind::Radar, radar),
            Source::Wheel => (RadodoSourceKind::Wheel, 0),
            Source::Axle => (RadodoSourceKind::Axle, 0),
            Source::Clock => (RadodoSourceKind::Clock, 0),
            _ => (RadodoSourceKind::Other, 0),
        };
        Ok(RadodoSource {
            size: size_of::<RadodoSource>(),
            kind,
            left_out: status.left_out.map_or(RadodoExclusion::None, |reason| match reason {
                Exclusion::Silent => RadodoExclusion::Silent,
                Exclusion::Empty => RadodoExclusion::Empty,
                Exclusion::Stuck => RadodoExclusion::Stuck,
                Exclusion::NoStaticWorld => RadodoExclusion::NoStaticWorld,
                Exclusion::Misfit => RadodoExclusion::Misfit,
                Exclusion::Waiting => RadodoExclusion::Waiting,
                _ => RadodoExclusion::Other,
            }),
            radar,
            normalized_innovation: status.normalized_innovation.unwrap_or(f64::NAN),
            weight: status.weight,
            last_used_ns: status.last_used.map_or(i64::MIN, Stamp::nanos),
        })
    };
    unsafe { RadodoEstimator::look(estimator, |this| fill(out, || source(this))) }
}

/// What has been learnt of the radar with this index. This allocates.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_calibration(
    estimator: *const RadodoEstimator,
    radar: usize,
    out: *mut RadodoCalibration,
) -> RadodoCode {
    let calibration = |this: &RadodoEstimator| {
        let found = this.inner.calibration().radars.into_iter().nth(radar);
        let found = found.ok_or_else(|| RadodoCode::UnknownSensor.because("the rig has no such radar"))?;
        Ok(RadodoCalibration {
            size: size_of::<RadodoCalibration>(),
            rotation: found.rotation.map(|axis| axis.value),
            rotation_sigma: found.rotation.map(|axis| axis.sigma),
            time_offset: found.time_offset.value,
            time_offset_sigma: found.time_offset.sigma,
        })
    };
    unsafe { RadodoEstimator::look(estimator, |this| fill(out, || calibration(this))) }
}

//! What comes out: states and motions.

use radodo_geometry::Stamp;
use radodo_odometry::Health;

use crate::code::RadodoCode;
use crate::handle::RadodoEstimator;
use crate::pointers::{fill, not_null};
use crate::pose::{RadodoPose, optional_pose};

/// How far a state can be trusted. Zero is the worst, so that a struct that was never filled does not pass for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub(crate) enum RadodoHealth {
    /// Neither the pose nor its covariance is to be trusted.
    Lost = 0,
    /// The velocity is not decided yet, or the tilt is still settling. The pose is not to be trusted.
    Starting = 1,
    /// The radars or the IMU have lapsed. The covariance grows, and still holds.
    Coasting = 2,
    /// Radar and IMU agree.
    Tracking = 3,
    /// The vehicle is at rest, or too slow to be told from it. The heading is held, and the position unless it may creep.
    Standstill = 4,
}

impl From<Health> for RadodoHealth {
    fn from(health: Health) -> Self {
        match health {
            Health::Starting => Self::Starting,
            Health::Coasting => Self::Coasting,
            Health::Tracking => Self::Tracking,
            Health::Standstill => Self::Standstill,
            _ => Self::Lost,
        }
    }
}

/// The estimate of a frame that is fixed to the vehicle, at one instant.
#[repr(C)]
pub(crate) struct RadodoState {
    pub(crate) size: usize,
    pub(crate) stamp_ns: i64,
    /// The best estimate. It takes up corrections, and jumps at a reset.
    pub(crate) world_from_frame: RadodoPose,
    /// The pose that never jumps, and so drifts away from the best estimate.
    pub(crate) odom_from_frame: RadodoPose,
    /// In m/s.
    pub(crate) velocity_in_frame: [f64; 3],
    /// In rad/s.
    pub(crate) angular_rate_in_frame: [f64; 3],
    /// Of the best position and attitude along the world's axes, and then of velocity and angular rate along the
    /// frame's. The two 6x6 blocks on its diagonal are the pose and twist covariances of ROS.
    pub(crate) covariance: [[f64; 12]; 12],
    pub(crate) health: RadodoHealth,
}

/// How a frame on the vehicle has moved between two instants.
#[repr(C)]
pub(crate) struct RadodoMotion {
    pub(crate) size: usize,
    /// The frame at the later instant, seen from the same frame at the earlier one.
    pub(crate) earlier_from_later: RadodoPose,
    /// An upper bound for its translation and then its rotation, along the earlier frame's axes.
    pub(crate) covariance: [[f64; 6]; 6],
    /// The worst during that time.
    pub(crate) health: RadodoHealth,
}

/// The estimate at a scan. The order in which samples arrive does not change it.
#[repr(C)]
pub(crate) struct RadodoScanEstimate {
    pub(crate) size: usize,
    pub(crate) stamp_ns: i64,
    /// Its index in the rig.
    pub(crate) radar: usize,
    pub(crate) world_from_body: RadodoPose,
    /// In m/s.
    pub(crate) velocity_in_body: [f64; 3],
    /// Of position and attitude along the world's axes, and velocity along the body's.
    pub(crate) covariance: [[f64; 9]; 9],
    pub(crate) health: RadodoHealth,
}

pub(crate) fn available<T>(value: Option<T>, reason: &str) -> Result<T, RadodoCode> {
    value.ok_or_else(|| RadodoCode::Unavailable.because(reason))
}

/// The state at the newest IMU sample, of a frame on the vehicle or, for null, of the IMU. Unavailable before the first.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_state(
    estimator: *const RadodoEstimator,
    body_from_frame: *const RadodoPose,
    out: *mut RadodoState,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::look(estimator, |this| {
            fill(out, || {
                let frame = optional_pose(body_from_frame, "body_from_frame")?.unwrap_or_default();
                let state = available(this.inner.state_of(&frame), "there is no state yet")?;
                Ok(RadodoState {
                    size: size_of::<RadodoState>(),
                    stamp_ns: state.stamp.nanos(),
                    world_from_frame: state.world_from_frame.into(),
                    odom_from_frame: state.odom_from_frame.into(),
                    velocity_in_frame: state.velocity_in_frame.into(),
                    angular_rate_in_frame: state.angular_rate_in_frame.into(),
                    covariance: state.covariance.transpose().into(),
                    health: state.health.into(),
                })
            })
        })
    }
}

/// How a frame on the vehicle or, for null, the IMU has moved between two stamps of the last 5 s.
///
/// Unavailable outside that time, across a gap in the IMU's samples, and where the velocity was unknown.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_motion(
    estimator: *const RadodoEstimator,
    body_from_frame: *const RadodoPose,
    earlier_ns: i64,
    later_ns: i64,
    out: *mut RadodoMotion,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::look(estimator, |this| {
            fill(out, || {
                let frame = optional_pose(body_from_frame, "body_from_frame")?.unwrap_or_default();
                let motion =
                    this.inner.motion_of(&frame, Stamp::from_nanos(earlier_ns), Stamp::from_nanos(later_ns));
                let motion = available(motion, "the motion between these stamps is not known")?;
                Ok(RadodoMotion {
                    size: size_of::<RadodoMotion>(),
                    earlier_from_later: motion.earlier_from_later.into(),
                    covariance: motion.covariance.transpose().into(),
                    health: motion.health.into(),
                })
            })
        })
    }
}

/// The frame at the middle of the rear axle: x forward, y left, z up. It may turn until the health is first good.
///
/// Unavailable without a vehicle in the rig, and before the first state.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_body_from_rear_axle(
    estimator: *const RadodoEstimator,
    out: *mut RadodoPose,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::look(estimator, |this| {
            not_null(out, "out")?;
            let reason = "the rig has no vehicle, or there is no state yet";
            out.write(available(this.inner.body_from_rear_axle(), reason)?.into());
            Ok(())
        })
    }
}

/// The scans that the last push or `radodo_finish` completed, in order of time. Count `index` up until it is unavailable.
///
/// Any call that takes a mutable estimator discards them.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn radodo_completed_scan(
    estimator: *const RadodoEstimator,
    index: usize,
    out: *mut RadodoScanEstimate,
) -> RadodoCode {
    unsafe {
        RadodoEstimator::look(estimator, |this| {
            fill(out, || {
                let (state, radar) = available(this.completed.get(index), "no more scans were completed")?;
                Ok(RadodoScanEstimate {
                    size: size_of::<RadodoScanEstimate>(),
                    stamp_ns: state.stamp.nanos(),
                    radar: *radar,
                    world_from_body: state.world_from_body.into(),
                    velocity_in_body: state.velocity_in_body.into(),
                    covariance: state.covariance.transpose().into(),
                    health: state.health.into(),
                })
            })
        })
    }
}

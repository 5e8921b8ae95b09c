//! Poses as C has them.

use radodo_geometry::Pose;
use radodo_geometry::nalgebra::{Quaternion, UnitQuaternion};

use crate::code::RadodoCode;
use crate::pointers::not_null;

/// A pose `a_from_b` takes coordinates in frame b to those in frame a. It will never grow, and so has no size.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub(crate) struct RadodoPose {
    /// In metres.
    pub(crate) position: [f64; 3],
    /// Of unit length, with w last as in ROS.
    pub(crate) quaternion_xyzw: [f64; 4],
}

impl From<Pose> for RadodoPose {
    fn from(pose: Pose) -> Self {
        Self { position: pose.translation.vector.into(), quaternion_xyzw: pose.rotation.coords.into() }
    }
}

pub(crate) unsafe fn optional_pose(
    pointer: *const RadodoPose,
    name: &str,
) -> Result<Option<Pose>, RadodoCode> {
    if pointer.is_null() {
        return Ok(None);
    }
    let RadodoPose { position, quaternion_xyzw } =
        not_null(pointer, name).map(|()| unsafe { pointer.read() })?;
    let quaternion = Quaternion::from(quaternion_xyzw);
    if !(position.iter().all(|coordinate| coordinate.abs() <= 1e8)
        && (0.999..=1.001).contains(&quaternion.norm()))
    {
        let reason =
            format_args!("`{name}` must be finite, within 1e8 m, and have a quaternion of unit length");
        return Err(RadodoCode::BadValue.because(reason));
    }
    Ok(Some(Pose::from_parts(position.into(), UnitQuaternion::from_quaternion(quaternion))))
}

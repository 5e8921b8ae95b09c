//! Vectors, matrices and poses as plain lists of numbers, for `#[serde(with = "radodo_geometry::plain")]`.
//!
//! What is stored this way does not change with nalgebra's version, and names the order of a quaternion.

use nalgebra::{Matrix6, Quaternion, SMatrix, UnitQuaternion, Vector3};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::form::Plain;
use crate::Pose;

/// Writes a 3-vector as a list, a square matrix of 6, 9 or 12 rows as a list of rows, and a pose as `position` and
/// `quaternion_xyzw`.
pub fn serialize<T: Plain, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
    value.to_form().serialize(serializer)
}

/// Reads what [`serialize`] writes. A quaternion is taken as it is, whatever its length.
pub fn deserialize<'de, T: Plain, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    T::Form::deserialize(deserializer).map(T::from_form)
}

mod form {
    use super::{Deserialize, DeserializeOwned, Serialize};

    pub trait Plain {
        type Form: Serialize + DeserializeOwned;
        fn to_form(&self) -> Self::Form;
        fn from_form(form: Self::Form) -> Self;
    }

    #[derive(Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub struct Pose {
        pub(super) position: [f64; 3],
        pub(super) quaternion_xyzw: [f64; 4],
    }
}

impl Plain for Vector3<f64> {
    type Form = [f64; 3];

    fn to_form(&self) -> Self::Form {
        (*self).into()
    }

    fn from_form(form: Self::Form) -> Self {
        form.into()
    }
}

macro_rules! as_rows {
    ($($matrix:ty: $size:literal),*) => {$(
        impl Plain for $matrix {
            type Form = [[f64; $size]; $size];

            fn to_form(&self) -> Self::Form {
                self.transpose().into()
            }

            fn from_form(form: Self::Form) -> Self {
                Self::from(form).transpose()
            }
        }
    )*};
}
as_rows!(Matrix6<f64>: 6, SMatrix<f64, 9, 9>: 9, SMatrix<f64, 12, 12>: 12);

impl Plain for Pose {
    type Form = form::Pose;

    fn to_form(&self) -> Self::Form {
        form::Pose { position: self.translation.vector.into(), quaternion_xyzw: self.rotation.coords.into() }
    }

    fn from_form(form: Self::Form) -> Self {
        let rotation = UnitQuaternion::new_unchecked(Quaternion::from(form.quaternion_xyzw));
        Self::from_parts(form.position.into(), rotation)
    }
}

impl<T: Plain> Plain for Option<T> {
    type Form = Option<T::Form>;

    fn to_form(&self) -> Self::Form {
        self.as_ref().map(T::to_form)
    }

    fn from_form(form: Self::Form) -> Self {
        form.map(T::from_form)
    }
}

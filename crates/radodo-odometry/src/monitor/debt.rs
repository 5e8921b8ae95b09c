//! What a fault may have done to the pose, kept beside the filter.
//!
//! It is a bound and no estimate. Inside the covariance it would let the next landmark move a pose that was sound.

use nalgebra::{Matrix3, SMatrix, Vector3};

use crate::state::layout::{ATTITUDE, POSITION};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Debt {
    /// Of x, y and heading.
    covariance: Matrix3<f64>,
    /// Errors that go on, and so add up as lengths: along each horizontal axis, and a turn with what it has shifted.
    position: f64,
    turn: Vector3<f64>,
}

impl Debt {
    /// Adds metres along each horizontal axis, and radians of heading.
    pub(crate) fn accrue(&mut self, position: f64, heading: f64) {
        self.position += position;
        self.turn.z += heading;
    }

    /// Adds one error, of which x, y and heading each have their part.
    pub(super) fn add_shift(&mut self, shift: &Vector3<f64>) {
        self.covariance += shift * shift.transpose();
    }

    /// An error of the heading becomes one of the position.
    pub(super) fn move_by(&mut self, shift_in_world: &Vector3<f64>) {
        let mut transition = Matrix3::identity();
        (transition.m13, transition.m23) = (-shift_in_world.y, shift_in_world.x);
        (self.covariance, self.turn) =
            (transition * self.covariance * transition.transpose(), transition * self.turn);
    }

    pub(crate) fn add_to(&self, covariance: &mut SMatrix<f64, 9, 9>) {
        let level = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, 0.0)) * self.position.powi(2);
        let states = [POSITION, POSITION + 1, ATTITUDE + 2];
        for (index, value) in (self.covariance + level + self.turn * self.turn.transpose()).iter().enumerate()
        {
            covariance[(states[index % 3], states[index / 3])] += value;
        }
    }
}

//! One component of the rear axle's velocity, as a measurement.

use nalgebra::Vector3;
use radodo_filter::Rows;
use radodo_sensors::model::{AxleVelocity, BodyMotion, axle_velocity};

use crate::state::Belief;
use crate::state::layout::{GYRO_BIAS, VELOCITY};

/// Fills the place of a term that a row does not need.
const NO_TERM: (usize, f64) = (0, 0.0);

pub(super) struct AxleRow {
    pub(super) expected: f64,
    /// What the gyro's noise adds to its variance, through the lever arm.
    pub(super) rate_variance: f64,
    /// Each state and its coefficient: velocity, gyro bias, gyro scale, and three of the row's own.
    pub(super) terms: [(usize, f64); 10],
}

/// The axle's motion as the filter has it.
pub(super) struct AxleMotion<'a> {
    belief: &'a Belief,
    velocity: AxleVelocity,
    angular_rate: Vector3<f64>,
    rate_variances: Vector3<f64>,
}

impl<'a> AxleMotion<'a> {
    pub(super) fn new(
        belief: &'a Belief,
        axle_in_body: &Vector3<f64>,
        motion: &BodyMotion,
        rate_variances: Vector3<f64>,
    ) -> Self {
        let velocity = axle_velocity(&belief.car_from_body, axle_in_body, motion);
        Self { belief, velocity, angular_rate: motion.angular_rate, rate_variances }
    }

    pub(super) fn speed(&self) -> f64 {
        self.velocity.value.x
    }

    /// Speed times the cornering acceleration. The slip angle grows with the latter, to the outside of the turn.
    pub(super) fn cornering(&self) -> f64 {
        self.speed().abs() * self.speed() * (self.belief.car_from_body * self.angular_rate).z
    }

    pub(super) fn roll_rate(&self) -> f64 {
        (self.belief.car_from_body * self.angular_rate).x
    }

    pub(super) fn turn_rate(&self) -> f64 {
        self.angular_rate.norm()
    }

    /// What the wheels should report, with the tyres' scale in `state`.
    pub(super) fn forward(&self, state: usize) -> AxleRow {
        let (scale, first) = (self.belief.tyre_scale, self.belief.layout.alignment);
        let [pitch, yaw] = [0, 1].map(|angle| {
            first
                .map_or(NO_TERM, |first| (first + angle, scale * self.velocity.wrt_alignment[(0, 1 + angle)]))
        });
        self.row(0, scale, [(state, self.speed()), pitch, yaw])
    }

    /// The sideways speed less the expected slip, with the alignment's states from `first` on.
    pub(super) fn sideways(&self, first: usize) -> AxleRow {
        let mut row = self.row(
            1,
            1.0,
            [(first + 1, self.velocity.wrt_alignment.m23), (first + 2, self.cornering()), NO_TERM],
        );
        row.expected += self.belief.slip_gradient * self.cornering();
        row
    }

    pub(super) fn upward(&self, first: usize) -> AxleRow {
        self.row(2, 1.0, [(first, self.velocity.wrt_alignment.m32), NO_TERM, NO_TERM])
    }

    fn row(&self, axis: usize, scale: f64, own: [(usize, f64); 3]) -> AxleRow {
        let by_rate = self.velocity.wrt_angular_rate.row(axis).transpose() * scale;
        let gain = 1.0 + self.belief.gyro_scale;
        let terms = std::array::from_fn(|term| match term {
            0..3 => (VELOCITY + term, scale * self.velocity.wrt_velocity[(axis, term)]),
            3..6 => (GYRO_BIAS + term - 3, -gain * by_rate[term - 3]),
            6 => self.belief.layout.gyro_scale.map_or(NO_TERM, |state| {
                (state, by_rate.dot(&self.angular_rate) * self.belief.turn_share / gain)
            }),
            _ => own[term - 7],
        });
        let rate_variance = by_rate.component_mul(&by_rate).dot(&self.rate_variances);
        AxleRow { expected: scale * self.velocity.value[axis], rate_variance, terms }
    }
}

impl AxleRow {
    /// The variance of `expected`.
    pub(super) fn predicted_variance(&self, belief: &Belief) -> f64 {
        let pairs = self.terms.iter().flat_map(|first| self.terms.iter().map(move |second| (first, second)));
        pairs.map(|((i, a), (j, b))| a * b * belief.covariance.get(*i, *j)).sum::<f64>().max(0.0)
            + self.rate_variance
    }

    pub(super) fn push(&self, residual: f64, variance: f64, rows: &mut Rows) {
        let mut row = rows.push(residual, variance + self.rate_variance);
        self.terms.iter().for_each(|(state, coefficient)| _ = row.core(*state, [*coefficient]));
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::SVector;
    use radodo_geometry::numeric_jacobian;

    use super::*;

    /// Up to the tyres' scale.
    const STATES: usize = 20;

    #[test]
    fn the_three_rows_agree_with_finite_differences() {
        let rows = |step: &SVector<f64, STATES>| {
            let belief = Belief::example(step.as_slice());
            let rate = (Vector3::new(0.05, -0.1, 0.4) - belief.gyro_bias) * (1.0 + belief.gyro_scale);
            let motion = BodyMotion::new(belief.navigation.velocity_in_body, rate);
            let axle = AxleMotion::new(&belief, &Vector3::new(-1.4, 0.2, -0.3), &motion, Vector3::zeros());
            let (alignment, tyres) = belief.layout.alignment.zip(belief.layout.tyre_scale).unwrap();
            [axle.forward(tyres), axle.sideways(alignment), axle.upward(alignment)]
        };
        let mut difference =
            numeric_jacobian(|step| Vector3::from(rows(step).map(|row| row.expected)), &SVector::zeros());
        for (index, row) in rows(&SVector::zeros()).iter().enumerate() {
            row.terms.iter().for_each(|(state, coefficient)| difference[(index, *state)] -= coefficient);
        }
        assert!(difference.amax() < 1e-7, "{difference:.6}");
    }
}

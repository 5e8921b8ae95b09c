//! What the pipeline says of the present: the state, carried on to the newest sample, and each source's standing.

use nalgebra::{SMatrix, Vector2};
use radodo_geometry::Stamp;
use radodo_sensors::model::Preintegration;

use super::Pipeline;
use super::forecast::Forecast;
use crate::aiding::Standstill;
use crate::imu::{ImuCursor, Lookahead};
use crate::output::State;
use crate::state::Hold;
use crate::state::layout::{GYRO_BIAS, POSITION};
use crate::status::{Health, Noise, Source, SourceStatus};

impl Pipeline {
    pub(crate) fn state(&self) -> State {
        State {
            stamp: self.now.stamp,
            world_from_body: self.belief.navigation.world_from_body,
            velocity_in_body: self.belief.navigation.velocity_in_body,
            gyro_bias: self.belief.true_biases().0,
            accel_bias: self.belief.true_biases().1,
            covariance: self.belief.block::<9>(POSITION),
            health: self.health.health(),
        }
    }

    /// What the covariance lacks: the estimate is in doubt by as much as a rival velocity may be right, or a prior wrong.
    fn debt(&self) -> SMatrix<f64, 9, 9> {
        let (mut debt, mut covariance) = (self.slow_states.debt(&self.belief), SMatrix::zeros());
        debt.accrue(self.arbiter.doubt(), 0.0);
        debt.add_to(&mut covariance);
        covariance
    }

    /// The state as the caller gets it: with its debt, and without jumps.
    pub(super) fn reported(&self, mut state: State) -> State {
        state.covariance += self.debt();
        self.output_offset.applied_to(state)
    }

    /// The state carried on by the IMU alone, from the filter's time `now` to the newest sample.
    pub(crate) fn forecast<'a>(&'a self, now: Stamp, ahead: &'a Lookahead) -> Forecast<'a> {
        let carry = |hold: Hold| {
            let mut interval = Preintegration::default();
            ahead.steps_from(now).for_each(|step| self.belief.integrate(&mut interval, &step, hold));
            (self.belief.propagate(&interval, hold), hold)
        };
        let ((mut moved, mut transition), mut hold) = carry(Hold::Nothing);
        let mut state = self.state();
        if self.standstill.at_rest() {
            if Standstill::survives(&moved) {
                ((moved, transition), hold) = carry(self.standstill.hold());
            } else if state.health == Health::Standstill {
                state.health = if self.radars_vouch() { Health::Tracking } else { Health::Coasting };
            }
        }
        if ahead.newest().is_stuck() && state.health == Health::Tracking {
            state.health = Health::Coasting;
        }
        let (transition, debt) = (transition.fixed_rows::<9>(0).into_owned(), self.debt());
        let with_inertial = product(&transition, &self.belief.block(POSITION));
        state.world_from_body = moved.navigation.world_from_body;
        state.velocity_in_body = moved.navigation.velocity_in_body;
        state.covariance =
            product(&with_inertial, &transition.transpose()) + moved.noise.fixed_view::<9, 9>(0, 0) + debt;
        Forecast {
            state: self.output_offset.applied_to(state),
            belief: &self.belief,
            newest: ahead.newest(),
            with_gyro_bias: with_inertial.fixed_columns::<3>(GYRO_BIAS).into(),
            with_gyro_scale: self.belief.layout.gyro_scale.map(|scale| with_inertial.column(scale).into()),
            hold,
            debt: Vector2::new(0.5 * (debt[(0, 0)] + debt[(1, 1)]), debt[(5, 5)]).map(f64::sqrt),
        }
    }

    /// The IMU, the radars, and the wheels and the axle where they are used.
    pub(crate) fn sources(&self, cursor: Option<&ImuCursor>) -> impl Iterator<Item = SourceStatus> {
        let stated = [self.rig.imu.gyro_noise_density, self.rig.imu.accel_noise_density];
        let [gyro_noise_density, accel_noise_density] = cursor.map_or(stated, ImuCursor::noise_densities);
        let imu =
            self.imu.status(Source::Imu, Noise::Imu { gyro_noise_density, accel_noise_density }, self.now);
        let radars = self.radars.iter().enumerate().map(|(index, radar)| radar.status(index, self.now));
        [imu].into_iter().chain(radars).chain(self.car.iter().flat_map(|car| car.sources(self.now)))
    }
}

/// With the sums in registers, this is faster than nalgebra's product.
fn product<const N: usize, const C: usize>(
    left: &SMatrix<f64, 9, N>,
    right: &SMatrix<f64, N, C>,
) -> SMatrix<f64, 9, C> {
    SMatrix::from(right.data.0.map(|weights| {
        let mut sums = [0.0; 9];
        for (column, weight) in left.data.0.iter().zip(weights) {
            (0..9).for_each(|row| sums[row] += weight * column[row]);
        }
        sums
    }))
}

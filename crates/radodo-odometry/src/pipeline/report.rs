//! What the pipeline says of the present: the state, carried on to the newest sample, and each source's standing.

use radodo_geometry::Stamp;
use radodo_sensors::model::Preintegration;

use super::Pipeline;
use crate::aiding::Standstill;
use crate::imu::ImuCursor;
use crate::input::Queue;
use crate::output::State;
use crate::state::Hold;
use crate::state::layout::POSITION;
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

    /// The state as the caller gets it: without jumps, and in doubt by as much as a rival velocity may be right, or a prior wrong.
    pub(super) fn reported(&self, mut state: State) -> State {
        let mut debt = self.slow_states.debt(&self.belief);
        debt.accrue(self.arbiter.doubt(), 0.0);
        debt.add_to(&mut state.covariance);
        self.output_offset.applied_to(state)
    }

    /// The state carried on to `time` by the IMU alone. The filter stays where it is.
    pub(crate) fn forecast(&self, cursor: &ImuCursor, queue: &Queue, time: Stamp) -> State {
        let carry = |hold: Hold| {
            let (mut interval, mut ahead) = (Preintegration::default(), cursor.clone());
            ahead.advance(&queue.imu, time, |step| self.belief.integrate(&mut interval, &step, hold));
            (self.belief.propagate(&interval, hold), ahead.is_stuck())
        };
        let ((mut moved, mut transition), is_stuck) = carry(Hold::Nothing);
        let mut state = self.state();
        if self.standstill.at_rest() {
            if Standstill::survives(&moved) {
                (moved, transition) = carry(self.standstill.hold()).0;
            } else if state.health == Health::Standstill {
                state.health = if self.radars_vouch() { Health::Tracking } else { Health::Coasting };
            }
        }
        if is_stuck && state.health == Health::Tracking {
            state.health = Health::Coasting;
        }
        let transition = transition.fixed_rows::<9>(0);
        state.world_from_body = moved.navigation.world_from_body;
        state.velocity_in_body = moved.navigation.velocity_in_body;
        state.covariance = transition * self.belief.block::<16>(POSITION) * transition.transpose()
            + moved.noise.fixed_view::<9, 9>(0, 0);
        self.reported(state)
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

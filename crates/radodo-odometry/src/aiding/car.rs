//! What being a car adds: the rear axle and the wheels, each used once it is known which way the car points.

use std::collections::VecDeque;

use nalgebra::Vector3;
use radodo_filter::{FilterError, Rows};
use radodo_geometry::Stamp;
use radodo_sensors::{Rig, WheelSample};

use super::axle::{Alignment, Axle, SIDEWAYS_SIGMA};
use super::axle_row::AxleMotion;
use super::wheel::Wheels;
use crate::arbiter::{CarWitness, WheelWitness};
use crate::imu::Readings;
use crate::monitor::{Moment, Standing};
use crate::state::Belief;
use crate::state::layout::Layout;
use crate::status::{Exclusion, Noise, Source, SourceStatus};

/// The rows are added at most this often, in seconds. Their deviations are for that rate.
const PERIOD: f64 = 0.045;
/// Radars that hold the velocity to within this many m/s can check the rig's axes, so those need not be assumed.
const SELF_RELIANT: f64 = 0.02;

/// An axle that moves sideways for more seconds than this is not skidding: its axes are wrong.
const SKID: f64 = 2.0;

/// What the rest of the estimator has to say to the car.
#[derive(Clone, Copy)]
pub(crate) struct Circumstances {
    pub(crate) now: Moment,
    pub(crate) radars_see_clearly: bool,
    /// The misfit that all sources share.
    pub(crate) excuse: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Car {
    axle: Axle,
    uses_axle: bool,
    wheels: Option<Wheels>,
    /// The age of the wheel speed that has yet to be used.
    unused_age: Option<f64>,
    last_turn: Option<Moment>,
}

impl Car {
    pub(crate) fn new(rig: &Rig, layout: &Layout, measures_noise: bool) -> Option<Self> {
        let vehicle = rig.vehicle.filter(|_| layout.alignment.is_some() || layout.tyre_scale.is_some())?;
        let wheels = rig
            .wheel
            .filter(|_| layout.tyre_scale.is_some())
            .map(|wheel| Wheels::new(wheel.speed_sigma, measures_noise));
        Some(Self {
            axle: Axle::new(vehicle),
            uses_axle: layout.alignment.is_some(),
            wheels,
            unused_age: None,
            last_turn: None,
        })
    }

    /// The axes must be found anew, as must all else that was learnt.
    pub(crate) fn forget_alignment(&mut self) {
        self.axle.alignment = Alignment::Unseen;
    }

    /// Whether the radars have borne out the axes.
    pub(crate) fn knows_axes(&self) -> bool {
        self.axle.alignment == Alignment::Found
    }

    /// Forgets the misfits against a velocity that has been given up.
    pub(crate) fn acquit(&mut self) {
        self.axle.standing.acquit();
        self.axle.objection = None;
        self.wheels.iter_mut().for_each(|wheels| wheels.standing.acquit());
    }

    fn is_due(&self, now: Moment) -> bool {
        self.last_turn.is_none_or(|last| now.since(last) >= PERIOD)
    }

    /// Takes the wheel speeds up to `time`, and sets the car's axes. Says whether their states were set anew.
    pub(crate) fn prepare(
        &mut self,
        belief: &mut Belief,
        readings: &Readings,
        (held, time): (&mut VecDeque<WheelSample>, Stamp),
        Circumstances { now, radars_see_clearly, .. }: Circumstances,
    ) -> Result<bool, FilterError> {
        let is_due = self.is_due(now);
        match &mut self.wheels {
            Some(wheels) if is_due => self.unused_age = wheels.read(held, time, now),
            Some(_) => {}
            None => held.clear(),
        }
        if radars_see_clearly && self.axle.objection.is_some_and(|(_, since)| now.since(since) > SKID) {
            self.axle.alignment = Alignment::Refuted;
        }
        let motion = belief.motion(readings);
        self.axle.align(belief, &motion, radars_see_clearly)
    }

    pub(crate) fn push_rows(
        &mut self,
        belief: &Belief,
        readings: &Readings,
        circumstances: Circumstances,
        rows: &mut Rows,
    ) {
        let Circumstances { now, radars_see_clearly, excuse } = circumstances;
        if !self.is_due(now) {
            return;
        }
        self.last_turn = Some(now);
        let is_needed = !radars_see_clearly || belief.level_velocity_sigma() > SELF_RELIANT;
        if !(self.axle.alignment == Alignment::Found || self.axle.alignment == Alignment::Stated && is_needed)
        {
            return;
        }
        let motion = belief.motion(readings);
        let axle =
            AxleMotion::new(belief, &self.axle.vehicle.rear_axle_in_body, &motion, readings.rate_variances);
        self.axle.push_rows(belief, &axle, now, rows);
        if let Some((wheels, age)) = self.wheels.as_mut().zip(self.unused_age.take()) {
            let acceleration = (belief.car_from_body * motion.velocity_rate).x;
            wheels.push_row(belief, &axle, (age, acceleration), excuse, rows);
        }
    }

    pub(crate) fn witness(&self, belief: &Belief, angular_rate: &Vector3<f64>, now: Moment) -> CarWitness {
        let knows_axes = matches!(self.axle.alignment, Alignment::Stated | Alignment::Found);
        let wheel = |wheels: &Wheels| {
            Some(WheelWitness {
                speed: wheels.speed(now)? / belief.tyre_scale,
                dead_band: wheels.dead_band(),
            })
        };
        CarWitness {
            axle_from_body: angular_rate.cross(&self.axle.vehicle.rear_axle_in_body),
            forward: knows_axes.then(|| belief.car_from_body.inverse_transform_vector(&Vector3::x())),
            wheel: self.wheels.as_ref().and_then(wheel),
        }
    }

    /// The sideways speed for which the axle is left out, and whether that has only just begun.
    pub(crate) fn objection(&self, now: Moment) -> Option<(f64, bool)> {
        self.axle.objection.map(|(speed, since)| (speed, since == now))
    }

    /// Whether the wheels turn, if they say.
    pub(crate) fn wheels_turn(&self, now: Moment) -> Option<bool> {
        let wheels = self.wheels.as_ref().filter(|wheels| !wheels.standing.is_left_out())?;
        Some(wheels.speed(now)?.abs() >= wheels.dead_band())
    }

    pub(crate) fn wheel_standing(&self) -> Option<&Standing> {
        self.wheels.as_ref().map(|wheels| &wheels.standing)
    }

    /// Books the time for which each of the two has been left out.
    pub(crate) fn pass_time(&mut self, now: Moment, seconds: f64) {
        self.axle.standing.note_sample(now);
        self.axle.standing.pass_time(now, seconds);
        self.wheels.iter_mut().for_each(|wheels| wheels.standing.pass_time(now, seconds));
    }

    pub(crate) fn sources(&self, now: Moment) -> impl Iterator<Item = SourceStatus> {
        let wheel = self.wheels.as_ref().map(|wheels| (Source::Wheel, &wheels.standing, wheels.sigma()));
        let axle = self.uses_axle.then_some((Source::Axle, &self.axle.standing, SIDEWAYS_SIGMA));
        wheel.into_iter().chain(axle).map(move |(source, standing, speed_sigma)| {
            let mut status = standing.status(source, Noise::Speed { speed_sigma }, now);
            if status.left_out.is_none() && self.axle.alignment != Alignment::Found && !standing.vouches(now)
            {
                (status.left_out, status.weight) = (Some(Exclusion::Waiting), 0.0);
            }
            status
        })
    }
}

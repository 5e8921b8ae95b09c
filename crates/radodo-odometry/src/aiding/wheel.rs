//! The wheels' speed. Its size is measured; its sign is taken from the motion wherever that shows it.

use std::collections::VecDeque;

use radodo_filter::Rows;
use radodo_geometry::Stamp;
use radodo_sensors::WheelSample;

use super::axle_row::AxleMotion;
use crate::imu::Channel;
use crate::monitor::{GATE, Moment, Standing};
use crate::state::Belief;
use crate::status::Exclusion;

/// Wheel encoders stall below about this speed, in m/s. A smaller reading says only that the speed is within it.
const DEAD_BAND: f64 = 0.15;
/// What the gate allows beyond the noise, in m/s: an encoder's steps.
const TOLERANCE: f64 = 0.02;
/// How far the wheels' stamps may be off, in seconds.
const LATENCY_SIGMA: f64 = 0.05;
/// A reading counts for this many seconds.
const FRESH: f64 = 0.135;
/// A speed that stays exactly the same for more seconds than this is frozen.
const STUCK_AFTER: f64 = 0.5;
/// The polarity follows this many comparisons with the radars.
const POLARITY_MEMORY: f64 = 40.0;

#[derive(Clone, Debug)]
pub(super) struct Wheels {
    stated_sigma: f64,
    /// With the stamp of its last reading, where noise is measured.
    channel: Option<(Channel, Stamp)>,
    measures_noise: bool,
    /// From 1, while readings have the sign of the motion along the car's x axis, to −1.
    polarity: f64,
    /// The mean of the latest readings, and when it was taken.
    latest: Option<(f64, Moment)>,
    /// How many readings that mean is of.
    averaged: f64,
    pub(super) standing: Standing,
}

impl Wheels {
    pub(super) fn new(stated_sigma: f64, measures_noise: bool) -> Self {
        Self {
            stated_sigma,
            channel: None,
            measures_noise,
            polarity: 0.5,
            latest: None,
            averaged: 1.0,
            standing: Standing::default(),
        }
    }

    /// Of one reading.
    pub(super) fn sigma(&self) -> f64 {
        self.channel.map_or(0.0, |(channel, _)| channel.variance().sqrt()).max(self.stated_sigma)
    }

    pub(super) fn dead_band(&self) -> f64 {
        DEAD_BAND.max(2.0 * self.sigma())
    }

    /// The latest speed, with its likelier sign.
    pub(super) fn speed(&self, now: Moment) -> Option<f64> {
        self.latest
            .filter(|(_, at)| now.since(*at) < 2.0 * FRESH)
            .map(|(speed, _)| speed * self.polarity.signum())
    }

    /// Takes the readings up to `time`, and returns the age of their mean if there were any.
    pub(super) fn read(&mut self, held: &mut VecDeque<WheelSample>, time: Stamp, now: Moment) -> Option<f64> {
        let (mut count, mut speeds, mut ages) = (0.0, 0.0, 0.0);
        for sample in held.drain(..held.partition_point(|sample| sample.stamp <= time)) {
            // A stalled encoder has no noise to measure.
            if self.measures_noise && sample.speed.abs() > f64::EPSILON {
                let (channel, last) = self.channel.get_or_insert((Channel::new(sample.speed), sample.stamp));
                channel.take(
                    sample.speed,
                    sample.stamp.seconds_since(std::mem::replace(last, sample.stamp)).min(FRESH),
                    self.stated_sigma.powi(2),
                );
            }
            let age = time.seconds_since(sample.stamp);
            if age < FRESH {
                (count, speeds, ages) = (count + 1.0, speeds + sample.speed, ages + age);
            }
        }
        (count > 0.0).then(|| {
            let is_stuck = |(channel, _): (Channel, Stamp)| {
                channel.has_lived() && channel.stuck_for() > Some(STUCK_AFTER)
            };
            let is_stuck = speeds != 0.0 && self.channel.is_some_and(is_stuck);
            self.standing.note_defect(is_stuck.then_some(Exclusion::Stuck));
            self.latest = (!is_stuck).then_some((speeds / count, now));
            self.averaged = count;
            self.standing.note_sample(now);
            ages / count
        })
    }

    /// Compares the latest speed, `age` seconds old, with the axle's. `excuse` is the misfit that all sources share.
    pub(super) fn push_row(
        &mut self,
        belief: &Belief,
        axle: &AxleMotion,
        (age, acceleration): (f64, f64),
        excuse: f64,
        rows: &mut Rows,
    ) {
        let Some((state, (reading, now))) = belief.layout.tyre_scale.zip(self.latest) else { return };
        let row = axle.forward(state);
        let (predicted, dead_band) = (row.predicted_variance(belief), self.dead_band());
        let mut variance = self.sigma().powi(2) / self.averaged;
        let slack = variance + predicted + (acceleration * LATENCY_SIGMA).powi(2) + TOLERANCE.powi(2);
        let (residual, innovation, is_news);
        if reading.abs() < dead_band {
            let excess = (row.expected.abs() - dead_band).max(0.0);
            (residual, innovation, variance) =
                (-row.expected, excess * excess / slack, dead_band.powi(2) / 3.0);
            // A bound says nothing new when it is repeated.
            is_news = excess > 0.0 || predicted > 0.25 * variance;
        } else {
            let is_sign_known = row.expected.powi(2) > 4.0 * predicted;
            if is_sign_known {
                self.polarity += ((reading * row.expected).signum() - self.polarity) / POLARITY_MEMORY;
            }
            let sign = if is_sign_known { row.expected } else { reading * self.polarity };
            residual = reading.copysign(sign) + age * acceleration - row.expected;
            (innovation, is_news) = (residual * residual / slack, true);
        }
        self.standing.compare(now, innovation, excuse);
        if let Some(inflation) = self.standing.inflation().filter(|_| innovation < GATE) {
            self.standing.note_use(now);
            if is_news {
                row.push(residual, variance * inflation, rows);
            }
        }
    }
}

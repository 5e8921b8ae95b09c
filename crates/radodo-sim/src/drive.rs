//! One seeded drive, and the truth about it.

use std::ops::Range;

use nalgebra::Vector3;
use radodo_geometry::{Pose, Stamp, StampedPose};
use radodo_sensors::Rig;

use crate::car_park::CarPark;
use crate::hardware::Hardware;
use crate::motion::Motion;
use crate::random::{Purpose, Random};
use crate::terrain::Terrain;
use crate::traffic::{Mover, traffic};
use crate::{Effect, Samples, Scenario, ScenarioError};

/// Unix time, so that whatever loses precision on real stamps loses it here too.
const START: Stamp = Stamp::from_nanos(1_700_000_000_000_000_000);
/// Poses a second in the ground truth.
const TRUTH_RATE: f64 = 50.0;
/// Effects that come and go: at which share of the longest leg they are half over, and how many seconds they last.
const EPISODES: [(Effect, f64, f64); 4] = [
    (Effect::WheelSlip, 0.35, 1.5),
    (Effect::Bus, 0.4, 12.0),
    (Effect::RadarPause, 0.5, 3.0),
    (Effect::ImuGap, 0.6, 0.5),
];

/// The true motion of the body at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Truth {
    /// The world has z up, and the origin and heading of the drive's first pose.
    pub world_from_body: Pose,
    /// In m/s.
    pub velocity_in_body: Vector3<f64>,
}

/// A car park, a car with its sensors, and its way through. Its size does not grow with its length.
#[derive(Clone, Debug)]
pub struct Drive {
    pub(crate) scenario: Scenario,
    pub(crate) seed: u64,
    pub(crate) motion: Motion,
    pub(crate) hardware: Hardware,
    pub(crate) car_park: CarPark,
    pub(crate) movers: Vec<Mover>,
    world_from_site: Pose,
}

impl Drive {
    /// The drive that `seed` picks from `scenario`.
    pub fn new(scenario: &Scenario, seed: u64) -> Result<Self, ScenarioError> {
        scenario.validate()?;
        let random = |purpose| Random::new(seed, purpose, 0);
        let (manoeuvre, path) = scenario.manoeuvre.plan(&mut random(Purpose::Manoeuvre));
        let hardware = Hardware::new(scenario, path.top_speed(), &mut random(Purpose::Hardware));
        hardware.stated.validate()?;
        let motion = Motion {
            start: path.under_way() * scenario.gain(Effect::RollingStart),
            path,
            terrain: Terrain::new(scenario, &mut random(Purpose::Terrain)),
            suspension: scenario.gain(Effect::Suspension),
        };
        let first = motion.site_from_car(0.0) * hardware.car_from_body;
        let ahead = first * Vector3::x();
        let site_from_world = Pose::new(first.translation.vector, Vector3::z() * ahead.y.atan2(ahead.x));
        Ok(Self {
            car_park: CarPark::new(scenario, manoeuvre, &motion, &mut random(Purpose::CarPark)),
            movers: traffic(
                scenario,
                &motion,
                episode(scenario, &motion, Effect::Bus),
                &mut random(Purpose::Traffic),
            ),
            world_from_site: site_from_world.inverse(),
            scenario: scenario.clone(),
            seed,
            motion,
            hardware,
        })
    }

    /// The rig as its owner knows it: the one to give to an estimator.
    pub fn rig(&self) -> &Rig {
        &self.hardware.stated
    }

    /// The rig with the real mountings and time offsets.
    pub fn true_rig(&self) -> &Rig {
        &self.hardware.actual
    }

    /// The speed that the wheels report, over the true one.
    pub fn tyre_scale(&self) -> f64 {
        self.hardware.tyre_scale
    }

    /// The stamp of the first sample.
    pub fn start(&self) -> Stamp {
        START
    }

    /// In seconds.
    pub fn duration(&self) -> f64 {
        (self.motion.duration() * TRUTH_RATE).floor() / TRUTH_RATE
    }

    /// When wheel slip, the bus, a dead radar, a radar pause or an IMU gap applies. `None` for any other effect, and
    /// for one that is switched off.
    pub fn episode(&self, effect: Effect) -> Option<Range<Stamp>> {
        episode(&self.scenario, &self.motion, effect)
            .map(|during| Self::stamp_at(during.start)..Self::stamp_at(during.end))
    }

    /// Everything that the sensors deliver: the IMU at 100 Hz, the wheels at 50 Hz, and the scans. Each call
    /// gives the same samples.
    pub fn samples(&self) -> Samples<'_> {
        Samples::new(self)
    }

    /// The body's true poses at 50 Hz, from the first sample to the last.
    pub fn ground_truth(&self) -> impl Iterator<Item = StampedPose> {
        (0..=(self.duration() * TRUTH_RATE).round() as u64).map(|step| {
            let stamp = Self::stamp_at(step as f64 / TRUTH_RATE);
            StampedPose { stamp, world_from_body: self.truth_at(stamp).world_from_body }
        })
    }

    /// The truth at any instant of the IMU's clock.
    pub fn truth_at(&self, stamp: Stamp) -> Truth {
        let stencil = self.motion.stencil(stamp.seconds_since(START), &self.hardware.car_from_body);
        Truth {
            world_from_body: self.world_from_site * stencil.site_from_part(),
            velocity_in_body: stencil.velocity_in_part(),
        }
    }

    pub(crate) fn stamp_at(time: f64) -> Stamp {
        START.plus_seconds(time)
    }

    pub(crate) fn suffers(&self, effect: Effect, time: f64) -> bool {
        episode(&self.scenario, &self.motion, effect).is_some_and(|during| during.contains(&time))
    }
}

fn episode(scenario: &Scenario, motion: &Motion, effect: Effect) -> Option<Range<f64>> {
    let time_at = |share| motion.path.time_in_longest_leg(share) - motion.start;
    match effect {
        _ if !scenario.has(effect) => None,
        Effect::DeadRadar => Some(time_at(0.15)..motion.duration() + 1.0),
        _ => {
            let (_, share, seconds) = EPISODES.iter().find(|(listed, ..)| *listed == effect)?;
            Some(time_at(*share) - 0.5 * seconds..time_at(*share) + 0.5 * seconds)
        }
    }
}

//! The sensors as the rig states them, and as they really are.

use nalgebra::{Matrix3, Point3, Vector3};
use radodo_geometry::Pose;
use radodo_sensors::{Radar, Rig, Vehicle, Wheel};

use crate::random::Random;
use crate::{Effect, RadarLayout, Scenario};

const IMU_IN_CAR: [f64; 3] = [1.4, 0.0, 0.4];
/// Name, position in the car frame, and yaw in degrees.
type Mounting = (&'static str, [f64; 3], f64);
const CORNERS: &[Mounting] = &[
    ("front_left", [3.6, 0.8, 0.3], 45.0),
    ("front_right", [3.6, -0.8, 0.3], -45.0),
    ("rear_left", [-0.9, 0.8, 0.35], 135.0),
    ("rear_right", [-0.9, -0.8, 0.35], -135.0),
];
const FRONT: &[Mounting] = &[("front", [3.75, 0.0, 0.3], 0.0)];

/// How a bumper bends one angle: two ripples over the azimuth, each as (amplitude, frequency, phase).
#[derive(Clone, Debug)]
pub(crate) struct Ripple([(f64, f64, f64); 2]);

impl Ripple {
    fn new(sigma: f64, random: &mut Random) -> Self {
        Self(
            [2.5, 7.0].map(|frequency| {
                (random.normal(sigma), frequency * random.between(0.7, 1.3), random.angle())
            }),
        )
    }

    pub(crate) fn at(&self, azimuth: f64) -> f64 {
        self.0
            .iter()
            .map(|(amplitude, frequency, phase)| amplitude * (frequency * azimuth + phase).sin())
            .sum()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Hardware {
    pub(crate) car_from_body: Pose,
    pub(crate) stated: Rig,
    pub(crate) actual: Rig,
    /// Of azimuth and elevation, for each radar.
    pub(crate) ripples: Vec<[Ripple; 2]>,
    /// What the gyro's and the accelerometer's axes do to the true vector.
    pub(crate) imu_gains: [Matrix3<f64>; 2],
    pub(crate) tyre_scale: f64,
}

impl Hardware {
    pub(crate) fn new(scenario: &Scenario, top_speed: f64, random: &mut Random) -> Self {
        let car_from_body = Pose::from_parts(IMU_IN_CAR.into(), scenario.car_from_body);
        let stated = stated_rig(scenario, &car_from_body.inverse(), top_speed);
        let (tolerance, gross) =
            (scenario.gain(Effect::MountingTolerance), scenario.gain(Effect::Miscalibration));
        let mut actual = stated.clone();
        for radar in &mut actual.radars {
            let turn_deg = random.normal_vector(0.15 * tolerance) + random.normal_vector(1.5 * gross);
            radar.body_from_radar *=
                Pose::new(random.normal_vector(0.007 * tolerance), turn_deg.map(f64::to_radians));
            radar.time_offset -= gross * random.between(20.0, 80.0).round() / 1e3;
        }
        let bend = 0.15_f64.to_radians() * scenario.gain(Effect::BumperDistortion);
        let ripples = actual
            .radars
            .iter()
            .map(|_| [bend, 2.0 * bend].map(|sigma| Ripple::new(sigma, random)))
            .collect();
        let imu_gains = [(); 2].map(|()| {
            let errors =
                Matrix3::from_fn(|row, column| random.normal(if row == column { 3e-3 } else { 9e-4 }));
            Matrix3::identity() + errors * scenario.gain(Effect::ImuScale)
        });
        let tyre_scale = 1.0 + random.normal(0.01 * scenario.gain(Effect::TyreScale));
        Self { car_from_body, stated, actual, ripples, imu_gains, tyre_scale }
    }
}

fn stated_rig(scenario: &Scenario, body_from_car: &Pose, top_speed: f64) -> Rig {
    let (mountings, elevation_sigma_deg) = match scenario.radars {
        RadarLayout::Corners => (CORNERS, 1.0_f64),
        RadarLayout::Front => (FRONT, 3.0),
    };
    let exact = !scenario.has(Effect::MountingTolerance) && !scenario.has(Effect::Miscalibration);
    let radar = |&(name, position, yaw_deg): &Mounting| {
        let car_from_radar = Pose::new(position.into(), Vector3::z() * yaw_deg.to_radians());
        let mut radar = Radar::new(name, body_from_car * car_from_radar);
        radar.elevation_sigma = elevation_sigma_deg.to_radians();
        radar.max_doppler =
            scenario.has(Effect::DopplerWrap).then(|| (7.0 * top_speed).round().max(5.0) / 10.0);
        radar.scatterer_walk *= scenario.gain(Effect::Wander);
        radar.rotation_sigma = exact.then(Vector3::zeros);
        radar.position_sigma = exact.then(Vector3::zeros);
        radar.time_offset_sigma = exact.then_some(0.0);
        radar
    };
    let mut vehicle = Vehicle::new((body_from_car * Point3::origin()).coords);
    vehicle.forward_in_body = body_from_car * Vector3::x();
    let mut rig = Rig::new(mountings.iter().map(radar).collect());
    (rig.imu, rig.vehicle, rig.wheel) = (scenario.imu, Some(vehicle), Some(Wheel::default()));
    rig
}

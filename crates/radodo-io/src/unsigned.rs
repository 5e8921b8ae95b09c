//! Giving an unsigned wheel speed the sign that the radars' Doppler shows.

use nalgebra::Vector3;
use radodo_sensors::{Rig, Sample, Scan, Vehicle};

use crate::rig::RigFile;

/// Below this many m/s the car may turn back, so the direction has to be shown again.
const AT_REST: f64 = 0.03;
/// The fewest detections that decide, and how many times those for the other direction they must be.
const MIN_VOTES: usize = 3;

/// Watches the samples in order of time.
pub(crate) struct Direction {
    rig: Rig,
    vehicle: Vehicle,
    speed: f64,
    rate_in_body: Vector3<f64>,
    sign: Option<f64>,
}

impl Direction {
    /// `None` where the speed has a sign, and without a vehicle, whose wheels are not used.
    pub(crate) fn if_needed(file: &RigFile) -> Option<Self> {
        let rig = file.sensors().any(|(_, source)| source.is_unsigned).then_some(&file.rig)?;
        Some(Self {
            rig: rig.clone(),
            vehicle: rig.vehicle?,
            speed: 0.0,
            rate_in_body: Vector3::zeros(),
            sign: None,
        })
    }

    /// Signs a wheel speed. `false` for one whose direction is not known, which is better left out than guessed.
    pub(crate) fn admit(&mut self, sample: &mut Sample) -> bool {
        match sample {
            Sample::Imu(imu) if imu.is_finite() => self.rate_in_body = imu.angular_rate,
            Sample::Scan(scan) => self.sign = self.shown_by(scan).or(self.sign),
            Sample::Wheel(wheel) if wheel.speed.is_finite() => {
                self.speed = wheel.speed.abs();
                if self.speed < AT_REST {
                    self.sign = None;
                    return true;
                }
                let Some(sign) = self.sign else { return false };
                wheel.speed = sign * self.speed;
            }
            _ => {}
        }
        true
    }

    /// Each detection votes for the direction under which it stands still.
    fn shown_by(&self, scan: &Scan) -> Option<f64> {
        let radar = self.rig.radars.get(scan.radar)?;
        let radar_from_body = radar.body_from_radar.rotation.inverse();
        let lever = radar.body_from_radar.translation.vector - self.vehicle.rear_axle_in_body;
        let turning = radar_from_body * self.rate_in_body.cross(&lever);
        let driving = radar_from_body * self.vehicle.forward_in_body.normalize() * self.speed;
        let tolerance = 2.0 * radar.doppler_sigma + 0.1 * self.speed;
        let (mut forward, mut backward) = (0, 0);
        for detection in &scan.detections {
            let ray = detection.direction_in_radar();
            let fits = |sign: f64| {
                let miss = detection.doppler + ray.dot(&(turning + driving * sign));
                radar.max_doppler.map_or(miss, |limit| (miss + limit).rem_euclid(2.0 * limit) - limit).abs()
                    < tolerance
            };
            forward += usize::from(fits(1.0) && !fits(-1.0));
            backward += usize::from(fits(-1.0) && !fits(1.0));
        }
        let decides = |own: usize, other: usize| own >= MIN_VOTES * other.max(1);
        decides(forward, backward).then_some(1.0).or(decides(backward, forward).then_some(-1.0))
    }
}

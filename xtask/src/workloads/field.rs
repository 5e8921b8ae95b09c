//! A scene in which the numbers of features and of detections can be set apart from all else.

use std::f64::consts::TAU;

use nalgebra::Vector3;
use radodo::geometry::{Pose, Stamp};
use radodo::sensors::{Detection, ImuSample, Radar, Rig, Sample, Scan};

use crate::scattered;

/// A rig with four radars that crawls straight through a field of poles, with no noise.
pub struct Field {
    /// Each radar sees a quarter of the field.
    pub rig: Rig,
    /// Poles in each scan. They are far enough apart to be features.
    pub poles: usize,
    /// Weak static detections in each scan that never repeat.
    pub diffuse: usize,
}

impl Field {
    /// In m/s.
    pub const SPEED: f64 = 0.2;
    /// From one scan to the next, of any radar, in seconds.
    pub const PERIOD: f64 = 0.0125;

    /// A field with these numbers of detections in each scan.
    pub fn new(poles: usize, diffuse: usize) -> Self {
        let radar = |index: u8| {
            let mut radar =
                Radar::new(index.to_string(), Pose::rotation(Vector3::z() * (f64::from(index) * TAU / 4.0)));
            radar.fov_azimuth = TAU / 4.0;
            radar
        };
        Self { rig: Rig::new((0..4).map(radar).collect()), poles, diffuse }
    }

    /// Scan number `index`. The radars take turns.
    pub fn scan(&self, index: usize) -> Scan {
        let (radar, time) = (index % 4, index as f64 * Self::PERIOD);
        let velocity = self.rig.radars[radar].body_from_radar.rotation.inverse() * Vector3::x() * Self::SPEED;
        let detect = |number: usize, rcs: f64| {
            let place = Detection::new(
                12.0 + 60.0 * scattered(number, 0),
                1.3 * (scattered(number, 1) - 0.5),
                Some(0.2 * scattered(number, 2) - 0.1),
                0.0,
            );
            let point = place.direction_in_radar() * place.range - velocity * time;
            Detection::from_cartesian(point.x, point.y, Some(point.z), -point.normalize().dot(&velocity))
                .with_rcs(rcs)
        };
        let poles = (0..self.poles).map(|pole| detect(pole, 10.0));
        let diffuse = (0..self.diffuse).map(|echo| detect(self.poles + index * self.diffuse + echo, -20.0));
        Scan::new(Stamp::default().plus_seconds(time), radar, poles.chain(diffuse).collect())
    }

    /// The first `scans` scans, with the IMU at 100 Hz, in order of time.
    pub fn samples(&self, scans: usize) -> Vec<Sample> {
        let at_rest = |step: usize| {
            ImuSample::new(
                Stamp::from_nanos(step as i64 * 10_000_000),
                Vector3::z() * 9.80665,
                Vector3::zeros(),
            )
        };
        let mut samples: Vec<_> = (0..scans * 5 / 4).map(at_rest).map(Sample::Imu).collect();
        samples.extend((0..scans).map(|index| Sample::Scan(self.scan(index))));
        samples.sort_by_key(Sample::stamp);
        samples
    }
}

//! The sensors' clocks, merged into one stream.

use radodo_geometry::Pose;
use radodo_sensors::{Sample, Scan, WheelSample};

use crate::imu::{IMU_PERIOD, SimulatedImu};
use crate::random::{Purpose, Random};
use crate::receiver::{detections, rounded};
use crate::{Drive, Effect};

const WHEEL_PERIOD: f64 = 0.02;
/// In m/s.
const WHEEL_DEAD_BAND: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
enum Sensor {
    Imu,
    Wheel,
    Radar(usize),
}

#[derive(Clone, Copy, Debug)]
struct Clock {
    sensor: Sensor,
    phase: f64,
    period: f64,
    /// How much later than the measurement its stamp is.
    lateness: f64,
    ticks: u64,
}

impl Clock {
    fn time(&self) -> f64 {
        rounded(self.phase + self.period * self.ticks as f64, 1e4)
    }
}

/// The samples of a [`Drive`] in order of stamp, each computed when it is asked for.
#[derive(Clone, Debug)]
pub struct Samples<'a> {
    drive: &'a Drive,
    clocks: Vec<Clock>,
    imu: SimulatedImu,
    wheel_noise: Random,
}

impl<'a> Samples<'a> {
    pub(crate) fn new(drive: &'a Drive) -> Self {
        let mut random = Random::new(drive.seed, Purpose::Schedule, 0);
        let clock = |sensor, period| Clock { sensor, phase: 0.0, period, lateness: 0.0, ticks: 0 };
        let mut clocks = vec![clock(Sensor::Imu, IMU_PERIOD), clock(Sensor::Wheel, WHEEL_PERIOD)];
        for (index, radar) in drive.true_rig().radars.iter().enumerate() {
            // Each radar runs free, so their cycles slide past one another.
            let period = random.between(0.998, 1.002) / drive.scenario.scan_rate;
            let (phase, lateness) = (random.between(0.0, period), -radar.time_offset);
            clocks.push(Clock { phase, lateness, ..clock(Sensor::Radar(index), period) });
        }
        let wheel_noise = Random::new(drive.seed, Purpose::Wheel, 0);
        Self { drive, clocks, imu: SimulatedImu::power_on(drive), wheel_noise }
    }

    fn wheel(&mut self, time: f64) -> WheelSample {
        let drive = self.drive;
        let true_speed = drive.motion.stencil(time, &Pose::identity()).velocity_in_part().x;
        let slip = if drive.suffers(Effect::WheelSlip, time) { 1.3 } else { 1.0 };
        let sigma = drive.rig().wheel.map_or(0.0, |wheel| wheel.speed_sigma);
        let mut speed = true_speed * drive.tyre_scale() * slip + self.wheel_noise.normal(sigma);
        if drive.scenario.has(Effect::WheelDeadBand) && true_speed.abs() < WHEEL_DEAD_BAND {
            speed = 0.0;
        }
        if drive.scenario.has(Effect::Quantisation) {
            speed = rounded(speed, 1e3);
        }
        WheelSample::new(Drive::stamp_at(time), speed)
    }

    fn radar_cycle(&self, radar: usize, clock: &Clock) -> Option<Scan> {
        let (drive, time, radars) = (self.drive, clock.time(), self.drive.rig().radars.len());
        let mut random = Random::new(drive.seed, Purpose::Scan, clock.ticks * radars as u64 + radar as u64);
        let silent = random.chance(0.1 * drive.scenario.gain(Effect::LostScans))
            || drive.suffers(Effect::RadarPause, time)
            || (radar + 1 == radars && drive.suffers(Effect::DeadRadar, time));
        let stamp = Drive::stamp_at(time + clock.lateness);
        (!silent).then(|| Scan::new(stamp, radar, detections(drive, radar, time, &mut random)))
    }
}

impl Iterator for Samples<'_> {
    type Item = Sample;

    fn next(&mut self) -> Option<Sample> {
        loop {
            let next =
                self.clocks.iter_mut().min_by_key(|clock| Drive::stamp_at(clock.time() + clock.lateness))?;
            let (clock, time) = (*next, next.time());
            if time + clock.lateness > self.drive.duration() {
                return None;
            }
            next.ticks += 1;
            let sample = match clock.sensor {
                Sensor::Imu => {
                    let sample = self.imu.read(self.drive, time);
                    (!self.drive.suffers(Effect::ImuGap, time)).then_some(Sample::Imu(sample))
                }
                Sensor::Wheel => Some(Sample::Wheel(self.wheel(time))),
                Sensor::Radar(radar) => self.radar_cycle(radar, &clock).map(Sample::Scan),
            };
            if sample.is_some() {
                return sample;
            }
        }
    }
}

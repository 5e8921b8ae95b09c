//! Gathering evidence sample by sample.

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_sensors::{ImuSample, Rig, Sample, Scan, WheelSample};

use crate::ego_velocity::EgoVelocity;
use crate::excerpt::{Excerpts, MAX_STEP, Velocity};
use crate::range_rates::RangeRates;
use crate::range_votes::RangeVotes;
use crate::readings::Readings;
use crate::report::{Fault, Notes, Report};
use crate::splice::Splicer;
use crate::timing::Timing;
use crate::view::View;
use crate::{diagnosis, words};

/// The least seconds between two scans, or wheel speeds, that are looked at closely.
const SCAN_SPACING: f64 = 0.07;
const WHEEL_SPACING: f64 = 0.035;
/// The streams' places in the [`Splicer`].
const IMU: usize = 0;
const WHEEL: usize = 1;
const FIRST_RADAR: usize = 2;

/// Checks a recording against its rig. Memory is bounded, and the same samples give the same report.
#[derive(Clone, Debug)]
pub struct Checker {
    rig: Rig,
    /// Times are held as seconds since this stamp.
    origin: Option<Stamp>,
    splicer: Splicer,
    imu: Timing,
    readings: Readings,
    wheel: Timing,
    wheel_seen: f64,
    /// The gyro's integral, and the time that it reaches.
    turned: (Vector3<f64>, f64),
    radars: Vec<RadarEvidence>,
    excerpts: Excerpts,
}

#[derive(Clone, Debug, Default)]
struct RadarEvidence {
    timing: Timing,
    view: View,
    ego_velocity: EgoVelocity,
    votes: RangeVotes,
    /// Of the scans that fit no velocity.
    range_rates: RangeRates,
    seen: Option<f64>,
}

impl Checker {
    /// A checker for samples of `rig`.
    pub fn new(rig: &Rig) -> Self {
        Self {
            rig: rig.clone(),
            origin: None,
            splicer: Splicer::new(FIRST_RADAR + rig.radars.len()),
            imu: Timing::default(),
            readings: Readings::default(),
            wheel: Timing::default(),
            wheel_seen: f64::NEG_INFINITY,
            turned: (Vector3::zeros(), 0.0),
            radars: vec![RadarEvidence::default(); rig.radars.len()],
            excerpts: Excerpts::new(rig.radars.len()),
        }
    }

    /// Takes the next sample, in roughly the order of arrival. One of a sensor that the rig lacks is ignored.
    pub fn push(&mut self, sample: &Sample) {
        match sample {
            Sample::Imu(imu) => self.push_imu(imu),
            Sample::Wheel(wheel) if self.rig.wheel.is_some() => self.push_wheel(wheel),
            Sample::Scan(scan) if scan.radar < self.radars.len() => self.push_scan(scan),
            _ => {}
        }
    }

    /// The stamp on the common time line, and as seconds since the origin.
    fn time_of(&mut self, stream: usize, stamp: Stamp) -> (Stamp, f64) {
        let spliced = self.splicer.time_of(stream, stamp);
        (spliced, spliced.seconds_since(*self.origin.get_or_insert(spliced)))
    }

    fn push_imu(&mut self, imu: &ImuSample) {
        let (spliced, time) = self.time_of(IMU, imu.stamp);
        if self.imu.began_astray(spliced) {
            (self.imu, self.readings) = Default::default();
            self.excerpts = Excerpts::new(self.radars.len());
        }
        if self.imu.push(imu.stamp, spliced, imu.is_finite())
            && let Some((time, imu)) = self.readings.push(time, imu)
        {
            let elapsed = (time - self.turned.1).clamp(0.0, MAX_STEP);
            self.turned = (self.turned.0 + imu.angular_rate * elapsed, time);
            self.excerpts.push_imu(time, &imu);
        }
    }

    fn push_wheel(&mut self, wheel: &WheelSample) {
        let (spliced, time) = self.time_of(WHEEL, wheel.stamp);
        if self.wheel.began_astray(spliced) {
            (self.wheel, self.wheel_seen) = (Timing::default(), f64::NEG_INFINITY);
            self.excerpts = Excerpts::new(self.radars.len());
        }
        let is_usable = self.wheel.push(wheel.stamp, spliced, wheel.speed.is_finite());
        if is_usable && time >= self.wheel_seen + WHEEL_SPACING {
            self.wheel_seen = time;
            self.excerpts.push_wheel(Velocity::new(time, Vector3::x() * wheel.speed));
        }
    }

    fn push_scan(&mut self, scan: &Scan) {
        let stamp = scan.stamp.plus_seconds(self.rig.radars[scan.radar].time_offset);
        let (spliced, time) = self.time_of(FIRST_RADAR + scan.radar, stamp);
        if self.radars[scan.radar].timing.began_astray(spliced) {
            self.radars[scan.radar] = RadarEvidence::default();
            self.excerpts = Excerpts::new(self.radars.len());
        }
        let (radar, evidence) = (&self.rig.radars[scan.radar], &mut self.radars[scan.radar]);
        evidence.view.count(scan);
        let is_finite =
            scan.detections.is_empty() || scan.detections.iter().any(|detection| detection.is_finite());
        if !evidence.timing.push(stamp, spliced, is_finite)
            || evidence.seen.is_some_and(|seen| time < seen + SCAN_SPACING)
        {
            return;
        }
        evidence.seen = Some(time);
        evidence.view.inspect(scan, radar);
        if let Some(in_sensor) = evidence.ego_velocity.fit(scan, radar) {
            let mut velocity = Velocity::new(time, in_sensor);
            let heading = radar.body_from_radar.rotation.inverse_transform_vector(&self.turned.0).z;
            let step = evidence.ego_velocity.values.step();
            velocity.keeps_pace = evidence.votes.push(scan, velocity, heading, step, radar);
            self.excerpts.push_radar(scan.radar, velocity);
        } else {
            evidence.range_rates.push(scan, time, evidence.ego_velocity.values.largest(), radar);
        }
    }

    /// Judges what has been pushed.
    pub fn finish(self) -> Report {
        let Self { rig, imu, readings, wheel, radars, excerpts, .. } = self;
        let mut findings = Vec::new();
        let mut streams = vec![imu.stream("imu")];
        let mut notes = Notes { sensor: "imu", findings: &mut findings };
        imu.judge_imu(radars.iter().map(|radar| &radar.timing), &mut notes);
        readings.judge(&mut notes);
        let clock = notes.is_usable().then_some(&imu);
        if rig.wheel.is_some() {
            streams.push(wheel.stream("wheel"));
            let mut notes = Notes { sensor: "wheel", findings: &mut findings };
            wheel.judge(clock, None, &mut notes);
            if rig.vehicle.is_none() {
                let remedy = "add a [vehicle] table with `rear_axle`";
                notes.warn(
                    Fault::WheelSpeed,
                    "its speed is not used, since the rig does not place the axle",
                    remedy,
                );
            }
        }

        let excerpt = excerpts.join();
        // Wheels and gyro alone give an estimate.
        let has_wheels = rig.wheel.is_some() && rig.vehicle.is_some();
        let all_blind = !has_wheels && radars.iter().all(|radar| radar.view.is_blind());
        let none_sees_a_world = radars
            .iter()
            .all(|radar| radar.ego_velocity.never_fits() && !radar.range_rates.bear_doppler_out());
        let may_be_jammed = radars.iter().all(|radar| radar.ego_velocity.values.are_balanced());
        let is_hopeless = none_sees_a_world && !(may_be_jammed && has_wheels);
        let mut witnesses = Vec::new();
        for (radar, evidence) in rig.radars.iter().zip(&radars) {
            let sensor = format!("radar `{}`", radar.name);
            let mut notes = Notes { sensor: &sensor, findings: &mut findings };
            evidence.timing.judge(clock, Some(radar.time_offset), &mut notes);
            evidence.view.judge(radar, all_blind, &mut notes);
            if notes.is_usable() {
                evidence.ego_velocity.judge(is_hopeless, &mut notes);
            }
            let mut stream = evidence.timing.stream(&sensor);
            stream.detections_per_scan = evidence.view.detections_per_scan();
            stream.mounting =
                Some(words::mounting(&radar.body_from_radar, rig.vehicle.as_ref(), excerpt.up()));
            streams.push(stream);
            let span_shift = evidence.timing.shift_of_both_ends(&imu);
            let (doppler_step, sees_world) =
                (evidence.ego_velocity.values.step(), evidence.ego_velocity.mostly_fits());
            witnesses.push(diagnosis::Witness {
                sensor,
                votes: &evidence.votes,
                span_shift,
                doppler_step,
                sees_world,
                is_dense: evidence.ego_velocity.is_dense(),
            });
        }

        let confirmed = diagnosis::judge_motion(&rig, &excerpt, &witnesses, &mut findings);
        for (witness, evidence) in witnesses.iter().zip(&radars) {
            let (values, mut notes) =
                (&evidence.ego_velocity.values, Notes { sensor: &witness.sensor, findings: &mut findings });
            if notes.is_usable() && !witness.sees_world {
                evidence.range_rates.judge(values.largest(), &mut notes);
            }
            values.judge_step(&mut notes);
        }
        for (stream, confirmed) in streams.iter_mut().rev().zip(confirmed.into_iter().rev()) {
            stream.confirmed = Some(confirmed);
        }
        findings.sort_by_key(|finding| !finding.is_fatal());
        Report { streams, findings }
    }
}

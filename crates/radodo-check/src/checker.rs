//! Gathering evidence sample by sample.

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_sensors::{ImuSample, Rig, Sample, Scan, WheelSample};

use crate::ego_velocity::EgoVelocity;
use crate::excerpt::{Excerpts, MAX_STEP, Velocity};
use crate::range_votes::RangeVotes;
use crate::report::{Fault, Notes, Report};
use crate::timing::Timing;
use crate::view::View;
use crate::{diagnosis, words};

/// The least seconds between two scans, or wheel speeds, that are looked at closely.
const SCAN_SPACING: f64 = 0.07;
const WHEEL_SPACING: f64 = 0.035;

/// Checks a recording against its rig. Memory is bounded, and the same samples give the same report.
#[derive(Clone, Debug)]
pub struct Checker {
    rig: Rig,
    /// Times are held as seconds since this stamp.
    origin: Option<Stamp>,
    imu: Timing,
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
    seen: Option<f64>,
}

impl Checker {
    /// A checker for samples of `rig`.
    pub fn new(rig: &Rig) -> Self {
        Self {
            rig: rig.clone(),
            origin: None,
            imu: Timing::default(),
            wheel: Timing::default(),
            wheel_seen: f64::NEG_INFINITY,
            turned: (Vector3::zeros(), 0.0),
            radars: vec![RadarEvidence::default(); rig.radars.len()],
            excerpts: Excerpts::new(rig.radars.len()),
        }
    }

    /// Takes the next sample, in roughly the order of time. One of a sensor that the rig lacks is ignored.
    pub fn push(&mut self, sample: &Sample) {
        let origin = *self.origin.get_or_insert(sample.stamp());
        let time = sample.stamp().seconds_since(origin);
        match sample {
            Sample::Imu(imu) => self.push_imu(imu, time),
            Sample::Wheel(wheel) => self.push_wheel(wheel, time),
            Sample::Scan(scan) => self.push_scan(scan, origin),
            _ => {}
        }
    }

    fn push_imu(&mut self, imu: &ImuSample, time: f64) {
        if self.imu.push(imu.stamp, imu.is_finite()) {
            let elapsed = (time - self.turned.1).clamp(0.0, MAX_STEP);
            self.turned = (self.turned.0 + imu.angular_rate * elapsed, time);
            self.excerpts.push_imu(time, imu);
        }
    }

    fn push_wheel(&mut self, wheel: &WheelSample, time: f64) {
        let is_usable = self.rig.wheel.is_some() && self.wheel.push(wheel.stamp, wheel.speed.is_finite());
        if is_usable && time >= self.wheel_seen + WHEEL_SPACING {
            self.wheel_seen = time;
            self.excerpts.push_wheel(Velocity { time, in_sensor: Vector3::x() * wheel.speed });
        }
    }

    fn push_scan(&mut self, scan: &Scan, origin: Stamp) {
        let Some((radar, evidence)) = self.rig.radars.get(scan.radar).zip(self.radars.get_mut(scan.radar))
        else {
            return;
        };
        let stamp = scan.stamp.plus_seconds(radar.time_offset);
        let time = stamp.seconds_since(origin);
        evidence.view.count(scan);
        let is_finite =
            scan.detections.is_empty() || scan.detections.iter().any(|detection| detection.is_finite());
        if !evidence.timing.push(stamp, is_finite)
            || evidence.seen.is_some_and(|seen| time < seen + SCAN_SPACING)
        {
            return;
        }
        evidence.seen = Some(time);
        evidence.view.inspect(scan, radar);
        if let Some(in_sensor) = evidence.ego_velocity.fit(scan, radar) {
            let velocity = Velocity { time, in_sensor };
            let heading = radar.body_from_radar.rotation.inverse_transform_vector(&self.turned.0).z;
            evidence.votes.push(scan, velocity, heading, radar);
            self.excerpts.push_radar(scan.radar, velocity);
        }
    }

    /// Judges what has been pushed.
    pub fn finish(self) -> Report {
        let Self { rig, imu, wheel, radars, excerpts, .. } = self;
        let mut findings = Vec::new();
        let mut streams = vec![imu.stream("imu")];
        let mut notes = Notes { sensor: "imu", findings: &mut findings };
        imu.judge_imu(radars.iter().map(|radar| &radar.timing), &mut notes);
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
        let all_blind = radars.iter().all(|radar| radar.view.is_blind());
        let none_sees_a_world = radars.iter().all(|radar| radar.ego_velocity.seldom_fits());
        let mut witnesses = Vec::new();
        for (radar, evidence) in rig.radars.iter().zip(&radars) {
            let sensor = format!("radar `{}`", radar.name);
            let mut notes = Notes { sensor: &sensor, findings: &mut findings };
            evidence.timing.judge(clock, Some(radar.time_offset), &mut notes);
            evidence.view.judge(radar, all_blind, &mut notes);
            if notes.is_usable() {
                evidence.ego_velocity.judge(none_sees_a_world, &mut notes);
            }
            let mut stream = evidence.timing.stream(&sensor);
            stream.detections_per_scan = evidence.view.detections_per_scan();
            stream.mounting =
                Some(words::mounting(&radar.body_from_radar, rig.vehicle.as_ref(), excerpt.up()));
            streams.push(stream);
            let span_shift = evidence.timing.shift_of_both_ends(&imu);
            witnesses.push(diagnosis::Witness { sensor, votes: &evidence.votes, span_shift });
        }

        let confirmed = diagnosis::judge_motion(&rig, &excerpt, &witnesses, &mut findings);
        for (stream, confirmed) in streams.iter_mut().rev().zip(confirmed.into_iter().rev()) {
            stream.confirmed = Some(confirmed);
        }
        findings.sort_by_key(|finding| !finding.is_fatal());
        Report { streams, findings }
    }
}

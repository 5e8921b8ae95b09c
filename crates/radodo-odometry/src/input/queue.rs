//! Samples held back until nothing earlier can arrive.
//!
//! The filter runs `max_delay` behind the IMU and never rolls back. So the order of arrival cannot change a result.

use std::collections::VecDeque;
use std::ops::Range;

use radodo_geometry::Stamp;
use radodo_sensors::{Detection, ImuSample, Rig, Scan, WheelSample};

use super::clock::{Clock, ClockOffset};
use crate::error::{SampleError, Skipped};

/// Beyond the range of any IMU or car, in m/s², rad/s and m/s.
const MAX_FORCE: f64 = 500.0;
const MAX_RATE: f64 = 70.0;
pub(crate) const MAX_SPEED: f64 = 150.0;
/// Bounds on memory while the IMU is silent, or on another clock.
const MAX_SCANS_A_RADAR: usize = 256;
const MAX_WHEEL_SAMPLES: usize = 4096;
/// Room that is made at once, so that no ordinary drive allocates.
pub(crate) const DETECTION_ROOM: usize = 1024;
const SCAN_ROOM_A_RADAR: usize = 16;

/// A scan on the unbroken clock, with the rig's time offset added.
#[derive(Clone, Debug)]
pub(crate) struct HeldScan {
    pub(crate) scan: Scan,
    pub(crate) clock_offset: ClockOffset,
}

#[derive(Clone, Debug)]
pub(crate) struct Queue {
    pub(crate) imu: VecDeque<ImuSample>,
    pub(crate) wheel: VecDeque<WheelSample>,
    /// By radar, in order of time.
    scans: Vec<VecDeque<HeldScan>>,
    spare: Vec<Vec<Detection>>,
    time_offsets: Vec<f64>,
    max_delay: f64,
    pub(crate) clock: Clock,
    pub(crate) skipped: Skipped,
}

impl Queue {
    pub(crate) fn new(rig: &Rig, max_delay: f64) -> Self {
        let radars = rig.radars.len();
        Self {
            imu: VecDeque::with_capacity(1024),
            wheel: VecDeque::with_capacity(256),
            scans: (0..radars).map(|_| VecDeque::with_capacity(2 * SCAN_ROOM_A_RADAR)).collect(),
            spare: (0..radars * SCAN_ROOM_A_RADAR).map(|_| Vec::with_capacity(DETECTION_ROOM)).collect(),
            time_offsets: rig.radars.iter().map(|radar| radar.time_offset).collect(),
            max_delay,
            clock: Clock::new(radars + 1, max_delay),
            skipped: Skipped::default(),
        }
    }

    pub(crate) fn newest_imu(&self) -> Option<Stamp> {
        self.clock.newest_imu()
    }

    /// Everything stamped before this has arrived, or will be refused.
    pub(crate) fn complete_until(&self) -> Option<Stamp> {
        self.newest_imu().map(|newest| newest.plus_seconds(-self.max_delay))
    }

    pub(crate) fn push_imu(&mut self, sample: &ImuSample) -> Result<(), SampleError> {
        if !(sample.is_finite()
            && sample.specific_force.amax() < MAX_FORCE
            && sample.angular_rate.amax() < MAX_RATE)
        {
            return Err(SampleError::BadValue);
        }
        self.clock.push_imu(sample, &mut self.imu, &mut self.skipped)
    }

    pub(crate) fn push_wheel(&mut self, sample: &WheelSample) -> Result<(), SampleError> {
        if !(-MAX_SPEED..MAX_SPEED).contains(&sample.speed) {
            return Err(SampleError::BadValue);
        }
        let (time, _) = self.clock.time_of(self.scans.len(), sample.stamp);
        let place = self.place(self.wheel.binary_search_by_key(&time, |held| held.stamp), time)?;
        self.wheel.insert(place, WheelSample::new(time, sample.speed));
        self.wheel.truncate(MAX_WHEEL_SAMPLES);
        Ok(())
    }

    pub(crate) fn push_scan(&mut self, scan: &Scan) -> Result<(), SampleError> {
        let stamp =
            scan.stamp.plus_seconds(*self.time_offsets.get(scan.radar).ok_or(SampleError::UnknownSensor)?);
        let (stamp, clock_offset) = self.clock.time_of(scan.radar, stamp);
        let place =
            self.place(self.scans[scan.radar].binary_search_by_key(&stamp, |held| held.scan.stamp), stamp)?;
        let mut detections = self.spare.pop().unwrap_or_default();
        detections.clone_from(&scan.detections);
        let held = &mut self.scans[scan.radar];
        held.insert(place, HeldScan { scan: Scan::new(stamp, scan.radar, detections), clock_offset });
        // The newest goes, so that stamps from the far future cannot block the queue.
        if let Some(dropped) = (held.len() > MAX_SCANS_A_RADAR).then(|| held.pop_back()).flatten() {
            self.skipped.scans_without_imu += 1;
            self.recycle(dropped);
        }
        Ok(())
    }

    fn place(&self, found: Result<usize, usize>, stamp: Stamp) -> Result<usize, SampleError> {
        if self.complete_until().is_some_and(|complete| stamp < complete) {
            return Err(SampleError::TooLate);
        }
        found.err().ok_or(SampleError::RepeatedStamp)
    }

    /// The time and the radar of the earliest scan, once each radar's stamps are moved by its `correction`.
    pub(crate) fn next_scan(&self, correction: impl Fn(usize) -> f64) -> Option<(Stamp, usize)> {
        let firsts = self.scans.iter().filter_map(VecDeque::front).map(|held| &held.scan);
        firsts.map(|scan| (scan.stamp.plus_seconds(correction(scan.radar)), scan.radar)).min()
    }

    /// The held scans of each radar, earliest first.
    pub(crate) fn scans(&self) -> impl Iterator<Item = impl Iterator<Item = &Scan>> {
        self.scans.iter().map(|scans| scans.iter().map(|held| &held.scan))
    }

    /// Whether any scan or wheel speed is stamped within `span`.
    pub(crate) fn is_heard_during(&self, span: &Range<Stamp>) -> bool {
        // A small time offset is a latency, and the clock showed the stamp without it.
        let stamped = |scan: &Scan| {
            scan.stamp.plus_seconds(
                -Some(self.time_offsets[scan.radar]).filter(|offset| offset.abs() < 0.5).unwrap_or(0.0),
            )
        };
        let stamps = self.scans().flatten().map(stamped);
        stamps.chain(self.wheel.iter().map(|sample| sample.stamp)).any(|stamp| span.contains(&stamp))
    }

    pub(crate) fn take_scan(&mut self, radar: usize) -> Option<HeldScan> {
        self.scans[radar].pop_front()
    }

    pub(crate) fn recycle(&mut self, held: HeldScan) {
        self.spare.push(held.scan.detections);
    }
}

//! Samples held back until nothing earlier can arrive.
//!
//! The filter runs `max_delay` behind the IMU and never rolls back. So the order of arrival cannot change a result.

use std::collections::VecDeque;

use radodo_geometry::Stamp;
use radodo_sensors::{Detection, ImuSample, Rig, Scan, WheelSample};

use crate::{SampleError, Skipped};

/// Beyond the range of any IMU or car, in m/s², rad/s and m/s.
const MAX_FORCE: f64 = 500.0;
const MAX_RATE: f64 = 70.0;
const MAX_SPEED: f64 = 150.0;
/// An IMU stamp that leaps by more seconds than this is believed only once the next one follows it.
const MAX_LEAP: f64 = 0.25;
/// Bounds on memory while the IMU is silent, or on another clock.
const MAX_SCANS_A_RADAR: usize = 256;
const MAX_WHEEL_SAMPLES: usize = 4096;
/// Room that is made at once, so that no ordinary drive allocates.
pub(crate) const DETECTION_ROOM: usize = 1024;
const SCAN_ROOM_A_RADAR: usize = 16;

#[derive(Debug)]
pub(crate) struct Queue {
    pub(crate) imu: VecDeque<ImuSample>,
    pub(crate) wheel: VecDeque<WheelSample>,
    /// By radar, in order of stamp. The rig's time offset has been added.
    scans: Vec<VecDeque<Scan>>,
    spare: Vec<Vec<Detection>>,
    time_offsets: Vec<f64>,
    max_delay: f64,
    newest_imu: Option<Stamp>,
    leap: Option<ImuSample>,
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
            newest_imu: None,
            leap: None,
            skipped: Skipped::default(),
        }
    }

    pub(crate) fn newest_imu(&self) -> Option<Stamp> {
        self.newest_imu
    }

    /// Everything stamped before this has arrived, or will be refused.
    pub(crate) fn complete_until(&self) -> Option<Stamp> {
        self.newest_imu.map(|newest| newest.plus_seconds(-self.max_delay))
    }

    pub(crate) fn push_imu(&mut self, sample: &ImuSample) -> Result<(), SampleError> {
        if !(sample.is_finite()
            && sample.specific_force.amax() < MAX_FORCE
            && sample.angular_rate.amax() < MAX_RATE)
        {
            return Err(SampleError::BadValue);
        }
        if let Some(leap) = self.leap.take() {
            if sample.stamp > leap.stamp {
                self.accept_imu(&leap);
            } else {
                self.skipped.stray_stamps += 1;
            }
        }
        match self.newest_imu {
            Some(newest) if sample.stamp == newest => return Err(SampleError::RepeatedStamp),
            Some(newest) if sample.stamp < newest => return Err(SampleError::BackwardStamp),
            Some(newest) if sample.stamp.seconds_since(newest) <= MAX_LEAP => self.accept_imu(sample),
            _ => self.leap = Some(*sample),
        }
        Ok(())
    }

    fn accept_imu(&mut self, sample: &ImuSample) {
        self.imu.push_back(*sample);
        self.newest_imu = Some(sample.stamp);
    }

    pub(crate) fn push_wheel(&mut self, sample: &WheelSample) -> Result<(), SampleError> {
        if !(-MAX_SPEED..MAX_SPEED).contains(&sample.speed) {
            return Err(SampleError::BadValue);
        }
        let place =
            self.place(self.wheel.binary_search_by_key(&sample.stamp, |held| held.stamp), sample.stamp)?;
        self.wheel.insert(place, *sample);
        self.wheel.truncate(MAX_WHEEL_SAMPLES);
        Ok(())
    }

    pub(crate) fn push_scan(&mut self, scan: &Scan) -> Result<(), SampleError> {
        let stamp =
            scan.stamp.plus_seconds(*self.time_offsets.get(scan.radar).ok_or(SampleError::UnknownSensor)?);
        let place =
            self.place(self.scans[scan.radar].binary_search_by_key(&stamp, |held| held.stamp), stamp)?;
        let mut detections = self.spare.pop().unwrap_or_default();
        detections.clone_from(&scan.detections);
        let held = &mut self.scans[scan.radar];
        held.insert(place, Scan::new(stamp, scan.radar, detections));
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
        let firsts = self.scans.iter().filter_map(VecDeque::front);
        firsts.map(|scan| (scan.stamp.plus_seconds(correction(scan.radar)), scan.radar)).min()
    }

    pub(crate) fn take_scan(&mut self, radar: usize) -> Option<Scan> {
        self.scans[radar].pop_front()
    }

    pub(crate) fn recycle(&mut self, scan: Scan) {
        self.spare.push(scan.detections);
    }
}

//! One IMU from an accelerometer and a gyro whose messages arrive apart.

use std::collections::VecDeque;

use radodo_sensors::ImuSample;

use crate::paired::{force_near, nearest};

/// How many readings of either are kept.
const KEPT: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Pairing {
    accelerometer: VecDeque<ImuSample>,
    /// Those that wait for the accelerometer to pass them.
    gyro: VecDeque<ImuSample>,
}

impl Pairing {
    /// The gyro's readings that this one completes.
    pub(super) fn push(&mut self, half: ImuSample, is_gyro: bool) -> Vec<ImuSample> {
        let own = if is_gyro { &mut self.gyro } else { &mut self.accelerometer };
        // After a step back of the clock, the older readings would never be passed.
        own.retain(|kept| kept.stamp <= half.stamp);
        if own.len() == KEPT {
            own.pop_front();
        }
        own.push_back(half);
        let newest = self.accelerometer.back().map(|newest| newest.stamp);
        let passed = self.gyro.partition_point(|gyro| Some(gyro.stamp) <= newest);
        let whole = self.gyro.drain(..passed).filter_map(|ImuSample { stamp, angular_rate, .. }| {
            let force = force_near(&self.accelerometer, nearest(&self.accelerometer, stamp)?, stamp)?;
            Some(ImuSample::new(stamp, force, angular_rate))
        });
        whole.collect()
    }
}

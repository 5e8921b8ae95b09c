//! What a bag's clocks do, without a look ahead: the time of arrival takes the place of the record time.

use std::collections::VecDeque;

use radodo_geometry::Stamp;

use crate::bag::clock::{MAX_DELAY_DIFFERENCE, Times, WINDOW, median, nanos_late};
use crate::rig::Stamps;

/// Fewer messages on another clock may be the stragglers of a bag that has looped.
const MIN_FOREIGN: usize = 10;

/// The clocks of all inputs. The first is the IMU's.
#[derive(Debug)]
pub(super) struct Clocks {
    inputs: Vec<Recent>,
    newest_imu: Option<Stamp>,
}

#[derive(Clone, Debug, Default)]
struct Recent {
    times: VecDeque<Times>,
    first_header: Option<Stamp>,
    has_moved: bool,
}

impl Recent {
    fn delay(&self) -> Option<i64> {
        match self.times.len() {
            WINDOW => median(&self.times).map(|times| nanos_late(&times)),
            // Most of the first few may be a backlog.
            _ => self.times.iter().map(nanos_late).min(),
        }
    }
}

impl Clocks {
    pub(super) fn new(inputs: usize) -> Self {
        Self { inputs: vec![Recent::default(); inputs], newest_imu: None }
    }

    /// The stamp on the IMU's clock, with a remark if that is not the header's. `None` while it cannot be told.
    pub(super) fn stamp(
        &mut self,
        input: usize,
        times: Times,
        asked: Option<Stamps>,
        time_offset: f64,
    ) -> Option<(Stamp, Option<&'static str>)> {
        let own = &mut self.inputs[input];
        let is_first = own.first_header.is_none();
        own.has_moved |= *own.first_header.get_or_insert(times.header) != times.header;
        let is_unstamped = times.header.nanos() == 0 || !(is_first || own.has_moved);
        let placed = if asked == Some(Stamps::Record) || (is_unstamped && asked.is_none()) {
            let remark = "has no usable stamps, so the times of arrival are taken; they run a little late";
            self.newest_imu.or((input == 0).then_some(times.recorded))?;
            let delay = self.inputs[0].delay().filter(|_| input > 0).unwrap_or(0);
            (
                Stamp::from_nanos(times.recorded.nanos().saturating_sub(delay)),
                asked.is_none().then_some(remark),
            )
        } else {
            self.note(input, times);
            let is_far = |imu| (times.header.seconds_since(imu) + time_offset).abs() > MAX_DELAY_DIFFERENCE;
            match input > 0 && asked.is_none() && self.newest_imu.is_some_and(is_far) {
                true => self.moved(input, times.header, time_offset)?,
                false => (times.header, None),
            }
        };
        if input == 0 {
            self.newest_imu = Some(placed.0);
        }
        Some(placed)
    }

    fn note(&mut self, input: usize, times: Times) {
        let step =
            self.inputs[input].times.back().map_or(0, |last| nanos_late(last).abs_diff(nanos_late(&times)));
        if step as f64 / 1e9 > MAX_DELAY_DIFFERENCE {
            let stale = if input == 0 { 0..self.inputs.len() } else { input..input + 1 };
            self.inputs[stale].iter_mut().for_each(|recent| recent.times.clear());
        }
        let recent = &mut self.inputs[input].times;
        if recent.len() == WINDOW {
            recent.pop_front();
        }
        recent.push_back(times);
    }

    fn moved(&self, input: usize, header: Stamp, time_offset: f64) -> Option<(Stamp, Option<&'static str>)> {
        let lag = self.inputs[input].delay()?.saturating_sub(self.inputs[0].delay().unwrap_or(0));
        if (lag as f64 / 1e9 - time_offset).abs() <= MAX_DELAY_DIFFERENCE {
            // It is the IMU that has paused.
            return Some((header, None));
        }
        let remark = "is stamped on another clock, and is moved to the IMU's by way of the times of arrival \
                      (`stamps = \"header\"` prevents that)";
        (self.inputs[input].times.len() >= MIN_FOREIGN)
            .then(|| (Stamp::from_nanos(header.nanos().saturating_add(lag)), Some(remark)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn place(clocks: &mut Clocks, input: usize, header_ms: i64, arrival_ms: i64) -> Option<i64> {
        let [header, recorded] = [header_ms, arrival_ms].map(|ms| Stamp::from_nanos(ms * 1_000_000));
        clocks.stamp(input, Times { header, recorded }, None, 0.0).map(|(stamp, _)| stamp.nanos() / 1_000_000)
    }

    #[test]
    fn a_backlog_at_the_start_does_not_move_an_unstamped_scan() {
        let mut clocks = Clocks::new(2);
        for header in (1000..=1100).step_by(5) {
            place(&mut clocks, 0, header, 1102);
        }
        assert_eq!(place(&mut clocks, 1, 0, 1105), Some(1103));
    }

    #[test]
    fn late_unstamped_and_foreign_sensors_end_on_the_imus_clock() {
        let mut clocks = Clocks::new(4);
        for (count, now) in (5000..7000).step_by(100).enumerate() {
            assert_eq!(place(&mut clocks, 0, now, now + 90_000), Some(now));
            assert_eq!(place(&mut clocks, 1, now - 200, now + 90_000), Some(now - 200));
            assert_eq!(place(&mut clocks, 2, 0, now + 90_003), Some(now + 3));
            assert_eq!(
                place(&mut clocks, 3, now + 37_000, now + 90_000),
                (count + 1 >= MIN_FOREIGN).then_some(now)
            );
        }
        // The bag loops, and a scan of the round before arrives after it.
        assert_eq!(place(&mut clocks, 0, 1000, 97_000), Some(1000));
        assert_eq!(place(&mut clocks, 1, 6800, 97_000), None);
        assert_eq!(place(&mut clocks, 1, 1000, 97_200), Some(1000));
    }
}

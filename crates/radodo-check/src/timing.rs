//! What a stream's stamps show by themselves: rate, gaps, order, and overlap with the IMU.

use radodo_geometry::Stamp;

use crate::report::{Fault, Notes, Stream};
use crate::steps::Steps;

/// Intervals are counted in bins of a quarter octave, from a microsecond up.
const BINS: usize = 128;
const SHORTEST: f64 = 1e-6;
/// An interval of this many usual ones is a gap.
const GAP: f64 = 5.0;
/// The longest wait for a batch. Stamps that have lost their fraction are a second apart.
const LONGEST_WAIT: f64 = 0.9;
const STEP_REMEDY: &str = "let the clock settle before recording, or stamp by one that is never set";

#[derive(Clone, Debug)]
pub(crate) struct Timing {
    samples: u64,
    not_finite: u64,
    repeated: u64,
    backward: u64,
    /// The first stamp and the latest.
    span: Option<(Stamp, Stamp)>,
    /// How many intervals each bin has, and their sum.
    intervals: [(u64, f64); BINS],
    /// The longest interval, and the stamp before it.
    longest: (f64, Stamp),
    steps: Steps,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            samples: 0,
            not_finite: 0,
            repeated: 0,
            backward: 0,
            span: None,
            intervals: [(0, 0.0); BINS],
            longest: (0.0, Stamp::default()),
            steps: Steps::default(),
        }
    }
}

impl Timing {
    /// Whether all stamps so far were strays in the future. With nothing before them, that shows only now.
    pub(crate) fn began_astray(&self, spliced: Stamp) -> bool {
        self.span.is_some_and(|(first, _)| first.seconds_since(spliced) > 1.0) && self.duration() < 10.0
    }

    /// Whether the sample can be used: it is finite, and on the common time line later than all before it.
    pub(crate) fn push(&mut self, as_it_came: Stamp, stamp: Stamp, is_finite: bool) -> bool {
        let went_back = self.steps.push(as_it_came, stamp);
        self.samples += 1;
        self.not_finite += u64::from(!is_finite);
        let Some((_, latest)) = &mut self.span else {
            self.span = Some((stamp, stamp));
            return is_finite;
        };
        if stamp <= *latest {
            *(if stamp == *latest { &mut self.repeated } else { &mut self.backward }) += 1;
            return false;
        }
        self.backward += u64::from(went_back);
        let before = std::mem::replace(latest, stamp);
        let interval = stamp.seconds_since(before);
        let bin = &mut self.intervals[((4.0 * (interval / SHORTEST).log2()) as usize).min(BINS - 1)];
        *bin = (bin.0 + 1, bin.1 + interval);
        if interval > self.longest.0 {
            self.longest = (interval, before);
        }
        is_finite
    }

    /// The interval that `percent` of them do not exceed.
    fn interval_at(&self, percent: u64) -> Option<f64> {
        let total: u64 = self.intervals.iter().map(|bin| bin.0).sum();
        let mut seen = 0;
        let &(count, sum) = self.intervals.iter().filter(|bin| bin.0 > 0).find(|bin| {
            seen += bin.0;
            100 * seen >= percent * total
        })?;
        Some(sum / count as f64)
    }

    /// The mean interval between stamps that differ, and the number of gaps, which it leaves out.
    fn period(&self) -> Option<(f64, u64)> {
        let (usual, rare) = (self.interval_at(75)?, self.interval_at(98)?);
        // A wait that comes this often lies between two bursts.
        let longest = GAP * if rare > GAP * usual && rare < LONGEST_WAIT { rare } else { usual };
        let total: u64 = self.intervals.iter().map(|bin| bin.0).sum();
        let usual = self.intervals.iter().filter(|bin| bin.1 <= longest * bin.0 as f64);
        let (count, sum) = usual.fold((0, 0.0), |total, bin| (total.0 + bin.0, total.1 + bin.1));
        Some((sum / count as f64, total - count))
    }

    /// How many samples come at once, where that is usually more than one.
    fn batch(&self) -> Option<f64> {
        let period = self.period()?.0;
        let waits = self.intervals.iter().filter(|bin| 4.0 * bin.1 > period * bin.0 as f64);
        let size = self.samples as f64 / waits.map(|bin| bin.0).sum::<u64>() as f64;
        (size > 1.5 && period < LONGEST_WAIT && self.backward < self.samples / 10).then_some(size)
    }

    /// When its clock first stepped, and by how much.
    fn step(&self) -> Option<(Stamp, f64)> {
        self.steps.first(self.backward, self.period()?.0)
    }

    /// The longest interval, if it is that of the clock's step. A file gives such stamps only after all the other
    /// streams' earlier ones, so the interval says nothing of a pause.
    fn seeming_pause(&self) -> Option<f64> {
        self.step().filter(|(at, _)| *at == self.longest.1).map(|_| self.longest.0)
    }

    /// A step too short to be spliced is a gap that most `others` have at the same time. Gives the seconds before it,
    /// and its size.
    fn shared_gap<'a>(&self, others: impl Iterator<Item = &'a Self> + Clone) -> Option<(f64, f64)> {
        let (period, (longest, at)) = (self.period()?.0, self.longest);
        let size = longest - period;
        let shares = |other: &&Self| {
            let (theirs, their_at) = other.longest;
            other.period().is_some_and(|(period, _)| {
                theirs - period > size / 2.0 && at.seconds_since(their_at).abs() < theirs
            })
        };
        let is_gap = size > 0.1 && longest > GAP * self.interval_at(98)? && self.step().is_none();
        (is_gap && 2 * others.clone().filter(shares).count() > others.count())
            .then_some((at.seconds_since(self.span?.0), size))
    }

    fn duration(&self) -> f64 {
        self.span.map_or(0.0, |(first, last)| last.seconds_since(first))
    }

    pub(crate) fn stream(&self, sensor: &str) -> Stream {
        Stream {
            sensor: sensor.to_owned(),
            samples: self.samples,
            start: self.span.map_or(0.0, |(first, _)| first.seconds_since(Stamp::default())),
            duration: self.duration(),
            rate: self.period().map(|(period, _)| 1.0 / period),
            gaps: self.period().map_or(0, |(_, gaps)| gaps),
            longest_interval: self.longest.0,
            detections_per_scan: None,
            mounting: None,
            confirmed: None,
        }
    }

    /// The seconds that would make this stream start with `other`.
    fn shift_to(&self, other: &Self) -> f64 {
        self.span.zip(other.span).map_or(0.0, |(own, other)| other.0.seconds_since(own.0))
    }

    /// The seconds that would make this stream both start and end with `other`, where that is more than chance gives.
    pub(crate) fn shift_of_both_ends(&self, other: &Self) -> Option<f64> {
        let (at_start, period) = (self.shift_to(other), self.period()?.0);
        let at_end = at_start + other.duration() - self.duration();
        let shift = f64::midpoint(at_start, at_end);
        ((at_end - at_start).abs() < 2.0 * period + 0.2 * shift.abs().min(5.0) && shift.abs() > 0.15 + period)
            .then_some(shift)
    }

    /// `imu` is `None` for the IMU itself. A step of the clock that both share is told once.
    fn judge_order(&self, imu: Option<&Self>, notes: &mut Notes) {
        let Self { samples, not_finite, repeated, backward, .. } = *self;
        if samples == 0 {
            notes.fatal(Fault::NoData, "it has no samples", "point `file` or `topic` at its data");
        } else if 2 * not_finite > samples {
            let message = format!("{not_finite} of its {samples} samples are not finite");
            notes.fatal(Fault::NoData, message, "point `fields` at the columns that hold its values");
        }
        if let Some(seconds) = self.steps.shuffled(self.duration()) {
            let message = format!(
                "its samples come in blocks that are out of order, and go back {seconds:.1} s in all"
            );
            let remedy = "sort the rows by time, or write the bag anew in order of time";
            return notes.add(seconds > 0.3 * self.duration(), Fault::Stamps, message, remedy);
        }
        let (step, batch) = (self.step(), self.batch());
        let is_shared = |size: f64| imu.and_then(Self::step).is_some_and(|step| (step.1 - size).abs() < 0.3);
        if let Some(((at, size), (start, _))) = step.filter(|step| !is_shared(step.1)).zip(self.span)
            && !self.steps.go_round(self.duration())
        {
            notes.warn(Fault::Stamps, self.steps.in_words(at.seconds_since(start), size), STEP_REMEDY);
        }
        if let Some(size) = batch.filter(|_| notes.sensor == "imu") {
            let message = format!("its samples are stamped in batches of about {size:.0}, as on arrival");
            notes.warn(Fault::Stamps, message, "use the sensor's own stamps, if its driver gives them");
        }
        let (repeated, backward) =
            (repeated * u64::from(batch.is_none()), backward * u64::from(step.is_none()));
        let too_many = 10 * backward > 3 * samples
            || 10 * repeated > 7 * samples
            || self.steps.go_round(self.duration());
        if too_many || 100 * (repeated + backward) > samples {
            let Self { repeated, backward, .. } = self;
            let message = format!("of its {samples} stamps, {repeated} repeat and {backward} go backward");
            let remedy = "sort the rows by time and keep all their digits, name the right column by `fields.t`, \
                          or in a bag set `stamps = \"record\"`";
            notes.add(too_many, Fault::Stamps, message, remedy);
        }
    }

    pub(crate) fn judge_imu<'a>(&self, radars: impl Iterator<Item = &'a Self> + Clone, notes: &mut Notes) {
        self.judge_order(None, notes);
        let Some((period, _)) = self.period().filter(|_| notes.is_usable()) else {
            if notes.is_usable() {
                notes.fatal(Fault::NoData, "it has a single sample", "point `file` or `topic` at its data");
            }
            return;
        };
        let period = period * (1.0 - self.repeated as f64 / self.samples as f64);
        if !(5e-5..=0.06).contains(&period) {
            let message = format!("its rate is {:.3} Hz, where 50 to 1000 Hz is usual", 1.0 / period);
            let remedy = "set `time_unit` to the unit of its stamps, or record it at its full rate";
            notes.add(!(5e-5..=0.3).contains(&period), Fault::Rate, message, remedy);
        } else if self.longest.0 > 0.5 && self.seeming_pause().is_none() {
            let message =
                format!("it pauses for {:.2} s, in which the estimate can only coast", self.longest.0);
            notes.warn(Fault::Gap, message, "record it without losses");
        } else if let Some((after, size)) = self.shared_gap(radars.clone()) {
            notes.warn(Fault::Stamps, self.steps.in_words(after, size), STEP_REMEDY);
        }
        let longest_radar = radars.map(Self::duration).fold(0.0, f64::max);
        if notes.is_usable() && longest_radar > 1.25 * self.duration() + 2.0 {
            let message =
                format!("it lasts {:.1} s, but the radars last {longest_radar:.1} s", self.duration());
            notes.warn(
                Fault::Gap,
                message,
                "see whether its file is whole, and whether `time_unit` is right",
            );
        }
    }

    /// Judges a radar, which has a `time_offset` already applied, or the wheels, whose offset is not known here.
    pub(crate) fn judge(&self, imu: Option<&Self>, time_offset: Option<f64>, notes: &mut Notes) {
        self.judge_order(imu, notes);
        let Some((imu, (own, clock))) = imu.and_then(|imu| Some((imu, self.span.zip(imu.span)?))) else {
            return;
        };
        if !notes.is_usable() {
            return;
        }
        let stretch = self.duration() / imu.duration();
        let period = self.period().map(|(period, _)| period);
        let is_stretched =
            period.is_some_and(|period| period > 5.0 && stretch > 300.0 || period < 5e-4 && stretch < 3e-3);
        if is_stretched {
            let message =
                format!("its stamps span {:.3} s, and the IMU's {:.3} s", self.duration(), imu.duration());
            notes.fatal(Fault::Rate, message, "set `time_unit` to the unit of its stamps");
        } else if own.1 < clock.0 || own.0 > clock.1 {
            let message = format!(
                "its clock does not overlap the IMU's: its stamps run from {} to {}, the IMU's from {} to {}",
                own.0, own.1, clock.0, clock.1
            );
            let change = match time_offset {
                Some(offset) => format!("set `time_offset = {:.3}`", offset + self.shift_to(imu)),
                None => format!("add {:.3} to `time_offset` in [wheel]", self.shift_to(imu)),
            };
            notes.fatal(
                Fault::ClockOverlap,
                message,
                format!("{change} if both started together, and check again"),
            );
        } else if time_offset.is_some() && self.interval_at(75).is_some_and(|interval| interval < 2e-3) {
            let message = "it has over 500 scans a second, as if each detection had its own stamp";
            notes.warn(
                Fault::Rate,
                message,
                "name by `fields.t` a column in which a scan's detections share one stamp",
            );
        } else {
            self.judge_cover(imu, notes);
        }
    }

    /// Sensors are started and stopped a little apart, and a stream that is only shifted lacks nothing.
    fn judge_cover(&self, imu: &Self, notes: &mut Notes) {
        let slack =
            (0.1 * imu.duration()).clamp(3.0, 30.0) + GAP * self.period().map_or(0.0, |(period, _)| period);
        let missing = imu.duration() - imu.seeming_pause().unwrap_or(0.0) - self.duration();
        let late = -self.shift_to(imu);
        for (seconds, verb, side) in [(late, "starts", "after"), (missing - late, "ends", "before")] {
            if seconds.min(missing) > slack {
                let message = format!(
                    "it {verb} {seconds:.1} s {side} the IMU, so the estimate does without it for that long"
                );
                notes.warn(
                    Fault::Gap,
                    message,
                    "see whether the sensor failed, and whether its file is whole",
                );
            }
        }
    }
}

//! The jumps in one stream's stamps.

use radodo_geometry::Stamp;

/// Stamps that go backward more often than this are in disorder, not on a clock that is set now and then.
const FEW: u64 = 10;
/// The most jumps whose place is kept.
const KEPT: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct Steps {
    /// The last stamp, as it came and on the common time line.
    last: Option<(Stamp, Stamp)>,
    /// The least stamp and the greatest, as they came.
    extent: Option<(Stamp, Stamp)>,
    /// When the first jump came, and the seconds between the stamps on its two sides.
    first: Option<(Stamp, f64)>,
    count: u64,
    /// Whether the second jump left from the stamp that the first had reached, and undid it.
    began_with_stray: bool,
    pub(crate) backward: u64,
    is_spliced: bool,
    /// The stamps before the first jumps, in the form of `last`.
    left: Vec<(Stamp, Stamp)>,
    /// Whether a jump took up where an earlier one had left off, as if no time had passed since.
    resumes: bool,
    /// The sum of the jumps backward.
    seconds_back: f64,
}

impl Steps {
    /// Whether `stamp` is before the last one.
    pub(crate) fn push(&mut self, stamp: Stamp, spliced: Stamp) -> bool {
        let (least, greatest) = self.extent.unwrap_or((stamp, stamp));
        self.extent = Some((least.min(stamp), greatest.max(stamp)));
        let Some(last) = self.last.replace((stamp, spliced)) else { return false };
        let interval = stamp.seconds_since(last.0);
        let is_spliced = (interval - spliced.seconds_since(last.1)).abs() > 1e-3;
        if is_spliced || interval < 0.0 {
            if let (Some((_, size)), [before]) = (self.first, &self.left[..]) {
                let is_next = (last.0.seconds_since(before.0) - size).abs() < 1e-6;
                self.began_with_stray = is_next && (size + interval).abs() < size.abs() / 4.0;
            }
            self.first.get_or_insert((last.1, interval));
            self.count += 1;
            self.backward += u64::from(interval < 0.0);
            self.is_spliced |= is_spliced;
            self.seconds_back -= interval.min(0.0);
            self.resumes |= self.left.iter().any(|left| {
                let passed = spliced.seconds_since(left.1);
                passed > 0.5 && (0.0..passed / 4.0).contains(&stamp.seconds_since(left.0))
            });
            if self.left.len() < KEPT {
                self.left.push(last);
            }
        }
        interval < 0.0
    }

    /// Whether the stamps go over the same stretch again and again, as the fraction of a second does.
    pub(crate) fn go_round(&self, duration: f64) -> bool {
        let extent = self.extent.map_or(0.0, |(least, greatest)| greatest.seconds_since(least));
        self.backward >= 5 && 2.0 * extent < duration
    }

    /// The seconds that the stamps go back in all, where they are whole blocks in the wrong order. Sorted, those fill
    /// just the time that they last, whereas a clock that steps leaves a hole or goes over a stretch twice.
    pub(crate) fn shuffled(&self, duration: f64) -> Option<f64> {
        let ((least, greatest), (last, _)) = self.extent.zip(self.last)?;
        let usual_jump = self.seconds_back / self.backward.max(1) as f64;
        let fill = (greatest.seconds_since(least) - duration).abs() < 0.1 * usual_jump + 0.02 * duration;
        let ends_early = greatest.seconds_since(last) > usual_jump / 4.0 && usual_jump > 0.2 * duration;
        (self.is_spliced && self.backward > 0 && fill && (self.resumes || ends_early))
            .then_some(self.seconds_back)
    }

    /// When the clock first stepped and by how much, where steps explain the `behind` samples that came too late.
    pub(crate) fn first(&self, behind: u64, period: f64) -> Option<(Stamp, f64)> {
        let is_clock = self.backward <= FEW && (self.is_spliced || behind >= 2 * self.backward);
        self.first.filter(|_| is_clock).map(|(at, interval)| (at, interval - period))
    }

    pub(crate) fn in_words(&self, after: f64, size: f64) -> String {
        if self.began_with_stray && self.count == 2 {
            let way = if size < 0.0 { "behind" } else { "ahead of" };
            return format!(
                "one stamp is {:.2} s {way} its neighbours, {after:.1} s after its start",
                size.abs()
            );
        }
        let (way, or) = if size < 0.0 { ("back", "") } else { ("ahead", ", or the recording pauses") };
        let more = match self.count {
            ..=1 => String::new(),
            2 => "; it steps once more".to_owned(),
            count => format!("; it steps {} times more", count - 1),
        };
        format!("its clock steps {way} by {:.2} s{or}, {after:.1} s after its start{more}", size.abs())
    }
}

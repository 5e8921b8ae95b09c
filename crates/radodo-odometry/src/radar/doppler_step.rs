//! The step to which a radar rounds its Doppler, found from the readings alone.

const READINGS: usize = 64;
/// Readings within this share of the stated deviation are one level.
const TIE: f64 = 0.1;
/// Once the readings have been judged this often, only every eighth batch is.
const EAGER_BATCHES: u32 = 16;

#[derive(Clone, Debug)]
pub(super) struct DopplerStep {
    tolerance: f64,
    readings: [f64; READINGS],
    count: usize,
    batches: u32,
    step: f64,
}

impl DopplerStep {
    pub(super) fn new(stated_sigma: f64) -> Self {
        Self { tolerance: TIE * stated_sigma, readings: [0.0; READINGS], count: 0, batches: 0, step: 0.0 }
    }

    /// In m/s, or zero.
    pub(super) fn get(&self) -> f64 {
        self.step
    }

    pub(super) fn note(&mut self, dopplers: impl Iterator<Item = f64>) {
        for (place, doppler) in self.readings[self.count..].iter_mut().zip(dopplers) {
            (*place, self.count) = (doppler, self.count + 1);
        }
        let is_full = self.count == READINGS;
        if self.batches == 0 || is_full && (self.batches < EAGER_BATCHES || self.batches.is_multiple_of(8)) {
            self.judge();
        }
        if is_full {
            (self.count, self.batches) = (0, self.batches.wrapping_add(1));
        }
    }

    fn judge(&mut self) {
        let readings = &mut self.readings[..self.count];
        readings.sort_unstable_by(f64::total_cmp);
        let levels = || readings.chunk_by(|a, b| b - a < self.tolerance);
        let Some(mode) = levels().max_by_key(|level| level.len()).map(|level| level[0]) else { return };
        let offsets = || levels().map(|level| (level[0] - mode).abs()).filter(|offset| *offset > 0.0);
        // How many other levels lie on a lattice through the commonest, if nearly all do.
        let fitting = |step: f64| {
            let is_on = |offset: &f64| {
                let steps = (offset / step).round();
                (offset - steps * step).abs() < self.tolerance * (1.0 + 0.1 * steps)
            };
            Some(offsets().filter(is_on).count()).filter(|on| 4 * on >= 3 * offsets().count())
        };
        if self.step > 0.0 && fitting(self.step).is_some() {
            return;
        }
        // Without ties, a few readings fit some lattice by chance.
        let has_ties = 3 * levels().count() <= 2 * readings.len();
        let gaps = || levels().zip(levels().skip(1)).map(|(lower, upper)| upper[0] - lower[0]);
        let candidates = offsets().reduce(f64::min).into_iter().chain(gaps().reduce(f64::min));
        let mut steps = candidates.filter(|step| *step > 10.0 * self.tolerance && fitting(*step) >= Some(2));
        match steps.next().filter(|_| has_ties) {
            Some(step) => self.step = step,
            None if offsets().count() > 8 => self.step = 0.0,
            None => {}
        }
    }
}

//! Taking knowledge back: noise that several states share, and the retraction of a measurement.

use crate::error::{finite, fits};
use crate::{Covariance, FilterError};

impl Covariance {
    /// Adds one source of noise of unit variance, which moves each listed core state by its coefficient.
    pub fn add_shared_noise(&mut self, effects: &[(usize, f64)]) -> Result<(), FilterError> {
        fits(effects.iter().all(|(state, _)| *state < self.core), "the index")?;
        finite(effects.iter().map(|(_, coefficient)| coefficient), "the noise")?;
        for (row, first) in effects {
            for (column, second) in effects.iter().filter(|(column, _)| column <= row) {
                self.lower[(*row, *column)] += first * second;
            }
        }
        Ok(())
    }

    /// Undoes a direct measurement of one core state, however long ago it was made. A prior is such a measurement.
    ///
    /// `residual` is what was measured less today's estimate. The result is the step for the mean, as in
    /// [`Correction::step`](crate::Correction::step). It is exact for a state that has stayed constant since.
    pub fn retract(&mut self, state: usize, residual: f64, variance: f64) -> Result<&[f64], FilterError> {
        fits(state < self.core, "the index")?;
        finite(&[residual, variance], "the measurement")?;
        // An update with the variance negated, whose innovation variance is then negative too.
        let (innovation, size) = (self.get(state, state) - variance, self.size());
        if innovation >= 0.0 {
            return Err(FilterError::NotPositiveDefinite);
        }
        let column = &mut self.update.step.col_as_slice_mut(0)[..size];
        for (other, value) in column.iter_mut().enumerate() {
            *value = self.lower[(other.max(state), other.min(state))];
        }
        for (index, value) in column.iter().enumerate() {
            let target = &mut self.lower.col_as_slice_mut(index)[index..size];
            target
                .iter_mut()
                .zip(&column[index..])
                .for_each(|(target, other)| *target -= value * other / innovation);
        }
        column.iter_mut().for_each(|value| *value *= residual / innovation);
        crate::update::to_true_coordinates(&mut column[self.core..], &self.deferred);
        Ok(column)
    }
}

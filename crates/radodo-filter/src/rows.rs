//! Sparse measurement rows.

use crate::SLOT;

/// The scalar measurements of one update, with independent noise. Clear and refill it to avoid allocating.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    pub(crate) residuals: Vec<f64>,
    pub(crate) variances: Vec<f64>,
    pub(crate) slots: Vec<Option<(usize, [f64; SLOT])>>,
    /// Row, core state and coefficient.
    pub(crate) core: Vec<(usize, usize, f64)>,
}

impl Rows {
    /// No rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes room for `rows` rows in all, of up to `core_states` core coefficients each.
    pub fn reserve(&mut self, rows: usize, core_states: usize) {
        self.residuals.reserve(rows);
        self.variances.reserve(rows);
        self.slots.reserve(rows);
        self.core.reserve(rows * core_states);
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.residuals.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.residuals.is_empty()
    }

    /// Removes all rows and keeps their memory.
    pub fn clear(&mut self) {
        self.residuals.clear();
        self.variances.clear();
        self.slots.clear();
        self.core.clear();
    }

    /// Adds a row with `residual` = measured − predicted. Its Jacobian is zero until filled in.
    #[inline]
    pub fn push(&mut self, residual: f64, variance: f64) -> Row<'_> {
        self.residuals.push(residual);
        self.variances.push(variance);
        self.slots.push(None);
        Row { index: self.len() - 1, rows: self }
    }
}

/// The newest row of [`Rows`], while its Jacobian is filled in.
#[derive(Debug)]
pub struct Row<'a> {
    rows: &'a mut Rows,
    index: usize,
}

impl Row<'_> {
    /// Adds coefficients for consecutive core states, from `first` on.
    #[inline]
    pub fn core(&mut self, first: usize, coefficients: impl IntoIterator<Item = f64>) -> &mut Self {
        for (offset, coefficient) in coefficients.into_iter().enumerate() {
            if coefficient != 0.0 {
                self.rows.core.push((self.index, first.saturating_add(offset), coefficient));
            }
        }
        self
    }

    /// Sets the one slot that the row touches, and its coefficients.
    #[inline]
    pub fn slot(&mut self, slot: usize, coefficients: [f64; 3]) -> &mut Self {
        self.rows.slots[self.index] = Some((slot, coefficients));
        self
    }
}

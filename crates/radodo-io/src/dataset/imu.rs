//! An IMU table without headings, whose columns the data set fixes.

use std::path::Path;

use nalgebra::Vector3;
use radodo_sensors::{ImuSample, Sample};

use crate::container::Stream;
use crate::text::{Cadence, Clock, Column, Preview, Table};
use crate::{Error, Warning};

/// The stamp comes first; these are the first of three columns each.
pub(super) struct Columns {
    pub accel: usize,
    pub gyro: usize,
    /// All of them, in words.
    pub form: &'static str,
}

pub(super) struct ImuTable {
    table: Table,
    clock: Clock,
    accel: [Column; 3],
    gyro: [Column; 3],
}

impl ImuTable {
    pub(super) fn open(path: &Path, columns: &Columns) -> Result<Self, Error> {
        let preview = Preview::read(path)?;
        let Some((layout, _)) = preview.bare(columns.accel.max(columns.gyro) + 3) else {
            let cause = if preview.is_empty() { "the file is empty" } else { "no row has enough numbers" };
            return Err(Error::invalid(
                path,
                format!("{cause}; radodo needs the IMU, as rows of {}", columns.form),
            ));
        };
        let first = usize::from(layout.has_index_column());
        let clock = Clock::new(Column::at(first), None, layout.open()?, &Cadence(2.4e-4..0.22))?;
        let three = |start: usize| [0, 1, 2].map(|axis| Column::at(first + start + axis));
        Ok(Self { table: layout.open()?, clock, accel: three(columns.accel), gyro: three(columns.gyro) })
    }

    fn vector(&self, [x, y, z]: &[Column; 3]) -> Result<Vector3<f64>, Error> {
        Ok(Vector3::new(self.table.number(x)?, self.table.number(y)?, self.table.number(z)?))
    }
}

impl Stream for ImuTable {
    fn next_sample(&mut self) -> Result<Option<Sample>, Error> {
        if !self.table.advance()? {
            return Ok(None);
        }
        let stamp =
            self.clock.stamp(&self.table)?.ok_or_else(|| self.table.error("the stamp is not finite"))?;
        Ok(Some(Sample::Imu(ImuSample::new(stamp, self.vector(&self.accel)?, self.vector(&self.gyro)?))))
    }

    fn progress(&self) -> f64 {
        self.table.progress()
    }

    fn warnings(&self) -> Vec<Warning> {
        self.clock.warning.clone().into_iter().chain(self.table.warning()).collect()
    }

    fn applies_time_unit(&self) -> bool {
        true
    }
}

//! The time column of a table, and the unit that it is in.

use std::ops::Range;

use radodo_geometry::{ParseStampError, Stamp};

use super::lines::decode;
use super::number::{self, Decimal};
use super::{Column, Table};
use crate::rig::{Quantity, Tick, Unit};
use crate::{Error, Warning};

/// Unix time from 2001 to 2100.
const CALENDAR: Range<f64> = 1e9..4.1e9;
/// Seconds between samples that some sensor could have.
const POSSIBLE_STEP: Range<f64> = 2e-5..600.0;

/// The usual seconds between a stream's samples. It spans less than a factor of 1000, so one unit at most fits.
#[derive(Clone, Debug)]
pub(crate) struct Cadence(pub(crate) Range<f64>);

/// Reads the stamps of one column.
pub(crate) struct Clock {
    column: Column,
    unit: Unit,
    tick: Tick,
    /// Says which unit was inferred, where only the rate shows it.
    pub(crate) warning: Option<Warning>,
}

impl Clock {
    /// Takes the unit from `stated`, from the column's heading, or from the first stamps of `ahead`.
    pub(crate) fn new(
        column: Column,
        stated: Option<Unit>,
        ahead: Table,
        cadence: &Cadence,
    ) -> Result<Self, Error> {
        Self::with_step(column, stated, ahead, cadence, None)
    }

    /// The same, given the `step` from sample to sample, as it is written, where a row is less than a sample.
    pub(crate) fn with_step(
        column: Column,
        stated: Option<Unit>,
        mut ahead: Table,
        cadence: &Cadence,
        step: Option<f64>,
    ) -> Result<Self, Error> {
        let (unit, warning) = match stated.or(column.unit) {
            _ if column.nanos.is_some() => (Quantity::Time.units()[0], None),
            Some(unit) => (unit, None),
            None => infer(&mut ahead, &column, cadence, step)?,
        };
        Ok(Self { column, unit, tick: unit.tick(), warning })
    }

    /// The current row's stamp before its unit is known, to the precision of a float.
    pub(crate) fn as_written(column: &Column, table: &Table) -> Option<f64> {
        let date = || Some(date_time(&decode(table.cell(column.index)))?.seconds_since(Stamp::default()));
        let nanos =
            column.nanos.as_ref().and_then(|nanos| table.number(nanos).ok()).filter(|nanos| *nanos < 1e9);
        let whole = table.number(column).ok().or_else(date).filter(|value| value.is_finite())?;
        Some(whole + nanos.filter(|_| whole.fract() == 0.0).unwrap_or(0.0) / 1e9)
    }

    /// The seconds in a difference of such stamps.
    pub(crate) fn seconds(&self, as_written: f64) -> f64 {
        as_written * self.unit.scale
    }

    /// The text of the current row's stamp, and of its nanoseconds where they have a column.
    #[inline]
    pub(crate) fn cells<'a>(&self, table: &'a Table) -> [&'a [u8]; 2] {
        [
            table.cell(self.column.index),
            self.column.nanos.as_ref().map_or(&[], |nanos| table.cell(nanos.index)),
        ]
    }

    /// The current row's stamp, exactly. `None` where the cell says NaN or infinity.
    pub(crate) fn stamp(&self, table: &Table) -> Result<Option<Stamp>, Error> {
        let stamp = self.first_cell(table)?;
        // Seconds with a fraction are a whole stamp, whatever stands beside them.
        let whole = stamp.map(Stamp::nanos).filter(|nanos| nanos % 1_000_000_000 == 0);
        let Some((whole, column)) = whole.zip(self.column.nanos.as_deref()) else { return Ok(stamp) };
        match table.number(column)? {
            nanos if !nanos.is_finite() => Ok(None),
            nanos if nanos == whole as f64 => Ok(stamp),
            nanos @ 0.0..1e9 if nanos.fract() == 0.0 => {
                Ok(Some(Stamp::from_nanos(whole.saturating_add(nanos as i64))))
            }
            _ => Err(table.cell_error(column, "not the nanoseconds within a second")),
        }
    }

    fn first_cell(&self, table: &Table) -> Result<Option<Stamp>, Error> {
        let cell = table.cell(self.column.index);
        if let Some(Decimal { negative: false, digits, places }) = Decimal::plain(cell, table.mark())
            && let Some(shift) = 9_u32.checked_sub(self.tick.exponent + places as u32)
            && let Some(nanos) = i64::try_from(digits).ok().and_then(|n| n.checked_mul(10_i64.pow(shift)))
        {
            return Ok(Some(self.tick.stretch(Stamp::from_nanos(nanos))));
        }
        if let Some(stamp) = date_time(&decode(cell)) {
            return Ok(Some(stamp));
        }
        if !table.number(&self.column)?.is_finite() {
            return Ok(None);
        }
        let text = number::standardise(cell, table.mark()).unwrap_or_default();
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
        let exponent = exponent
            .parse::<i16>()
            .map_or(i32::MAX, |exponent| i32::from(exponent) - self.tick.exponent as i32);
        let stamp = format!("{mantissa}e{exponent}").parse().map_err(|cause: ParseStampError| {
            table.cell_error(&self.column, &format!("{cause}; is `time_unit` right?"))
        })?;
        Ok(Some(self.tick.stretch(stamp)))
    }
}

fn infer(
    table: &mut Table,
    column: &Column,
    cadence: &Cadence,
    step: Option<f64>,
) -> Result<(Unit, Option<Warning>), Error> {
    let (mut values, mut rows) = (Vec::new(), 0);
    // A bad row is reported when it is read in earnest.
    while values.len() < 128 && rows < 100_000 && table.advance().unwrap_or(true) {
        rows += 1;
        let value = table.number(column).ok().filter(|value| value.is_finite());
        values.extend(value.filter(|value| values.last() != Some(value)));
    }
    let median = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    };
    // Over several samples, since a driver may stamp them in bursts.
    let span = (values.len() / 8).max(1);
    let step = step.or_else(|| {
        median(values.windows(span + 1).map(|run| (run[span] - run[0]).abs() / span as f64).collect())
    });
    let size = median(values).unwrap_or(0.0);
    let units = Quantity::Time.units();
    let steps_within =
        |unit: &Unit, range: &Range<f64>| step.is_none_or(|step| range.contains(&(step * unit.scale)));
    let on_calendar =
        |unit: &&Unit| CALENDAR.contains(&(size * unit.scale)) && steps_within(unit, &POSSIBLE_STEP);
    let by_rate = units.iter().find(|unit| steps_within(unit, &cadence.0));
    let (name, step) = (&column.name, step.unwrap_or(0.0));
    match (units.iter().find(on_calendar), by_rate) {
        (Some(unit), _) => Ok((*unit, None)),
        (None, Some(unit)) if unit.scale == 1.0 => Ok((*unit, None)),
        (None, Some(unit)) => {
            let (unit_name, rate) = (unit.name, 1.0 / (step * unit.scale));
            let choice = format!(
                "`{name}` is read as {unit_name}, which gives {rate:.1} Hz; a heading such as `t_{unit_name}` states the unit"
            );
            Ok((*unit, Some(Warning::new(table.path(), choice))))
        }
        (None, None) => Err(Error::invalid(
            table.path(),
            format!(
                "`{name}` advances by {step} a sample, which is a usual rate in none of s, ms, us and ns; \
                 state the unit, or the seconds of a tick, by `time_unit` in the rig, or by a heading such as `t_ms`"
            ),
        )),
    }
}

/// Reads `2025-06-15T15:06:40.002Z` and its ISO 8601 relatives. A time without a zone is UTC.
pub(super) fn date_time(cell: &str) -> Option<Stamp> {
    let text = number::trim(cell).replace(',', ".");
    let toml::value::Datetime { date, time, offset } = text.parse().ok()?;
    let (date, time) = (date?, time?);
    // Counted from March, a year ends with its leap day.
    let (year, month) = (i64::from(date.year) - i64::from(date.month < 3), (i64::from(date.month) + 9) % 12);
    let days = year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + i64::from(date.day)
        - 719_469;
    let zone =
        if let Some(toml::value::Offset::Custom { minutes }) = offset { i64::from(minutes) } else { 0 };
    let minutes = (days * 24 + i64::from(time.hour)) * 60 + i64::from(time.minute) - zone;
    let seconds = minutes * 60 + i64::from(time.second?);
    seconds
        .checked_mul(1_000_000_000)?
        .checked_add(time.nanosecond.unwrap_or(0).into())
        .map(Stamp::from_nanos)
}

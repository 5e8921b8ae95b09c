//! From the rows of a sensor's table to its samples.

use std::ops::Range;
use std::path::Path;

use nalgebra::Vector3;
use radodo_geometry::Stamp;
use radodo_sensors::{Detection, ImuSample, Sample, Scan, WheelSample};

use super::bursts::Bursts;
use super::columns::{Columns, Holds, RadarColumns, Scaled, Values};
use crate::container::Stream;
use crate::error::Tally;
use crate::limits::MAX_DETECTIONS;
use crate::rig::Source;
use crate::text::{Cadence, Clock, Table};
use crate::{Error, Warning};

/// No radar gives scans fewer seconds apart than this.
const MIN_SCAN_PERIOD: f64 = 3e-3;
/// The seconds from scan to scan at which rows with stamps of their own are grouped.
const SCAN_PERIODS: Range<f64> = 0.015..1.5;

pub(super) struct TableStream {
    rows: Rows,
    values: Values,
    /// The stamp of the current row, where that has ended one scan and not yet joined the next.
    pending: Option<Stamp>,
    previous: Option<Stamp>,
    /// Of the last scan, to size the next.
    detections: usize,
    /// The seconds by which the stamps of a scan's neighbouring rows may differ.
    gap: Option<f64>,
    heading_warning: Option<Warning>,
    not_finite: Tally,
    repeated: Tally,
    backward: Tally,
}

/// The rows that have a stamp.
struct Rows {
    table: Table,
    clock: Clock,
    /// The last stamp and its text, which all rows of a scan repeat.
    last: Option<Stamp>,
    last_text: [Vec<u8>; 2],
    unstamped: Tally,
}

impl Rows {
    #[inline]
    fn advance(&mut self) -> Result<Option<Stamp>, Error> {
        while self.table.advance()? {
            let text = self.clock.cells(&self.table);
            if self.last.is_none() || self.last_text != text {
                self.last = self.clock.stamp(&self.table)?;
                text.iter().zip(&mut self.last_text).for_each(|(text, last)| (*text).clone_into(last));
            }
            if self.last.is_some() {
                return Ok(self.last);
            }
            self.unstamped.add(self.table.line());
        }
        Ok(None)
    }
}

impl Scaled {
    #[inline]
    fn read(&self, table: &Table) -> Result<f64, Error> {
        Ok(table.number(&self.column)? * self.scale)
    }

    #[inline]
    fn read_optional(column: Option<&Self>, table: &Table) -> Result<Option<f64>, Error> {
        let Some(scaled) = column else { return Ok(None) };
        match scaled.read(table) {
            Err(_) if table.is_empty(&scaled.column) => Ok(None),
            value => value.map(Some),
        }
    }
}

impl RadarColumns {
    /// `None` for a row with a stamp alone, which stands for an empty scan.
    #[inline]
    fn read(&self, table: &Table) -> Result<Option<Detection>, Error> {
        let [first, second, doppler] = &self.required;
        let first = match first.read(table) {
            Err(_) if self.required.iter().all(|scaled| table.is_empty(&scaled.column)) => return Ok(None),
            value => value?,
        };
        let (second, doppler) = (second.read(table)?, doppler.read(table)?);
        let vertical = Scaled::read_optional(self.vertical.as_ref(), table)?;
        let mut detection = match self.cartesian {
            true => Detection::from_cartesian(first, second, vertical, doppler),
            false => Detection::new(first, second, vertical, doppler),
        };
        // A strength of NaN or −∞ dB says nothing against the detection.
        detection.rcs = Scaled::read_optional(self.rcs.as_ref(), table)?.filter(|rcs| rcs.is_finite());
        Ok(Some(detection))
    }
}

impl TableStream {
    pub(super) fn open(path: &Path, holds: Holds, source: &Source) -> Result<Self, Error> {
        let Columns { layout, time, values, warning } = Columns::find(path, holds, source)?;
        let cadence = Cadence(match values {
            Values::Imu(_) | Values::Vector(_) => 2.4e-4..0.22,
            Values::Wheel(..) => 9e-4..0.6,
            Values::Radar(..) => MIN_SCAN_PERIOD..2.5,
        });
        let bursts = if let Values::Radar(..) = values { Bursts::find(layout.open()?, &time) } else { None };
        let grouped = bursts.and_then(|Bursts { spacing, gap, period }| {
            let clock =
                Clock::with_step(time.clone(), source.time_unit, layout.open().ok()?, &cadence, Some(period))
                    .ok()?;
            let [spacing, gap, period] = [spacing, gap, period].map(|time| clock.seconds(time));
            (spacing < MIN_SCAN_PERIOD && SCAN_PERIODS.contains(&period)).then_some((clock, Some(gap)))
        });
        let (clock, gap) = match grouped {
            Some(grouped) => grouped,
            None => (Clock::new(time, source.time_unit, layout.open()?, &cadence)?, None),
        };
        Ok(Self {
            rows: Rows {
                table: layout.open()?,
                clock,
                last: None,
                last_text: Default::default(),
                unstamped: Tally::default(),
            },
            values,
            pending: None,
            previous: None,
            detections: 0,
            gap,
            heading_warning: warning,
            not_finite: Tally::default(),
            repeated: Tally::default(),
            backward: Tally::default(),
        })
    }
}

impl Stream for TableStream {
    fn next_sample(&mut self) -> Result<Option<Sample>, Error> {
        let Some(stamp) = self.pending.take().map_or_else(|| self.rows.advance(), |stamp| Ok(Some(stamp)))?
        else {
            return Ok(None);
        };
        let (table, line) = (&self.rows.table, self.rows.table.line());
        match self.previous.replace(stamp) {
            Some(previous) if stamp < previous => self.backward.add(line),
            Some(previous) if stamp == previous => self.repeated.add(line),
            _ => {}
        }
        let (sample, is_finite) = match &mut self.values {
            Values::Imu([ax, ay, az, gx, gy, gz]) => {
                let specific_force = Vector3::new(ax.read(table)?, ay.read(table)?, az.read(table)?);
                let angular_rate = Vector3::new(gx.read(table)?, gy.read(table)?, gz.read(table)?);
                let sample = ImuSample::new(stamp, specific_force, angular_rate);
                (Sample::Imu(sample), sample.is_finite())
            }
            // Pairing takes the half that the table stands for.
            Values::Vector([x, y, z]) => {
                let vector = Vector3::new(x.read(table)?, y.read(table)?, z.read(table)?);
                let sample = ImuSample::new(stamp, vector, vector);
                (Sample::Imu(sample), sample.is_finite())
            }
            Values::Wheel(speeds, gear) => {
                let sum = speeds.iter().map(|speed| speed.read(table)).sum::<Result<f64, _>>()?;
                let speed = sum / speeds.len() as f64 * gear.as_mut().map_or(1.0, |gear| gear.sign(table));
                (Sample::Wheel(WheelSample::new(stamp, speed)), speed.is_finite())
            }
            Values::Radar(radar, columns) => {
                let mut detections = Vec::with_capacity(self.detections + self.detections / 4 + 8);
                let (mut last, gap) = (stamp, self.gap);
                let joins = |next: Stamp, last| {
                    next == last || gap.is_some_and(|gap| next.seconds_since(last).abs() <= gap)
                };
                self.pending = Some(stamp);
                while let Some(next) = self.pending.filter(|next| joins(*next, last)) {
                    last = next;
                    let table = &self.rows.table;
                    if let Some(detection) = columns.read(table)? {
                        if !detection.is_finite() {
                            self.not_finite.add(table.line());
                        }
                        detections.push(detection);
                    }
                    if detections.len() > MAX_DETECTIONS {
                        let excess =
                            format!("the scan at {stamp} exceeds the limit of {MAX_DETECTIONS} detections");
                        return Err(Error::limit(table.path(), excess).at_line(table.line()));
                    }
                    self.pending = self.rows.advance()?;
                }
                self.detections = detections.len();
                (Sample::Scan(Scan::new(stamp, *radar, detections)), true)
            }
        };
        if !is_finite {
            self.not_finite.add(line);
        }
        Ok(Some(sample))
    }

    fn progress(&self) -> f64 {
        self.rows.table.progress()
    }

    fn warnings(&self) -> Vec<Warning> {
        let Rows { table, clock, unstamped, .. } = &self.rows;
        let path = table.path();
        let warnings = [
            self.heading_warning.clone(),
            clock.warning.clone(),
            self.gap.map(|gap| {
                let millis = 1e3 * gap;
                Warning::new(path, format!("its detections have stamps of their own; rows within {millis:.1} ms of each other are read as one scan, at the first one's stamp"))
            }),
            unstamped.warning(path, "the stamp is not finite, so the row is left out"),
            self.not_finite.warning(path, "a value is not finite"),
            self.repeated.warning(path, "the stamp repeats the one before"),
            self.backward.warning(path, "the stamp goes backward"),
            table.warning(),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn applies_time_unit(&self) -> bool {
        true
    }
}

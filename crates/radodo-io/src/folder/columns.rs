//! Finding the columns of each sensor's table.

use std::path::Path;

use super::gear::Gear;
use super::headings::{CARTESIAN, DOPPLER, GEAR, IMU, POLAR, RCS, REAR_WHEELS, REVERSE, SPEED, TWIST};
use crate::rig::Quantity::Angle;
use crate::rig::Source;
use crate::sensor::Sensor;
use crate::text::{Column, Field, Headings, Layout, Preview};
use crate::{Error, Warning};

/// A column of values, and the factor that its heading's unit calls for.
pub(super) struct Scaled {
    pub(super) column: Column,
    pub(super) scale: f64,
}

/// What a table holds.
#[derive(Clone, Copy)]
pub(super) enum Holds {
    Sensor(Sensor),
    Accelerometer,
    Gyro,
}

pub(super) enum Values {
    Imu([Scaled; 6]),
    /// Either half of an IMU.
    Vector([Scaled; 3]),
    /// One speed, or the two whose mean it is.
    Wheel(Vec<Scaled>, Option<Gear>),
    Radar(usize, RadarColumns),
}

pub(super) struct RadarColumns {
    pub(super) cartesian: bool,
    /// Range and azimuth, or x and y; then Doppler.
    pub(super) required: [Scaled; 3],
    /// Elevation or z.
    pub(super) vertical: Option<Scaled>,
    pub(super) rcs: Option<Scaled>,
}

/// A sensor's table with its columns found.
pub(super) struct Columns {
    pub(super) layout: Layout,
    pub(super) time: Column,
    pub(super) values: Values,
    pub(super) warning: Option<Warning>,
}

impl Columns {
    pub(super) fn find(path: &Path, holds: Holds, source: &Source) -> Result<Self, Error> {
        let (fields, expected) = match holds {
            Holds::Sensor(Sensor::Imu) => (IMU.to_vec(), "t,ax,ay,az,gx,gy,gz"),
            Holds::Accelerometer => ([&IMU[..3], &CARTESIAN].concat(), "t,ax,ay,az"),
            Holds::Gyro => ([&IMU[3..], &CARTESIAN].concat(), "t,gx,gy,gz"),
            Holds::Sensor(Sensor::Wheel) => ([&[SPEED, TWIST][..], &REAR_WHEELS].concat(), "t,speed"),
            Holds::Sensor(Sensor::Radar(_)) => {
                ([&POLAR[..], &CARTESIAN, &[DOPPLER, RCS]].concat(), "t,range,azimuth,elevation,doppler,rcs")
            }
        };
        let preview = Preview::read(path)?;
        let score = |headings: &Headings| {
            [Field::TIME]
                .iter()
                .chain(&fields)
                .filter(|field| headings.has(field, source.field(field.name)))
                .count()
        };
        let headed = preview.headed(score);
        // A word of a title can pass for a heading.
        if headed
            .as_ref()
            .and_then(|layout| layout.headings.as_ref())
            .is_none_or(|headings| score(headings) < 2)
            && let Some(error) = preview.limit_error()
        {
            return Err(error);
        }
        let Some(layout) = headed else { return Err(no_headings(path, &preview, expected)) };
        let Some(headings) = &layout.headings else { return Err(no_headings(path, &preview, expected)) };
        let finder = Finder { layout: &layout, headings, source };
        let time = finder.required(&Field::TIME)?.column;
        let (values, warning) = match holds {
            Holds::Sensor(Sensor::Imu) => (finder.imu()?, None),
            Holds::Accelerometer | Holds::Gyro => (finder.vector(&fields)?, None),
            Holds::Sensor(Sensor::Wheel) => (finder.wheel()?, None),
            Holds::Sensor(Sensor::Radar(index)) => {
                let columns = finder.radar()?;
                let warning = finder.doubt_about_elevation(&columns, &time, &fields);
                (
                    Values::Radar(index, columns),
                    warning.map(|doubt| Warning::new(path, doubt).at_line(layout.line)),
                )
            }
        };
        Ok(Self { layout, time, values, warning })
    }
}

fn no_headings(path: &Path, preview: &Preview, expected: &str) -> Error {
    match preview.bare(2) {
        _ if preview.is_empty() => Error::invalid(path, "the file is empty"),
        Some((layout, Some(above))) => layout.error(format!(
            "the rows start here, but the headings {} are not the expected `{expected}`; name the columns by `fields` in the rig",
            above.list(|_| true)
        )),
        Some((layout, None)) => layout
            .error(format!("there is no heading row, so the order of the columns is unknown; add one such as `{expected}`")),
        None => Error::invalid(path, format!("this is not a table with headings such as `{expected}`")),
    }
}

/// Whether no speed in the table is negative by more than noise. A bad row is reported when it is read in earnest.
fn is_unsigned(layout: &Layout, speeds: &[Scaled]) -> Result<bool, Error> {
    let (mut table, mut least, mut most) = (layout.open()?, 0_f64, 0_f64);
    while table.advance().unwrap_or(false) {
        for speed in speeds
            .iter()
            .filter_map(|speed| table.number(&speed.column).ok())
            .filter(|speed| speed.is_finite())
        {
            (least, most) = (least.min(speed), most.max(speed));
        }
    }
    Ok(-least <= 0.05 * most)
}

struct Finder<'a> {
    layout: &'a Layout,
    headings: &'a Headings,
    source: &'a Source,
}

impl Finder<'_> {
    fn optional(&self, field: &Field) -> Result<Option<Scaled>, Error> {
        let (name, chosen) = (field.name, self.source.field(field.name));
        let unit_is_known = field.quantity.is_some_and(|quantity| self.source.unit(quantity).is_some());
        let column = self.headings.find(field, chosen, unit_is_known).map_err(|doubt| {
            self.layout
                .error(format!("{doubt}; mend the heading, or set `fields.{name}` or the unit in the rig"))
        })?;
        if let (None, Some(chosen)) = (&column, chosen) {
            let present = self.headings.list(|_| true);
            return Err(self
                .layout
                .error(format!("`fields.{name}` names `{chosen}`, but the columns are {present}")));
        }
        let unstated = if field.quantity == Some(Angle) { self.source.angle_scale() } else { 1.0 };
        Ok(column.map(|column| Scaled { scale: column.unit.map_or(unstated, |unit| unit.scale), column }))
    }

    fn required(&self, field: &Field) -> Result<Scaled, Error> {
        self.optional(field)?.ok_or_else(|| {
            let (name, present) = (field.name, self.headings.list(|_| true));
            self.layout
                .error(format!("no column `{name}` among {present}; `fields.{name}` in the rig can name it"))
        })
    }

    fn has(&self, field: &Field) -> bool {
        self.headings.has(field, self.source.field(field.name))
    }

    fn imu(&self) -> Result<Values, Error> {
        let has_any = |half: &[Field]| half.iter().any(|field| self.has(field));
        let [ax, ay, az, gx, gy, gz] = IMU.each_ref().map(|field| self.required(field));
        let columns = (|| Ok(Values::Imu([ax?, ay?, az?, gx?, gy?, gz?])))();
        match has_any(&IMU[..3]) && !has_any(&IMU[3..]) {
            true => columns.map_err(|error: Error| error.followed_by("or `gyro_file` the gyro's own table")),
            false => columns,
        }
    }

    /// A table of one sensor may head its axes `x`, `y` and `z`.
    fn vector(&self, fields: &[Field]) -> Result<Values, Error> {
        let [x, y, z] = [(0, "x"), (1, "y"), (2, "z")].map(|(at, aliases)| {
            let bare = Field { aliases, ..fields[at] };
            self.required(if self.has(&fields[at]) { &fields[at] } else { &bare })
        });
        Ok(Values::Vector([x?, y?, z?]))
    }

    fn wheel(&self) -> Result<Values, Error> {
        let is_named = |field: &Field| self.source.field(field.name).is_some();
        let single = [SPEED, TWIST].into_iter().find(|field| self.has(field));
        let is_pair = REAR_WHEELS.iter().any(is_named)
            || single.is_none() && !is_named(&SPEED) && REAR_WHEELS.iter().any(|field| self.has(field));
        let fields = if is_pair { &REAR_WHEELS[..] } else { &[single.unwrap_or(SPEED)] };
        let speeds = fields.iter().map(|field| self.required(field)).collect::<Result<Vec<_>, _>>()?;

        let is_flag = self.headings.has(&REVERSE, None) && !self.headings.has(&GEAR, None);
        let field = if is_flag { &REVERSE } else { &GEAR };
        let column = match is_named(field) || self.source.reverse_gear.is_some() {
            true => Some(self.required(field)?),
            // A speed whose sign the rig turns has one.
            false => self.optional(field).ok().flatten().filter(|_| !self.source.flip_speed),
        };
        let gear = match column {
            Some(gear) if is_unsigned(self.layout, &speeds)? => {
                Some(Gear::new(gear.column, self.source.reverse_gear.clone(), is_flag))
            }
            _ => None,
        };
        Ok(Values::Wheel(speeds, gear))
    }

    fn radar(&self) -> Result<RadarColumns, Error> {
        // Of two forms, take the one that the rig names, and then the more complete.
        let merit = |form: &[Field; 3]| {
            let has = form.each_ref().map(|field| self.has(field));
            (
                form.iter().any(|field| self.source.field(field.name).is_some()),
                has[0] && has[1],
                has[2],
                has[0] || has[1],
            )
        };
        let cartesian = merit(&CARTESIAN) > merit(&POLAR);
        let [first, second, vertical] = if cartesian { &CARTESIAN } else { &POLAR };
        // Strength has no bearing on the estimate, so a doubt about its column is no reason to stop.
        let rcs = self
            .optional(&RCS)
            .or_else(|error| self.source.field(RCS.name).map_or(Ok(None), |_| Err(error)))?;
        Ok(RadarColumns {
            cartesian,
            required: [self.required(first)?, self.required(second)?, self.required(&DOPPLER)?],
            vertical: self.optional(vertical)?,
            rcs,
        })
    }

    /// Elevation under an unknown heading would pass for a radar that measures none.
    fn doubt_about_elevation(
        &self,
        columns: &RadarColumns,
        time: &Column,
        fields: &[Field],
    ) -> Option<String> {
        let flat = fields.iter().filter(|field| !["elevation", "z"].contains(&field.name));
        let known = flat.filter_map(|field| Some(self.optional(field).ok()??.column.index));
        let mut known: Vec<_> = known.chain([time.index]).collect();
        known.extend(time.nanos.as_ref().map(|nanos| nanos.index));
        known.extend(self.layout.has_index_column().then_some(0));
        let unused = self.headings.list(|index| !known.contains(&index));
        let name = if columns.cartesian { "z" } else { "elevation" };
        (columns.vertical.is_none() && !unused.is_empty()).then(|| {
            format!("read as a radar without elevation; if one of {unused} holds it, set `fields.{name}` in the rig")
        })
    }
}

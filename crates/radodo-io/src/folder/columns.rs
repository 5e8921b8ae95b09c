//! The columns of each sensor's table, and the headings under which people keep them.

use std::path::Path;

use crate::container::Sensor;
use crate::rig::Quantity::{Acceleration, Angle, AngularRate, Length, Speed};
use crate::rig::Source;
use crate::text::{Column, Field, Headings, Layout, Preview};
use crate::{Error, Warning};

const IMU: [Field; 6] = [
    Field::new(
        "ax",
        Acceleration,
        "accx accelx accelerationx accelerometerx linearaccelerationx linaccx xacc xaccel fx arssx",
    ),
    Field::new(
        "ay",
        Acceleration,
        "accy accely accelerationy accelerometery linearaccelerationy linaccy yacc yaccel fy arssy",
    ),
    Field::new(
        "az",
        Acceleration,
        "accz accelz accelerationz accelerometerz linearaccelerationz linaccz zacc zaccel fz arssz",
    ),
    Field::new(
        "gx",
        AngularRate,
        "wx gyrox gyrx gyroscopex omegax angularvelocityx angularratex angvelx ratex xgyro wrssx",
    ),
    Field::new(
        "gy",
        AngularRate,
        "wy gyroy gyry gyroscopey omegay angularvelocityy angularratey angvely ratey ygyro wrssy",
    ),
    Field::new(
        "gz",
        AngularRate,
        "wz gyroz gyrz gyroscopez omegaz angularvelocityz angularratez angvelz ratez zgyro wrssz",
    ),
];
const WHEEL: [Field; 1] =
    [Field::new("speed", Speed, "v vel velocity vx wheelspeed vehiclespeed wheelvelocity")];
const POLAR: [Field; 3] = [
    Field::new("range", Length, "r rng rho dist distance radialdistance"),
    Field::new("azimuth", Angle, "az azi azim azimuthangle bearing"),
    Field::new("elevation", Angle, "el ele elev elevationangle"),
];
const CARTESIAN: [Field; 3] = [
    Field::new("x", Length, "px posx positionx"),
    Field::new("y", Length, "py posy positiony"),
    Field::new("z", Length, "pz posz positionz"),
];
const DOPPLER: Field = Field::new(
    "doppler",
    Speed,
    "v vr vd vel vrad velocity speed rdot rangerate radialvelocity radialspeed velocityradial vdoppler dopplervelocity \
     dopplerspeed",
);
const RCS: Field = Field::unitless("rcs", "intensity power snr amplitude");

/// A column of values, and the factor that its heading's unit calls for.
pub(super) struct Scaled {
    pub(super) column: Column,
    pub(super) scale: f64,
}

pub(super) enum Values {
    Imu([Scaled; 6]),
    Wheel(Scaled),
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
    pub(super) fn find(path: &Path, sensor: Sensor, source: &Source) -> Result<Self, Error> {
        let (fields, expected) = match sensor {
            Sensor::Imu => (IMU.to_vec(), "t,ax,ay,az,gx,gy,gz"),
            Sensor::Wheel => (WHEEL.to_vec(), "t,speed"),
            Sensor::Radar(_) => {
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
        let Some(layout) = preview.headed(score) else { return Err(no_headings(path, &preview, expected)) };
        let Some(headings) = &layout.headings else { return Err(no_headings(path, &preview, expected)) };
        let finder = Finder { layout: &layout, headings, source };
        let time = finder.required(&Field::TIME)?.column;
        let (values, warning) = match sensor {
            Sensor::Imu => {
                let [ax, ay, az, gx, gy, gz] = IMU.each_ref().map(|field| finder.required(field));
                (Values::Imu([ax?, ay?, az?, gx?, gy?, gz?]), None)
            }
            Sensor::Wheel => (Values::Wheel(finder.required(&WHEEL[0])?), None),
            Sensor::Radar(index) => {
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

    fn radar(&self) -> Result<RadarColumns, Error> {
        // Of two forms, take the one that the rig names, and then the more complete.
        let merit = |form: &[Field; 3]| {
            let has = form.each_ref().map(|field| self.headings.has(field, self.source.field(field.name)));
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

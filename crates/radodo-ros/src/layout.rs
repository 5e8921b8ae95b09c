//! Which fields of a cloud make a detection: those that radar drivers use, unless the caller names others.

use std::collections::BTreeMap;

use nalgebra::Vector3;
use radodo_sensors::Detection;

use crate::cloud::{Cloud, check_point_count};
use crate::drivers::{NAMES, VELOCITIES};
use crate::error::Error;

/// How to read one radar's clouds. The default goes by the names of the fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// The cloud's own names for any of `x`, `y`, `z`, `range`, `azimuth`, `elevation`, `doppler` and `rcs`.
    /// That for `doppler` may be of a vector, which is projected on the ray.
    pub fields: BTreeMap<String, String>,
    /// The factor that takes angle fields to radians, where the driver's usual unit does not hold.
    pub angle_scale: Option<f64>,
    /// The radar measures no elevation, and its driver fills in zero.
    pub flat: bool,
}

enum Position {
    Cartesian(usize, usize, Option<usize>),
    Polar(usize, usize, Option<usize>),
}

enum Doppler {
    Scalar(usize),
    Vector([Option<usize>; 3]),
}

impl Layout {
    /// The detections, less the points that are empty or that the radar marks as invalid.
    pub fn detections(&self, cloud: &Cloud) -> Result<Vec<Detection>, Error> {
        if cloud.is_empty() {
            return Ok(Vec::new());
        }
        let (position, doppler, rcs) =
            (self.position(cloud)?, self.doppler(cloud)?, self.column(cloud, "rcs")?);
        let (flags, altos) = (cloud.flags(), cloud.altos_fields());
        let angle_scale =
            self.angle_scale.unwrap_or_else(|| if cloud.is_of_ainstein() { 1_f64.to_radians() } else { 1.0 });
        check_point_count(cloud.len())?;

        let mut detections = Vec::with_capacity(cloud.len());
        for point in 0..cloud.len() {
            let value = |column| cloud.value(column, point);
            let upward = |column: Option<usize>| column.map(value).filter(|up| !self.flat || up.abs() > 0.0);
            let mut detection = match position {
                Position::Cartesian(x, y, z) => Detection::from_cartesian(value(x), value(y), upward(z), 0.0),
                Position::Polar(range, azimuth, elevation) => {
                    let elevation = upward(elevation).map(|angle| angle * angle_scale);
                    Detection::new(value(range), value(azimuth) * angle_scale, elevation, 0.0)
                }
            };
            detection.doppler = match doppler {
                Doppler::Scalar(column) => value(column),
                Doppler::Vector(columns) => {
                    let velocity = Vector3::from(columns.map(|column| column.map_or(0.0, value)));
                    detection.direction_in_radar().dot(&velocity)
                }
            };
            let area = || altos.map(|(_, area)| 10.0 * value(area).log10());
            detection.rcs = rcs.map(value).or_else(area).filter(|rcs| rcs.is_finite());
            let marked = flags.iter().any(|&(column, marks)| marks(value(column) as u64));
            if detection.is_finite() && detection.range > 0.0 && !marked {
                detections.push(detection);
            }
        }
        Ok(detections)
    }

    fn is_taken(&self, name: &str) -> bool {
        self.fields.values().any(|other| other.eq_ignore_ascii_case(name))
    }

    fn column(&self, cloud: &Cloud, quantity: &str) -> Result<Option<usize>, Error> {
        if let Some(name) = self.fields.get(quantity) {
            let absent = || {
                let fields = cloud.field_list();
                Error::MissingField(format!(
                    "it has no field `{name}`, which the rig gives for {quantity}; its fields are {fields}"
                ))
            };
            return cloud
                .find(name)
                .or_else(|| cloud.find_where(name, |_| true))
                .map(Some)
                .ok_or_else(absent);
        }
        let names = NAMES.iter().filter(|(known, _)| *known == quantity).flat_map(|(_, names)| *names);
        Ok(names.filter(|name| !self.is_taken(name)).find_map(|name| cloud.find(name)))
    }

    fn position(&self, cloud: &Cloud) -> Result<Position, Error> {
        let [x, y, z, range, azimuth, elevation] =
            ["x", "y", "z", "range", "azimuth", "elevation"].map(|quantity| self.column(cloud, quantity));
        let polar_is_named =
            ["range", "azimuth", "elevation"].iter().any(|&key| self.fields.contains_key(key));
        // Cartesian first: beside x, y and z some drivers give angles in degrees, or in another frame.
        match (x?.zip(y?), range?.zip(azimuth?)) {
            (Some((x, y)), polar) if !(polar_is_named && polar.is_some()) => {
                Ok(Position::Cartesian(x, y, z?))
            }
            (_, Some((range, azimuth))) => Ok(Position::Polar(range, azimuth, elevation?)),
            _ => Err(missing(cloud, "x and y, nor range and azimuth", "x = \"…\", y = \"…\", z = \"…\"")),
        }
    }

    fn doppler(&self, cloud: &Cloud) -> Result<Doppler, Error> {
        let scalar = match (self.fields.get("doppler"), self.column(cloud, "doppler")) {
            (Some(name), Err(absent)) => return cloud.find_vector(name).map(Doppler::Vector).ok_or(absent),
            (Some(_), named) => named?,
            (None, usual) => cloud.altos_fields().map(|(doppler, _)| doppler).or(usual?),
        };
        let vector = || VELOCITIES.iter().find_map(|name| cloud.find_vector(name)).map(Doppler::Vector);
        // Beside a velocity, or without a range, it would be that of a track.
        let speed = || {
            cloud
                .find("range")
                .and(cloud.find("speed"))
                .filter(|_| !self.is_taken("speed"))
                .map(Doppler::Scalar)
        };
        let found = scalar.map(Doppler::Scalar).or_else(vector).or_else(speed);
        found.ok_or_else(|| missing(cloud, "Doppler field", "doppler = \"…\""))
    }
}

fn missing(cloud: &Cloud, what: &str, keys: &str) -> Error {
    let fields = cloud.field_list();
    Error::MissingField(format!(
        "it has no {what}; its fields are {fields}. If one is meant, give the radar `fields = {{ {keys} }}`"
    ))
}

//! Which fields of a cloud make a detection: the names that radar drivers use, unless the rig names others.

use std::collections::BTreeMap;

use nalgebra::Vector3;
use radodo_sensors::Detection;

use super::Cloud;
use crate::limits::MAX_DETECTIONS;
use crate::rig::Source;

/// The names of each quantity, best first. None is of a speed from which the ego-motion has been removed.
const NAMES: [(&str, &[&str]); 8] = [
    ("x", &["x", "f_x"]),
    ("y", &["y", "f_y"]),
    ("z", &["z", "f_z"]),
    ("range", &["range", "r", "distance"]),
    ("azimuth", &["azimuth", "azimuth_angle", "az"]),
    ("elevation", &["elevation", "elevation_angle", "el"]),
    ("doppler", DOPPLER),
    ("rcs", &["rcs", "s_rcs", "intensity", "power", "amplitude", "snr_db", "snr"]),
];
const DOPPLER: &[&str] = &[
    "doppler",
    "doppler_velocity",
    "v_doppler_mps",
    "v_doppler",
    "range_rate",
    "f_rangerate",
    "radial_speed",
    "radial_velocity",
    "rdot",
    "v_r",
    "vr",
    "velocity",
    "v",
];
/// A target's velocity relative to the radar, for drivers that give no scalar.
const VELOCITIES: [[&str; 3]; 2] = [["vrel_x", "vrel_y", "vrel_z"], ["vx", "vy", "vz"]];
/// Fields whose masked bits mark a detection as invalid. The ARS548's other bits concern standard deviations.
const INVALID: [(&str, u64); 2] = [("u_invalidflags", 0x55), ("invalid_state", u64::MAX)];

/// How to read one radar's clouds.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    overrides: BTreeMap<String, String>,
    angle_scale: f64,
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
    pub(crate) fn new(source: &Source) -> Self {
        Self { overrides: source.fields.clone(), angle_scale: source.angle_scale(), flat: false }
    }

    /// The detections, less the points that are empty or that the radar marks as invalid.
    pub(crate) fn detections(&self, cloud: &Cloud) -> Result<Vec<Detection>, String> {
        if cloud.len() == 0 {
            return Ok(Vec::new());
        }
        let position = self.position(cloud)?;
        // In an Altos cloud `h` is Doppler, `s` is an area in m², and `v` is a class.
        let altos = cloud.find("h").zip(cloud.find("s"));
        let doppler = self.doppler(cloud, altos.map(|(h, _)| h))?;
        let rcs = self.column(cloud, "rcs")?;
        let invalid = INVALID.iter().find_map(|&(name, mask)| Some((cloud.find(name)?, mask)));
        if cloud.len() > MAX_DETECTIONS {
            return Err(format!(
                "it has {} detections, more than the limit of {MAX_DETECTIONS}",
                cloud.len()
            ));
        }

        let mut detections = Vec::with_capacity(cloud.len());
        for point in 0..cloud.len() {
            let value = |column| cloud.value(column, point);
            let upward = |column: Option<usize>| column.map(value).filter(|up| !self.flat || up.abs() > 0.0);
            let mut detection = match position {
                Position::Cartesian(x, y, z) => Detection::from_cartesian(value(x), value(y), upward(z), 0.0),
                Position::Polar(range, azimuth, elevation) => {
                    let elevation = upward(elevation).map(|angle| angle * self.angle_scale);
                    Detection::new(value(range), value(azimuth) * self.angle_scale, elevation, 0.0)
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
            let marked = invalid.is_some_and(|(column, mask)| value(column) as u64 & mask != 0);
            if detection.is_finite() && detection.range > 0.0 && !marked {
                detections.push(detection);
            }
        }
        Ok(detections)
    }

    fn column(&self, cloud: &Cloud, quantity: &str) -> Result<Option<usize>, String> {
        if let Some(name) = self.overrides.get(quantity) {
            let problem = || format!("it has no field `{name}`, which the rig gives for {quantity}");
            return cloud.find(name).map(Some).ok_or_else(|| format!("{}; {}", problem(), listing(cloud)));
        }
        let names = NAMES.iter().filter(|(known, _)| *known == quantity).flat_map(|(_, names)| *names);
        let taken = |name: &str| self.overrides.values().any(|other| other.eq_ignore_ascii_case(name));
        Ok(names.filter(|name| !taken(name)).find_map(|name| cloud.find(name)))
    }

    fn position(&self, cloud: &Cloud) -> Result<Position, String> {
        let [x, y, z, range, azimuth, elevation] =
            ["x", "y", "z", "range", "azimuth", "elevation"].map(|quantity| self.column(cloud, quantity));
        let polar_is_named =
            ["range", "azimuth", "elevation"].iter().any(|&key| self.overrides.contains_key(key));
        // Cartesian first: beside x, y and z some drivers give angles in degrees, or in another frame.
        match (x?.zip(y?), range?.zip(azimuth?)) {
            (Some((x, y)), polar) if !(polar_is_named && polar.is_some()) => {
                Ok(Position::Cartesian(x, y, z?))
            }
            (_, Some((range, azimuth))) => Ok(Position::Polar(range, azimuth, elevation?)),
            _ => Err(missing(cloud, "x and y, nor range and azimuth", "x = \"…\", y = \"…\", z = \"…\"")),
        }
    }

    fn doppler(&self, cloud: &Cloud, preferred: Option<usize>) -> Result<Doppler, String> {
        let preferred = preferred.filter(|_| !self.overrides.contains_key("doppler"));
        let scalar = preferred.or(self.column(cloud, "doppler")?).map(Doppler::Scalar);
        let mut vectors = VELOCITIES.iter().map(|names| names.map(|name| cloud.find(name)));
        let vector = || vectors.find(|[x, y, _]| x.is_some() && y.is_some()).map(Doppler::Vector);
        scalar.or_else(vector).ok_or_else(|| missing(cloud, "Doppler field", "doppler = \"…\""))
    }
}

impl Cloud<'_> {
    /// Whether the fields are those of the rio format or of a Sensrad Hugin, whose radars look along y.
    pub(crate) fn is_of_y_driver(&self) -> bool {
        let has = |name| self.find(name).is_some();
        has("v_doppler_mps") || (["doppler", "power", "range"].into_iter().all(has) && !has("alpha"))
    }
}

fn missing(cloud: &Cloud, what: &str, keys: &str) -> String {
    format!("it has no {what}; {}. If one is meant, give the radar `fields = {{ {keys} }}`", listing(cloud))
}

fn listing(cloud: &Cloud) -> String {
    format!("its fields are {}", cloud.field_list())
}

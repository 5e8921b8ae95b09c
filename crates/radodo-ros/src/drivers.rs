//! What radar drivers call their fields, and how they mark a detection as invalid.

use crate::cloud::Cloud;

/// The names of each quantity, best first. None is of a speed from which the ego-motion has been removed.
pub(crate) const NAMES: [(&str, &[&str]); 8] = [
    ("x", &["x", "f_x", "position[0]", "position_x", "pos_x"]),
    ("y", &["y", "f_y", "position[1]", "position_y", "pos_y"]),
    ("z", &["z", "f_z", "position[2]", "position_z", "pos_z"]),
    ("range", &["range", "r", "distance", "f_range", "radial_distance"]),
    ("azimuth", &["azimuth", "azimuth_angle", "az", "f_azimuthangle"]),
    ("elevation", &["elevation", "elevation_angle", "el", "f_elevationangle"]),
    ("doppler", DOPPLER),
    ("rcs", STRENGTH),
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
    "radar_relative_radial_velocity",
    "rdot",
    "v_r",
    "vr",
    "velocity",
    "v",
];
const STRENGTH: &[&str] = &[
    "rcs",
    "s_rcs",
    "intensity",
    "power",
    "amplitude",
    "snr_db",
    "snr",
    "radar_cross_section",
    "signal_to_noise_ratio",
    "signal_noise_ratio",
];
/// A target's velocity relative to the radar, for drivers that give no scalar.
pub(crate) const VELOCITIES: [&str; 5] = ["vrel", "v", "relative_velocity", "velocity", "vel"];
/// What may lie between the name of a vector and that of its component.
const JOINTS: [&str; 5] = ["", "_", ".", ".linear.", ".twist.linear."];
/// Below a path with one of these, a field is not the raw measurement that its own name says.
const DERIVED: [&str; 10] =
    ["std", "sigma", "varian", "rms", "error", "accura", "quality", "comp", "abs", "ground"];
/// Below a path with one of these, x, y and z are no position.
const NOT_POSITIONS: [&str; 10] =
    ["vel", "speed", "twist", "accel", "orient", "rotat", "size", "dimension", "normal", "direction"];

/// Whether a flag's value marks its detection as invalid.
pub(crate) type Marks = fn(u64) -> bool;

const FLAGS: [(&str, Marks); 8] = [
    // The ARS548's other bits concern standard deviations.
    ("u_invalidflags", |bits| bits & 0x55 != 0),
    // The ARS408's other states are valid with a remark.
    ("invalid_state", |state| !matches!(state, 0 | 4 | 8..=12 | 15..=17)),
    ("invalid_distance", |flag| flag != 0),
    ("invalid_range", |flag| flag != 0),
    ("invalid_azimuth", |flag| flag != 0),
    ("invalid_elevation", |flag| flag != 0),
    ("invalid_range_rate", |flag| flag != 0),
    ("invalid", |flag| flag != 0),
];

fn mentions(path: &str, words: &[&str]) -> bool {
    let path = path.to_ascii_lowercase();
    words.iter().any(|word| path.contains(word))
}

impl Cloud<'_> {
    /// The field that drivers mean by `name`.
    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        let is_coordinate = ["x", "y", "z"].contains(&name);
        self.find_where(name, |path| {
            !(mentions(path, &DERIVED) || is_coordinate && mentions(path, &NOT_POSITIONS))
        })
    }

    /// The components of the vector `name`, of which z may be missing.
    pub(crate) fn find_vector(&self, name: &str) -> Option<[Option<usize>; 3]> {
        let by_axis =
            JOINTS.iter().map(|joint| ["x", "y", "z"].map(|axis| self.find(&format!("{name}{joint}{axis}"))));
        let by_index = std::iter::once_with(|| [0, 1, 2].map(|index| self.find(&format!("{name}[{index}]"))));
        by_axis.chain(by_index).find(|[x, y, _]| x.is_some() && y.is_some())
    }

    pub(crate) fn flags(&self) -> Vec<(usize, Marks)> {
        FLAGS.iter().filter_map(|&(name, marks)| Some((self.find(name)?, marks))).collect()
    }

    fn has_all(&self, names: &[&str]) -> bool {
        names.iter().all(|name| self.find(name).is_some())
    }

    /// In an Altos's cloud `h` is Doppler, `s` is an area in m², and `v` is a class. Gives the first two.
    pub(crate) fn altos_fields(&self) -> Option<(usize, usize)> {
        self.find("h").zip(self.find("s"))
    }

    /// An Ainstein gives its angles in degrees.
    pub(crate) fn is_of_ainstein(&self) -> bool {
        self.has_all(&["target_id", "snr", "range", "speed", "azimuth"])
    }

    /// Whether the fields are those of the rio format or of a Sensrad Hugin, whose radars look along y.
    pub fn is_of_y_driver(&self) -> bool {
        self.has_all(&["v_doppler_mps"])
            || self.has_all(&["doppler", "power", "range"]) && !self.has_all(&["alpha"])
    }
}

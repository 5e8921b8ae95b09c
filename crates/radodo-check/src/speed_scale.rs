//! The factors by which a speed can be wrong, and what each says of its unit.

/// The remedy for a Doppler of the other sign.
pub(crate) const FLIP: &str = "set `doppler_sign = -1`, or remove that key if it is set";

pub(crate) const KMH: f64 = 1.0 / 3.6;
pub(crate) const MPH: f64 = 0.44704;
/// Units of speed as the rig names them, and their size in m/s.
const UNITS: [(&str, f64); 4] = [("km/h", KMH), ("mph", MPH), ("cm/s", 1e-2), ("mm/s", 1e-3)];

/// What a speed may have to be multiplied by: nothing, a unit's size, or the inverse where m/s was taken for that unit.
pub(crate) const SIZES: [f64; 7] = [1.0, KMH, MPH, 1e-2, 1e-3, 1.0 / KMH, 1.0 / MPH];

/// A unit that explains why speeds must be multiplied by some factor.
pub(crate) struct Mixup {
    /// The exact factor.
    pub(crate) size: f64,
    unit: &'static str,
}

impl Mixup {
    /// The one whose factor is within the share `tolerance` of `size`.
    pub(crate) fn near(size: f64, tolerance: f64) -> Option<Self> {
        let mut all =
            UNITS.into_iter().flat_map(|(unit, size)| [size, 1.0 / size].map(|size| Self { size, unit }));
        all.find(|mixup| (size / mixup.size).ln().abs() < tolerance)
    }

    /// `key` is the unit's in the rig.
    pub(crate) fn remedy(&self, key: &str) -> String {
        match self.size < 1.0 {
            true => format!("set `{key} = \"{}\"`", self.unit),
            false => format!("replace {} by `{key} = \"m/s\"`", self.unit),
        }
    }
}

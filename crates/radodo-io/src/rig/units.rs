//! Units, as rigs and column headings spell them.

use std::ops::RangeInclusive;

use radodo_geometry::Stamp;

/// What a value measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Time,
    Length,
    Angle,
    Speed,
    AngularRate,
    Acceleration,
}

/// A unit of some [`Quantity`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    /// Empty for a tick that is given as a number.
    pub(crate) name: &'static str,
    /// Its size in SI units.
    pub(crate) scale: f64,
    /// As [`spelling`] reduces them.
    spellings: &'static [&'static str],
}

const fn unit(name: &'static str, scale: f64, spellings: &'static [&'static str]) -> Unit {
    Unit { name, scale, spellings }
}

const DEGREE: f64 = std::f64::consts::PI / 180.0;
const STANDARD_GRAVITY: f64 = 9.80665;

const TIME: &[Unit] = &[
    unit("s", 1.0, &["s", "sec", "secs", "second", "seconds"]),
    unit("ms", 1e-3, &["ms", "msec", "millis", "milliseconds"]),
    unit("us", 1e-6, &["us", "usec", "micros", "microseconds"]),
    unit("ns", 1e-9, &["ns", "nsec", "nanos", "nanoseconds"]),
];
const LENGTH: &[Unit] = &[
    unit("m", 1.0, &["m", "meter", "meters", "metre", "metres"]),
    unit("cm", 1e-2, &["cm"]),
    unit("mm", 1e-3, &["mm"]),
    unit("ft", 0.3048, &["ft", "feet"]),
];
const ANGLE: &[Unit] =
    &[unit("rad", 1.0, &["rad", "radian", "radians"]), unit("deg", DEGREE, &["deg", "degree", "degrees"])];
const SPEED: &[Unit] = &[
    unit("m/s", 1.0, &["ms", "mps", "ms1", "msec"]),
    unit("km/h", 1.0 / 3.6, &["kmh", "kph", "kmph", "kmh1"]),
    unit("mph", 0.44704, &["mph"]),
    unit("cm/s", 1e-2, &["cms", "cmps"]),
    unit("mm/s", 1e-3, &["mms", "mmps"]),
];
const ANGULAR_RATE: &[Unit] = &[
    unit("rad/s", 1.0, &["rads", "radps", "rads1", "radsec", "rad"]),
    unit("deg/s", DEGREE, &["degs", "dps", "degps", "degs1", "degsec", "deg"]),
];
const ACCELERATION: &[Unit] = &[
    unit("m/s^2", 1.0, &["ms2", "mps2", "mss", "mpss"]),
    unit("g", STANDARD_GRAVITY, &["g"]),
    unit("mg", STANDARD_GRAVITY / 1e3, &["mg"]),
];

impl Quantity {
    /// The SI unit first.
    pub(crate) fn units(self) -> &'static [Unit] {
        match self {
            Self::Time => TIME,
            Self::Length => LENGTH,
            Self::Angle => ANGLE,
            Self::Speed => SPEED,
            Self::AngularRate => ANGULAR_RATE,
            Self::Acceleration => ACCELERATION,
        }
    }

    pub(crate) fn unit_named(self, name: &str) -> Option<Unit> {
        let name = Unit::spelling(name);
        self.units().iter().copied().find(|unit| unit.spellings.contains(&name.as_str()))
    }

    /// For a message.
    pub(crate) fn unit_names(self) -> String {
        self.units().iter().map(|unit| format!("\"{}\"", unit.name)).collect::<Vec<_>>().join(", ")
    }
}

impl Unit {
    /// Lower-case letters and digits alone, so that `m/s²`, `m s^-2` and `M_S2` are one.
    pub(crate) fn spelling(text: &str) -> String {
        let plain =
            text.replace(['°', 'º'], "deg").replace(['µ', 'μ'], "u").replace('²', "2").replace('¹', "1");
        plain.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
    }

    /// The seconds that a counter's tick may last.
    pub(crate) const TICKS: RangeInclusive<f64> = 1e-12..=1.0;

    pub(crate) fn of_tick(seconds: f64) -> Option<Self> {
        Self::TICKS.contains(&seconds).then(|| unit("", seconds, &[]))
    }

    /// A unit of time as a power of ten and what is left, so that decimal stamps stay exact.
    pub(crate) fn tick(self) -> Tick {
        let exponent = (1e-9 - self.scale.log10()).floor() as u32;
        Tick {
            exponent,
            factor: (self.scale * 10_f64.powi(exponent as i32) * Tick::ONE as f64).round() as i128,
        }
    }
}

/// `factor` × 10^−`exponent` seconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tick {
    pub(crate) exponent: u32,
    /// In parts of [`Tick::ONE`].
    factor: i128,
}

impl Tick {
    const ONE: i128 = 10_i128.pow(15);

    /// Applies the factor to a stamp that has had the exponent applied.
    pub(crate) fn stretch(self, stamp: Stamp) -> Stamp {
        if self.factor == Self::ONE {
            return stamp;
        }
        let nanos = (i128::from(stamp.nanos()) * self.factor + Self::ONE / 2).div_euclid(Self::ONE);
        Stamp::from_nanos(nanos.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

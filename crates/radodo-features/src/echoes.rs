//! The detections of one scan, with what has been worked out about each.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{Matrix3, Vector2, Vector3, Vector4};
use radodo_sensors::model::RadarView;
use radodo_sensors::{Detection, Radar};

use crate::Outlook;
use crate::pre_gate::PolarIndex;
use crate::trig::SINES;

/// Nearer echoes come from the bumper, and a feature there turns too fast to linearise.
pub(crate) const MIN_RANGE: f64 = 0.3;
/// A radar without elevation is taken to read zero, with a deviation of this share of its field of view.
const BLIND_ELEVATION_SHARE: f64 = 0.25;
/// In m/s: beyond any radar for vehicles.
const MAX_DOPPLER: f64 = 1e3;
/// Room that is made at once, so that no ordinary scan allocates.
pub(crate) const ROOM: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Echo {
    /// Range, azimuth, elevation and Doppler.
    pub(crate) value: Vector4<f64>,
    pub(crate) direction: Vector3<f64>,
    /// Cosine and sine of the azimuth.
    heading: Vector2<f64>,
    /// The cosine of the elevation.
    level: f64,
    pub(crate) strength: f64,
    /// The derivative of its Doppler by the radar's lag.
    pub(crate) by_lag: f64,
    /// The weight of its Doppler in a fit of the radar's velocity; zero for one that moves.
    pub(crate) weight: f64,
    /// The radar reported a Doppler of exactly zero.
    pub(crate) reads_zero: bool,
    pub(crate) claim: Claim,
}

/// How far the features have laid claim to an echo.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Claim {
    Free,
    /// It lies in a feature's gate.
    Gated,
    Matched,
    /// Its match reaches the filter, Doppler and all.
    Used,
}

impl Echo {
    #[inline]
    pub(crate) fn is_static(&self) -> bool {
        self.weight > 0.0
    }

    /// The unit vectors of growing azimuth and of growing elevation.
    #[inline]
    pub(crate) fn across(&self) -> [Vector3<f64>; 2] {
        let (cos, sin, up) = (self.heading.x, self.heading.y, self.direction.z);
        [Vector3::new(-sin, cos, 0.0), Vector3::new(-up * cos, -up * sin, self.level)]
    }

    /// A vector's components along the echo's direction, and along the two of [`across`](Self::across).
    #[inline]
    pub(crate) fn resolve(&self, vector: &Vector3<f64>) -> [f64; 3] {
        let (cos, sin, up) = (self.heading.x, self.heading.y, self.direction.z);
        let outward = cos * vector.x + sin * vector.y;
        [
            self.level * outward + up * vector.z,
            cos * vector.y - sin * vector.x,
            self.level * vector.z - up * outward,
        ]
    }

    /// The directions of growing range, azimuth and elevation, each divided by its deviation in metres.
    #[inline]
    pub(crate) fn whitening(&self, variances: &Vector3<f64>) -> Matrix3<f64> {
        let ([leftward, upward], range) = (self.across(), self.value.x);
        let scaled = |axis: Vector3<f64>, variance: f64| (axis * variance.sqrt().recip()).into();
        Matrix3::from([
            scaled(self.direction, variances.x),
            scaled(leftward, variances.y * range * range),
            scaled(upward, variances.z * range * range),
        ])
    }

    #[inline]
    pub(crate) fn position(&self) -> Vector3<f64> {
        self.direction * self.value.x
    }
}

/// One scan, sorted into the static world and the rest by its Doppler. Reload it to avoid allocating.
#[derive(Clone, Debug)]
pub struct Echoes {
    pub(crate) items: Vec<Echo>,
    pub(crate) index: PolarIndex,
    /// The variances of range, azimuth, elevation and Doppler.
    pub(crate) variances: Vector4<f64>,
    pub(crate) measures_elevation: bool,
    pub(crate) max_doppler: Option<f64>,
    pub(crate) in_dead_band: bool,
}

impl Default for Echoes {
    fn default() -> Self {
        Self {
            items: Vec::with_capacity(ROOM),
            index: PolarIndex::with_capacity(ROOM),
            variances: Vector4::repeat(1.0),
            measures_elevation: true,
            max_doppler: None,
            in_dead_band: false,
        }
    }
}

impl Echoes {
    /// Replaces the scan, leaving out what no such radar could have measured. None counts as static yet.
    ///
    /// `doppler_sigma` stands in for the radar's own, so that the caller can follow the noise that it finds.
    pub fn load<'a>(
        &mut self,
        radar: &Radar,
        doppler_sigma: f64,
        detections: impl IntoIterator<Item = &'a Detection>,
    ) {
        self.items.clear();
        let (mut with_elevation, sines) = (0, &*SINES);
        for detection in detections {
            // NaN fails every one of these.
            let plausible = (MIN_RANGE..=1.5 * radar.max_range).contains(&detection.range)
                && detection.azimuth.abs() <= TAU
                && detection.elevation.is_none_or(|elevation| elevation.abs() < FRAC_PI_2)
                && detection.doppler.abs() < MAX_DOPPLER;
            if !(plausible && detection.rcs.is_none_or(f64::is_finite)) {
                continue;
            }
            with_elevation += usize::from(detection.elevation.is_some());
            let elevation = detection.elevation.unwrap_or(0.0);
            let mut azimuth = detection.azimuth;
            if azimuth.abs() > PI {
                azimuth -= TAU.copysign(azimuth);
            }
            let ((sin, cos), (up, level)) = (sines.sin_cos(azimuth), sines.sin_cos(elevation));
            self.items.push(Echo {
                value: Vector4::new(detection.range, azimuth, elevation, detection.doppler),
                direction: Vector3::new(level * cos, level * sin, up),
                heading: Vector2::new(cos, sin),
                level,
                strength: detection.rcs.unwrap_or(0.0),
                by_lag: 0.0,
                reads_zero: detection.doppler == 0.0,
                weight: 0.0,
                claim: Claim::Free,
            });
        }
        self.index.load(self.items.iter().map(|echo| [echo.value.x, echo.value.y]));
        self.measures_elevation = with_elevation == self.items.len();
        let blind = BLIND_ELEVATION_SHARE * radar.fov_elevation;
        let elevation_sigma = if self.measures_elevation { radar.elevation_sigma } else { blind };
        let sigmas = Vector4::new(radar.range_sigma, radar.azimuth_sigma, elevation_sigma, doppler_sigma);
        self.variances = sigmas.component_mul(&sigmas);
        self.max_doppler = radar.max_doppler;
        self.in_dead_band = false;
    }

    /// Takes out of each Doppler what a `lag` of the radar's velocities, in seconds, has put in. Call it once.
    pub fn remove_doppler_lag(&mut self, view: &RadarView, lag: f64) {
        for echo in &mut self.items {
            echo.by_lag = view.doppler_by_lag(&echo.direction, echo.value.x);
            echo.value.w -= lag * echo.by_lag;
        }
    }

    /// Whether every detection has an elevation.
    pub fn measures_elevation(&self) -> bool {
        self.measures_elevation
    }

    /// The number of detections kept.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether none was kept.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Whether most static detections read exactly zero. The radar then rounds its Doppler, and cannot tell a creep
    /// from rest.
    pub fn in_dead_band(&self) -> bool {
        self.in_dead_band
    }

    /// The static detections in the body frame.
    pub fn static_points_in_body(&self, outlook: &Outlook) -> impl Iterator<Item = Vector3<f64>> {
        self.items
            .iter()
            .filter(|echo| echo.is_static())
            .map(|echo| outlook.view.point_in_body(&echo.position()))
    }
}

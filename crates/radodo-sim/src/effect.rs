//! Everything that can spoil a drive, each with its own switch.

use std::{fmt, str::FromStr};

use crate::ScenarioError;

macro_rules! effects {
    ($($(#[$doc:meta])+ $variant:ident = $name:literal, $nominal:literal;)+) => {
        /// A departure from white noise. It prints and parses as its name in kebab case.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Effect {
            $($(#[$doc])+ $variant,)+
        }

        impl Effect {
            /// Every effect.
            pub fn all() -> impl Iterator<Item = Self> {
                [$(Self::$variant),+].into_iter()
            }

            pub(crate) fn is_nominal(self) -> bool {
                match self { $(Self::$variant => $nominal,)+ }
            }
        }

        impl fmt::Display for Effect {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $name,)+ })
            }
        }
    };
}

effects! {
    /// Scatterers lie close enough to be confused. Without it they are at least 2.5 m apart.
    Clusters = "clusters", true;
    /// Cars hide what is behind them.
    Occlusion = "occlusion", true;
    /// Strength varies with aspect and from scan to scan, so that scatterers come and go.
    MissedDetections = "missed-detections", true;
    /// A scatterer's apparent place moves by centimetres with aspect and time.
    Wander = "wander", true;
    /// Echoes within one resolution cell become one detection.
    Merging = "merging", true;
    /// Hedges, walls and the ground give static echoes that never repeat, and walls a glint that follows the car.
    DiffuseEchoes = "diffuse-echoes", true;
    /// False alarms at any place and speed.
    Clutter = "clutter", true;
    /// Strong echoes repeat at twice the range, at a wrong azimuth, or below the ground.
    Ghosts = "ghosts", true;
    /// A few pedestrians and a passing car.
    MovingObjects = "moving-objects", true;
    /// Noise is larger for weak echoes and off the boresight, and has heavy tails.
    UnevenNoise = "uneven-noise", true;
    /// The bumper bends azimuth and elevation by some tenths of a degree.
    BumperDistortion = "bumper-distortion", true;
    /// Mountings differ from the rig by about 0.15° and 7 mm.
    MountingTolerance = "mounting-tolerance", true;
    /// The IMU's axes have scale errors of about 0.3 % and are skewed by about 0.05°.
    ImuScale = "imu-scale", true;
    /// Wheel speed is off by a factor of about 1 %.
    TyreScale = "tyre-scale", true;
    /// The wheels report zero below 0.1 m/s.
    WheelDeadBand = "wheel-dead-band", true;
    /// The ground slopes and undulates.
    UnevenGround = "uneven-ground", true;
    /// The body pitches, rolls and slips sideways with acceleration.
    Suspension = "suspension", true;
    /// Values are rounded as on a vehicle bus: range to 1 cm, angles to 0.1 mrad, speeds to 1 mm/s.
    Quantisation = "quantisation", true;
    /// Mountings are about 1.5° off on each axis, and each radar's stamps are 20 to 80 ms late.
    Miscalibration = "miscalibration", false;
    /// The recording starts on the move.
    RollingStart = "rolling-start", false;
    /// So many pedestrians and cars that about half the detections move.
    Crowd = "crowd", false;
    /// The radars measure no elevation.
    NoElevation = "no-elevation", false;
    /// Doppler comes in steps of 0.25 m/s.
    DopplerSteps = "doppler-steps", false;
    /// Doppler wraps at 70 % of the top speed, which the rig states.
    DopplerWrap = "doppler-wrap", false;
    /// For 1.5 s the wheels turn 30 % too fast.
    WheelSlip = "wheel-slip", false;
    /// For 12 s a bus keeps station broadside, 1.5 m ahead of the bumper, while it drifts across the view.
    Bus = "bus", false;
    /// The last radar falls silent for good.
    DeadRadar = "dead-radar", false;
    /// All radars fall silent for 3 s.
    RadarPause = "radar-pause", false;
    /// One scan in ten is lost.
    LostScans = "lost-scans", false;
    /// The IMU falls silent for 0.5 s.
    ImuGap = "imu-gap", false;
}

impl FromStr for Effect {
    type Err = ScenarioError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found = Self::all().find(|effect| effect.to_string() == name);
        found.ok_or_else(|| ScenarioError::unknown("effect", name, Self::all()))
    }
}

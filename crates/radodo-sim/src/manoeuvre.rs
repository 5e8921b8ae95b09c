//! What the driver does.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::path::Path;
use crate::random::Random;

/// The radius in metres of a lap's two bends.
pub(crate) const LAP_RADIUS: f64 = 8.0;

/// What the car does, from standstill to standstill. The seed varies sides, speeds, radii and waits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Manoeuvre {
    /// `Perpendicular` for about three seeds in four, else `Parallel`.
    Parking,
    /// Swings out, then reverses into a bay: 10 to 20 m.
    Perpendicular,
    /// Passes a gap at the kerb, reverses into it and pulls forward: 10 to 20 m.
    Parallel,
    /// This many laps of about 135 m round a block of bays, at about 4.5 m/s.
    Laps(u32),
    /// Stands still for this many seconds.
    Rest(f64),
    /// Rolls 1 m at 5 cm/s.
    Creep,
    /// Drives 45 m, up a ramp of 2 m that is 19 % at its steepest.
    Ramp,
}

impl Manoeuvre {
    /// The path, and the manoeuvre with `Parking` decided.
    pub(crate) fn plan(self, random: &mut Random) -> (Self, Path) {
        let mut path = Path::default();
        let chosen = match self {
            Self::Rest(seconds) => {
                path.wait(seconds);
                return (self, path);
            }
            Self::Parking if random.chance(0.25) => Self::Parallel,
            Self::Parking => Self::Perpendicular,
            other => other,
        };
        path.wait(random.between(1.5, 3.0));
        match chosen {
            Self::Parallel => parallel(&mut path, random),
            Self::Laps(laps) => {
                let straight = random.between(36.0, 42.0);
                let lap = path.drive(random.between(4.0, 5.0));
                lap.straight(straight)
                    .bend(LAP_RADIUS, PI)
                    .straight(straight)
                    .bend(LAP_RADIUS, PI)
                    .repeat(laps);
            }
            Self::Creep => _ = path.drive(0.05).straight(1.0),
            Self::Ramp => _ = path.drive(random.between(2.0, 3.0)).straight(45.0),
            _ => perpendicular(&mut path, random),
        }
        path.wait(random.between(1.0, 2.0));
        (chosen, path)
    }
}

fn perpendicular(path: &mut Path, random: &mut Random) {
    let (side, swing) = (random.sign(), random.between(0.2, 0.45));
    path.drive(random.between(1.0, 1.8)).straight(random.between(0.5, 2.5)).bend(-side * 5.5, swing);
    path.wait(random.between(0.5, 1.8));
    let radius = side * random.between(4.2, 5.5);
    path.drive(-random.between(1.0, 1.8)).bend(radius, FRAC_PI_2 - swing).straight(random.between(2.2, 3.5));
    if random.chance(0.25) {
        straighten_up(path, random);
    }
}

fn parallel(path: &mut Path, random: &mut Random) {
    path.drive(random.between(1.2, 2.0)).straight(random.between(3.5, 7.0));
    path.wait(random.between(0.5, 1.8));
    let (radius, angle) = (random.sign() * random.between(4.0, 5.0), random.between(0.65, 0.75));
    path.drive(-random.between(0.8, 1.4)).bend(radius, angle).bend(-radius, angle);
    straighten_up(path, random);
}

fn straighten_up(path: &mut Path, random: &mut Random) {
    path.wait(random.between(0.5, 1.2));
    path.drive(random.between(0.3, 0.6)).straight(random.between(0.4, 0.9));
}

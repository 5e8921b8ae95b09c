//! Whether the IMU is turned against the frame in which the rig places everything else.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Rotation3, Vector3};

use super::jury::Jury;
use super::{Suspect, wheel};
use crate::inertial::Inertial;
use crate::misfit::{Car, Trial};
use crate::report::{Fault, Notes};
use crate::search::{DECISIVE, Search};

/// Where the radars' tops point, on average.
fn top(suspects: &[Suspect]) -> Vector3<f64> {
    let tops = suspects.iter().map(|suspect| suspect.stated().body_from_sensor * Vector3::z());
    tops.sum::<Vector3<f64>>() / suspects.len() as f64
}

/// Whether gravity has every radar upside down. One may hang so, but seldom do all of several.
pub(super) fn is_upside_down(suspects: &[Suspect], inertial: &Inertial) -> bool {
    top(suspects).dot(&inertial.up_in_body) < -0.9
}

/// The IMU in the rig's frame, where it is turned by right angles against that. `car` gives the car for an upward
/// direction.
pub(super) fn mended<'a>(
    suspects: &[Suspect<'a>],
    inertial: &Inertial,
    car: impl Fn(Vector3<f64>) -> Option<Car<'a>>,
    notes: &mut Notes,
) -> Option<Inertial> {
    let (up, top) = (inertial.up_in_body, top(suspects));
    // Against a lone radar, a turned IMU and a turned radar are the same thing.
    if suspects.len() < 2 && car(up).is_none() {
        return None;
    }
    let jury = Jury::new(suspects, inertial, car(up));
    let rights = |turn: &Rotation3<f64>| (turn * up).dot(&top) > 0.9;
    let turns = right_angles().filter(|turn| (turn * up).dot(&up) > 0.9 || rights(turn));
    let trials = turns.filter_map(|turn| {
        let turned = inertial.turned(&turn);
        let ruling = jury.rule_on(&turned, car(turn * up))?;
        // Gravity is a witness of its own.
        (ruling.is_certain || rights(&turn) && up.dot(&top) < 0.5).then_some((ruling, turn, turned))
    });
    let (_, rig_from_imu, turned) = trials.max_by(|a, b| a.0.compare(&b.0))?;
    let [x, y] = [Vector3::x(), Vector3::y()].map(|axis| axis_name(rig_from_imu * axis));
    let axes = format!("x axis along the rig's {x}, and its y axis along {y}");
    // On level ground, an accelerometer of the other sign passes for one that is turned half way round.
    if (rig_from_imu * up).dot(&top) < -0.9 {
        let message = format!("{NEGATED}; or else every radar hangs upside down, and it has its {axes}");
        notes.fatal(Fault::Mounting, message, format!("{NEGATE}; or else {REMEDY}"));
    } else {
        notes.fatal(
            Fault::Mounting,
            format!("it is turned against the rig: the motion has its {axes}"),
            REMEDY,
        );
    }
    Some(turned)
}

/// The IMU the right way up, where gravity has the radars upside down and their motion does not say why.
pub(super) fn righted<'a>(
    suspects: &[Suspect<'a>],
    inertial: &Inertial,
    car: impl Fn(Vector3<f64>) -> Option<Car<'a>>,
    notes: &mut Notes,
) -> Option<Inertial> {
    let up = inertial.up_in_body;
    let jury = Jury::new(suspects, inertial, car(up));
    let is_tolerated = |other: &Inertial| {
        Some(jury.glance_at(other, car(other.up_in_body))).filter(|gain| *gain > -DECISIVE / 2.0)
    };
    // Wheels of the other sign would fit as well, but would not also explain gravity.
    let negated = inertial.with_force_negated();
    let wheels_fit_negated = car(up).is_some_and(|car| {
        let (trial, stated) = wheel::trial(&car, inertial);
        let mended = Search::new(Trial { inertial: &negated, ..trial }, stated);
        mended.beats(&mended.as_stated(), &Search::new(trial, stated).as_stated())
    });
    if wheels_fit_negated && is_tolerated(&negated).is_some() {
        let message = format!("{NEGATED}; or else it is mounted upside down and backward");
        notes.fatal(Fault::Mounting, message, format!("{NEGATE}; or else {REMEDY}"));
        return Some(negated);
    }
    // A straight drive shows no roll.
    let turns = right_angles().filter(|turn| suspects.len() > 1 && (turn * up).dot(&up) < -0.9);
    let trials =
        turns.map(|turn| inertial.turned(&turn)).filter_map(|turned| Some((is_tolerated(&turned)?, turned)));
    let (_, turned) = trials.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let message = "its gravity has every radar upside down, which the motion does not confirm";
    notes.warn(Fault::Mounting, message, format!("{REMEDY}, if it is the IMU that is upside down"));
    Some(turned)
}

const NEGATED: &str =
    "its accelerations have the other sign: gravity and the motion both fit when they are negated";
const NEGATE: &str = "negate its accelerations, so that at rest they are +9.8 upward";
const REMEDY: &str =
    "give each radar's `position` and `rpy_deg`, and any `rear_axle` and `forward`, along the IMU's own axes";

/// The 23 turns that take axes to other axes.
fn right_angles() -> impl Iterator<Item = Rotation3<f64>> {
    let sides = [(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (3.0, 0.0), (0.0, 1.0), (0.0, 3.0)];
    let turns = sides.into_iter().flat_map(|(roll, pitch)| {
        [0.0, 1.0, 2.0, 3.0]
            .map(|yaw| Rotation3::from_euler_angles(roll * FRAC_PI_2, pitch * FRAC_PI_2, yaw * FRAC_PI_2))
    });
    turns.skip(1)
}

fn axis_name(direction: Vector3<f64>) -> String {
    let index = direction.iamax();
    format!("{}{}", if direction[index] < 0.0 { '−' } else { '+' }, ['x', 'y', 'z'][index])
}

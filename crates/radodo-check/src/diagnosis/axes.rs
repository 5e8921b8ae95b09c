//! Whether the IMU is turned against the frame in which the rig places everything else.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Rotation3, Vector3};

use super::Suspect;
use super::jury::Jury;
use crate::inertial::Inertial;
use crate::misfit::Car;
use crate::report::{Fault, Notes};
use crate::search::DECISIVE;

/// The IMU in the rig's frame, where it is turned by right angles against that. `car` gives the car for an upward
/// direction.
pub(super) fn mended<'a>(
    suspects: &[Suspect<'a>],
    inertial: &Inertial,
    car: impl Fn(Vector3<f64>) -> Option<Car<'a>>,
    notes: &mut Notes,
) -> Option<Inertial> {
    let up = inertial.up_in_body;
    // Against a lone radar, a turned IMU and a turned radar are the same thing.
    if suspects.len() < 2 && car(up).is_none() {
        return None;
    }
    let tops = suspects.iter().map(|suspect| suspect.stated().body_from_sensor * Vector3::z());
    let top = tops.sum::<Vector3<f64>>() / suspects.len() as f64;
    let jury = Jury::new(suspects, inertial, car(up));
    let rights = |turn: &Rotation3<f64>| (turn * up).dot(&top) > 0.9;
    let turns = || right_angles().filter(|turn| (turn * up).dot(&up) > 0.9 || rights(turn));
    let trials = turns().filter_map(|turn| {
        let turned = inertial.turned(&turn);
        Some((jury.gain_of(&turned, car(turn * up))?, turn, turned))
    });
    let Some((_, rig_from_imu, turned)) = trials.max_by(|a, b| a.0.total_cmp(&b.0)) else {
        // A straight drive shows no roll. A radar may hang upside down, but seldom do all of several.
        let fits_as_well = |turn| jury.glance_at(&inertial.turned(&turn), car(turn * up)) > -DECISIVE / 2.0;
        if suspects.len() > 1 && top.dot(&up) < -0.9 && turns().filter(rights).any(fits_as_well) {
            let message = "its gravity has every radar upside down, which the motion does not confirm";
            notes.warn(Fault::Mounting, message, format!("{REMEDY}, if it is the IMU that is upside down"));
        }
        return None;
    };
    let [x, y] = [Vector3::x(), Vector3::y()].map(|axis| axis_name(rig_from_imu * axis));
    let message = format!(
        "it is turned against the rig: the motion has its x axis along the rig's {x}, and its y axis along {y}"
    );
    // On level ground, an accelerometer of the other sign passes for one that is turned half way round.
    let otherwise = match (rig_from_imu * up).dot(&top) < -0.9 {
        true => "; or negate its accelerations, if they are −9.8 upward at rest",
        false => "",
    };
    notes.fatal(Fault::Mounting, message, format!("{REMEDY}{otherwise}"));
    Some(turned)
}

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

//! A rear axle that moves neither sideways nor upward, and the search for the car's axes in the body frame.

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};
use radodo_filter::{FilterError, Rows};
use radodo_sensors::Vehicle;
use radodo_sensors::model::{BodyMotion, axle_velocity};

use super::axle_row::AxleMotion;
use crate::monitor::{GATE, Moment, Standing};
use crate::state::{Belief, priors};

/// The rear axle's sideways speed in m/s: a floor, and a slip angle for each m/s² of cornering.
pub(super) const SIDEWAYS_SIGMA: f64 = 0.003;
const SLIP_PER_ACCELERATION: f64 = 0.006;
/// The slip angle that camber, wind and steering give on a straight, in radians.
const SWAY_SIGMA: f64 = 0.003;
/// In metres: how far from the axle the point that does not slip may lie.
const LEVER_SIGMA: f64 = 0.03;
/// In metres: how far above or below the axle the body's roll axis may lie.
const ROLL_AXIS_SIGMA: f64 = 0.5;
/// Its upward speed in m/s: a floor, and the body's pitching on its springs as a share of the speed.
const UPWARD_SIGMA: f64 = 0.05;
const PITCHING_SIGMA: f64 = 0.02;
/// How far the pitch of the direction of travel may differ from the rig's, in radians.
const PITCH_SIGMA: f64 = 0.03;
/// A direction of travel that is off by more than this, in radians, means that the IMU is turned in the car.
const TURNED_BEYOND: f64 = 0.1;
/// The speed in m/s at which the direction of travel is judged.
const JUDGING_SPEED: f64 = 0.3;

/// What is known of the car's axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Alignment {
    /// The rig's have not been looked at yet.
    Unseen,
    /// The rig's are plausible, and the radars have yet to bear them out.
    Stated,
    /// The rig's are wrong, and the radars have yet to show the right ones.
    Refuted,
    Found,
}

#[derive(Clone, Debug)]
pub(super) struct Axle {
    pub(super) vehicle: Vehicle,
    pub(super) alignment: Alignment,
    pub(super) standing: Standing,
    /// Its last sideways speed in m/s, and since when it has been left out for that.
    pub(super) objection: Option<(f64, Moment)>,
}

impl Axle {
    pub(super) fn new(vehicle: Vehicle) -> Self {
        Self { vehicle, alignment: Alignment::Unseen, standing: Standing::default(), objection: None }
    }

    /// Sets the car's axes where there is news of them, and says whether it did.
    pub(super) fn align(
        &mut self,
        belief: &mut Belief,
        motion: &BodyMotion,
        radars_see_clearly: bool,
    ) -> Result<bool, FilterError> {
        if self.alignment == Alignment::Found {
            return Ok(false);
        }
        let (up, levelling) = (belief.up_in_body(), belief.levelling());
        let travel = levelling
            * axle_velocity(&UnitQuaternion::identity(), &self.vehicle.rear_axle_in_body, motion).value;
        let is_telling = radars_see_clearly
            && travel.norm() > JUDGING_SPEED.max(3.0 * belief.level_velocity_sigma() / TURNED_BEYOND);
        let stated = self.vehicle.forward_in_body.normalize();
        let level_stated = levelling * stated;
        let is_plausible = self.alignment != Alignment::Refuted
            && level_stated.norm() > 0.9
            && (!is_telling || level_stated.normalize().cross(&travel.normalize()).norm() < TURNED_BEYOND);
        let before = self.alignment;
        self.alignment = match (is_telling, is_plausible) {
            (true, _) => Alignment::Found,
            (false, true) => Alignment::Stated,
            (false, false) => Alignment::Refuted,
        };
        let (forward, sigmas) = match self.alignment {
            Alignment::Refuted => return Ok(false),
            // To take the rig's word a second time would count it twice.
            _ if is_plausible && before == Alignment::Stated => return Ok(false),
            // A tilt of the stated axis is either a slope or a pitched IMU.
            _ if is_plausible => (
                stated,
                [PITCH_SIGMA.hypot(up.dot(&stated)), priors::FORWARD.unless(self.vehicle.forward_sigma)],
            ),
            _ => {
                tracing::info!(
                    "the car does not drive along the rig's forward axis, so its own direction is taken"
                );
                (travel.normalize() * travel.dot(&stated).signum(), [TURNED_BEYOND; 2])
            }
        };
        let left = up.cross(&forward).normalize();
        let body_from_car = Rotation3::from_matrix_unchecked(Matrix3::from_columns(&[
            forward,
            left,
            Vector3::cross(&forward, &left),
        ]));
        (belief.car_from_body, belief.slip_gradient) =
            (UnitQuaternion::from_rotation_matrix(&body_from_car).inverse(), self.vehicle.slip_gradient);
        let slip_sigma = priors::SLIP_GRADIENT.unless(self.vehicle.slip_gradient_sigma);
        belief.forget(belief.layout.alignment, [sigmas[0], sigmas[1], slip_sigma])?;
        self.standing.acquit();
        self.objection = None;
        Ok(true)
    }

    pub(super) fn push_rows(&mut self, belief: &Belief, axle: &AxleMotion, now: Moment, rows: &mut Rows) {
        let Some(first) = belief.layout.alignment else { return };
        let (sideways, upward) = (axle.sideways(first), axle.upward(first));
        let variance = SIDEWAYS_SIGMA.powi(2)
            + (SLIP_PER_ACCELERATION * axle.cornering()).powi(2)
            + (SWAY_SIGMA * axle.speed()).powi(2)
            + (ROLL_AXIS_SIGMA * axle.roll_rate()).powi(2)
            + (LEVER_SIGMA * axle.turn_rate()).powi(2);
        let innovation = sideways.expected.powi(2) / (variance + sideways.predicted_variance(belief));
        self.standing.compare(now, innovation, 1.0);
        let since = self.objection.map_or(now, |(_, since)| since);
        self.objection = self.standing.is_left_out().then_some((sideways.expected.abs(), since));
        if let Some(inflation) = self.standing.inflation() {
            sideways.push(-sideways.expected, variance * inflation.max(innovation / GATE), rows);
            self.standing.note_use(now);
        }
        // No car flies or digs, so a large residual is only trusted less.
        let variance = UPWARD_SIGMA.powi(2) + (PITCHING_SIGMA * axle.speed()).powi(2);
        upward.push(-upward.expected, variance.max(upward.expected.powi(2) / GATE), rows);
    }
}

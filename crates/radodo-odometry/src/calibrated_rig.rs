//! The rig for the next drive: all that this one has learnt, with deviations that allow for the time between.

use nalgebra::Vector3;
use radodo_geometry::so3;
use radodo_sensors::{Radar, Rig, Vehicle};

use crate::calibration::{Calibration, Estimate, RadarCalibration};
use crate::state::Belief;
use crate::state::priors::{self, Prior};

/// `rig` as `belief` has it. `knows_axes` says whether the radars have borne out the car's axes.
pub(crate) fn calibrated_rig(belief: &Belief, rig: &Rig, knows_axes: bool) -> Rig {
    let (found, mut rig) = (Calibration::of(belief, rig, true), rig.clone());
    for (index, (radar, found)) in rig.radars.iter_mut().zip(&found.radars).enumerate() {
        calibrate_radar(belief, index, found, radar);
    }
    let (imu, layout) = (&mut rig.imu, &belief.layout);
    let gyro_scale = (1.0 + belief.gyro_scale).recip();
    learn(
        belief,
        (layout.gyro_scale, gyro_scale),
        priors::GYRO_SCALE,
        (&mut imu.gyro_scale, &mut imu.gyro_scale_sigma),
    );
    if let Some((wheel, found)) = rig.wheel.as_mut().zip(found.tyre_scale) {
        store(found, priors::TYRE_SCALE, (&mut wheel.tyre_scale, &mut wheel.tyre_scale_sigma));
    }
    if let Some((vehicle, first)) = rig.vehicle.as_mut().zip(layout.alignment).filter(|_| knows_axes) {
        calibrate_vehicle(belief, first, vehicle);
    }
    rig
}

fn calibrate_radar(belief: &Belief, index: usize, found: &RadarCalibration, radar: &mut Radar) {
    let (mounting, states) = (&belief.mountings[index], &belief.layout.radars[index]);
    let turn = store_axes(found.rotation, priors::MOUNT_ROTATION, &mut radar.rotation_sigma);
    radar.body_from_radar.rotation *= so3::exp(&turn);

    let position = [0, 1, 2].map(|axis| {
        let prior = (radar.body_from_radar.translation.vector[axis], priors::position_sigmas(radar)[axis]);
        let variance = states.position.map(|first| belief.variance(first + axis));
        Estimate::new(mounting.body_from_radar.translation.vector[axis], variance, prior)
    });
    radar.body_from_radar.translation.vector =
        store_axes(position, [priors::MOUNT_POSITION; 3], &mut radar.position_sigma);

    store(found.time_offset, priors::TIME_OFFSET, (&mut radar.time_offset, &mut radar.time_offset_sigma));
    let lag = (&mut radar.doppler_lag, &mut radar.doppler_lag_sigma);
    learn(belief, (states.doppler_lag, mounting.doppler_lag), priors::DOPPLER_LAG, lag);
    let coupling = (&mut radar.range_coupling, &mut radar.range_coupling_sigma);
    learn(belief, (states.range_coupling, mounting.range_coupling), priors::RANGE_COUPLING, coupling);
}

/// The alignment's states begin at `first`.
fn calibrate_vehicle(belief: &Belief, first: usize, vehicle: &mut Vehicle) {
    // The radars' yaws were learnt against this axis, so it is kept with them however little it has narrowed.
    if vehicle.forward_sigma != Some(0.0) {
        vehicle.forward_in_body = belief.car_from_body.inverse() * Vector3::x();
        vehicle.forward_sigma = Some(priors::FORWARD.aged(belief.variance(first + 1).sqrt()));
    }
    let slip = (&mut vehicle.slip_gradient, &mut vehicle.slip_gradient_sigma);
    learn(belief, (Some(first + 2), belief.slip_gradient), priors::SLIP_GRADIENT, slip);
}

/// A value of the rig, and its deviation.
type Stated<'a> = (&'a mut f64, &'a mut Option<f64>);

/// Stores the `value` of one `state`.
fn learn(belief: &Belief, (state, value): (Option<usize>, f64), prior: Prior, stated: Stated) {
    let variance = state.map(|state| belief.variance(state));
    store(Estimate::new(value, variance, (*stated.0, prior.unless(*stated.1))), prior, stated);
}

/// What the drive has not revealed stays as the rig has it.
fn store(found: Estimate, prior: Prior, (value, sigma): Stated) {
    if found.revealed || sigma.is_some() {
        (*value, *sigma) = (found.value, Some(prior.aged(found.sigma)));
    }
}

/// Stores the deviations of three axes, and returns their values.
fn store_axes(found: [Estimate; 3], priors: [Prior; 3], sigmas: &mut Option<Vector3<f64>>) -> Vector3<f64> {
    if found.iter().any(|axis| axis.revealed) || sigmas.is_some() {
        *sigmas = Some(Vector3::from_fn(|axis, _| priors[axis].aged(found[axis].sigma)));
    }
    found.map(|axis| axis.value).into()
}

//! The entropy of the vehicle's states, and by how much one sighting lowers it, from the filter's own covariance.

use nalgebra::{Matrix4, Matrix4x3, SMatrix, Vector3, Vector4};
use radodo_filter::Covariance;
use radodo_sensors::model::Observation;

use crate::prediction::{ScanPrediction, VIEW_STATES};

/// Position, attitude and velocity.
pub(super) const VEHICLE: usize = 9;

/// A sighting's derivatives by the feature and by the view's states.
type Jacobians = (Matrix4x3<f64>, SMatrix<f64, 4, VIEW_STATES>);

/// The vehicle's states, as one scan finds them.
pub(super) struct Vehicle<'a> {
    covariance: &'a Covariance,
    view_states: [usize; VIEW_STATES],
    states: [usize; VEHICLE],
    /// The Cholesky factor of their covariance, and its inverse.
    factor: SMatrix<f64, VEHICLE, VEHICLE>,
    whitening: SMatrix<f64, VEHICLE, VEHICLE>,
    of_view: SMatrix<f64, VIEW_STATES, VIEW_STATES>,
    /// The covariance of the whitened states with the view's.
    with_view: SMatrix<f64, VEHICLE, VIEW_STATES>,
}

/// The Cholesky factor of the covariance of `states`. One that is exactly known gets a tiny variance.
fn factor(covariance: &Covariance, states: &[usize; VEHICLE]) -> Option<SMatrix<f64, VEHICLE, VEHICLE>> {
    let entry = |row: usize, column: usize| match covariance.get(states[row], states[column]) {
        0.0 if row == column => 1e-18,
        value => value,
    };
    Some(SMatrix::<f64, VEHICLE, VEHICLE>::from_fn(entry).cholesky()?.unpack())
}

/// `½·ln det P` of these `states`: their entropy in nats, but for a constant.
pub(super) fn entropy(covariance: &Covariance, states: &[usize; VEHICLE]) -> Option<f64> {
    Some(factor(covariance, states)?.diagonal().map(f64::ln).sum())
}

impl<'a> Vehicle<'a> {
    pub(super) fn new(covariance: &'a Covariance, prediction: &ScanPrediction) -> Option<Self> {
        let (states, view_states) = (prediction.vehicle_states(), prediction.states);
        let factor = factor(covariance, &states)?;
        let whitening = factor.solve_lower_triangular(&SMatrix::identity())?;
        let of_view = SMatrix::from_fn(|row, column| covariance.get(view_states[row], view_states[column]));
        let with_view = SMatrix::<f64, VEHICLE, VIEW_STATES>::from_fn(|row, column| {
            covariance.get(states[row], view_states[column])
        });
        Some(Self {
            covariance,
            view_states,
            states,
            factor,
            whitening,
            of_view,
            with_view: whitening * with_view,
        })
    }

    /// The fall in entropy that a sighting of the feature in `slot` brings by itself.
    pub(super) fn gain(
        &self,
        slot: usize,
        (wrt_feature, wrt_states): &Jacobians,
        noise: &Vector4<f64>,
    ) -> f64 {
        let with_slot = |state: usize| self.covariance.slot_with_core(slot, state);
        let slot_with_view = SMatrix::<f64, 3, VIEW_STATES>::from_columns(&self.view_states.map(with_slot));
        let slot_with_vehicle = SMatrix::<f64, 3, VEHICLE>::from_columns(&self.states.map(with_slot));
        let mixed = wrt_feature * slot_with_view * wrt_states.transpose();
        let innovation = wrt_states * self.of_view * wrt_states.transpose()
            + wrt_feature * self.covariance.of_slot(slot) * wrt_feature.transpose()
            + mixed
            + mixed.transpose()
            + Matrix4::from_diagonal(noise);
        let shared = self.with_view * wrt_states.transpose()
            + self.whitening * (wrt_feature * slot_with_vehicle).transpose();
        // The information is mutual: the sighting's entropy falls by as much once the states are known.
        half_log_ratio(&innovation, &(innovation - shared.tr_mul(&shared)))
    }

    /// What a detection promises as a feature: the gain of a sighting of that point, were its place in the world known.
    ///
    /// By the rule of [`gain`](Self::gain) a feature gains nothing from its place until the vehicle has moved on.
    pub(super) fn promised_gain(
        &self,
        prediction: &ScanPrediction,
        point_in_body: &Vector3<f64>,
        noise: &Vector4<f64>,
    ) -> f64 {
        let seen = prediction.view.observe(point_in_body);
        let by_whitened = wrt_vehicle(prediction, point_in_body, &seen) * self.factor;
        // The bearing is then known from two detections, and its error adds to the Doppler's.
        let by_place = seen.wrt_point.row(3)
            * seen.wrt_point.fixed_rows::<3>(0).into_owned().try_inverse().unwrap_or_default();
        let noise = noise + Vector4::w() * 0.5 * by_place.component_mul(&by_place).tr_dot(&noise.xyz());
        let noise = Matrix4::from_diagonal(&noise);
        half_log_ratio(&(by_whitened * by_whitened.transpose() + noise), &noise)
    }
}

/// The derivatives of a sighting of a point that is fixed in the world, by the vehicle's states.
fn wrt_vehicle(
    prediction: &ScanPrediction,
    point_in_body: &Vector3<f64>,
    seen: &Observation,
) -> SMatrix<f64, 4, VEHICLE> {
    let world_from_body = prediction.world_from_body.rotation.to_rotation_matrix();
    let wrt_position = -seen.wrt_point * world_from_body.matrix().transpose();
    let mut columns = SMatrix::<f64, 4, VEHICLE>::zeros();
    columns.fixed_columns_mut::<3>(0).copy_from(&wrt_position);
    columns
        .fixed_columns_mut::<3>(3)
        .copy_from(&(-wrt_position * (world_from_body * point_in_body).cross_matrix()));
    columns.fixed_columns_mut::<3>(6).copy_from(&seen.wrt_view.wrt_velocity);
    columns
}

/// By how much the entropy of `wide` exceeds that of `narrow`.
fn half_log_ratio(wide: &Matrix4<f64>, narrow: &Matrix4<f64>) -> f64 {
    let ratio = wide.determinant() / narrow.determinant();
    if ratio.is_finite() { 0.5 * ratio.max(1.0).ln() } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use nalgebra::SVector;
    use radodo_filter::Rows;
    use radodo_geometry::{Manifold, Pose, numeric_jacobian};

    use super::*;
    use crate::table::linearize;
    use crate::tests::{Errors, anchor, covariance, point, prediction};

    fn pose() -> Pose {
        Pose::new(Vector3::x(), Vector3::new(0.1, 0.2, 2.0))
    }

    #[test]
    fn the_gain_is_what_the_update_takes_from_the_entropy() {
        let (mut covariance, noise) = (covariance(0..VIEW_STATES + 6), Vector4::new(6e-3, 1e-4, 3e-4, 9e-4));
        covariance.add_shared_noise(&[(0, 0.02), (9, 0.003), (VIEW_STATES, 0.01)]).unwrap();
        let prediction = prediction(&Errors::zeros(), pose(), &covariance);
        let (_, wrt_feature, wrt_states) = linearize(&anchor(), &point(), &prediction);
        let gain =
            Vehicle::new(&covariance, &prediction).unwrap().gain(0, &(wrt_feature, wrt_states), &noise);

        let mut rows = Rows::new();
        for axis in 0..4 {
            let mut row = rows.push(0.0, noise[axis]);
            row.slot(0, wrt_feature.row(axis).transpose().into());
            prediction.fill_row(&mut row, wrt_states.row(axis));
        }
        let before = entropy(&covariance, &prediction.vehicle_states()).unwrap();
        covariance.update(&rows).unwrap();
        let fall = before - entropy(&covariance, &prediction.vehicle_states()).unwrap();
        assert!(fall > 0.01 && (gain - fall).abs() < 1e-9, "{gain} against {fall}");
    }

    #[test]
    fn a_sighting_of_a_fixed_point_agrees_with_finite_differences() {
        let (covariance, point_in_world) = (covariance(0..0), Vector3::new(-3.0, 9.0, 1.0));
        let look = |step: &SVector<f64, VEHICLE>| {
            let errors = Errors::from_fn(|state, _| if state < 3 { step[6 + state] } else { 0.0 });
            let prediction = prediction(&errors, pose().plus(&step.fixed_rows::<6>(0).into()), &covariance);
            let point = prediction.world_from_body.inverse_transform_point(&point_in_world.into()).coords;
            let seen = prediction.view.observe(&point);
            (seen.value, wrt_vehicle(&prediction, &point, &seen))
        };
        let difference = numeric_jacobian(|step| look(step).0, &SVector::zeros()) - look(&SVector::zeros()).1;
        assert!(difference.amax() < 1e-7, "{difference}");
    }
}

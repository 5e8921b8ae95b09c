//! One scan's point of view, and how it depends on the filter's core states.

use nalgebra::{Matrix3, SMatrix, Vector3};
use radodo_filter::{Covariance, Row};
use radodo_geometry::Pose;
use radodo_sensors::model::{BodyMotion, RadarView, ViewJacobian};

/// Velocity, gyro bias, gyro scale, mounting, time offset, and the Doppler's lag, bias and scale.
pub(crate) const VIEW_STATES: usize = 14;
/// The first of the four that place a point in the radar's frame: mounting and time offset.
pub(crate) const PLACING: usize = 7;
pub(crate) const DOPPLER_LAG: usize = 11;
pub(crate) const DOPPLER_BIAS: usize = 12;
pub(crate) const DOPPLER_SCALE: usize = 13;
/// A state that the covariance does not hold, and that therefore reads as exactly known.
const ABSENT: usize = usize::MAX;

/// Where the caller keeps, in the covariance's core, the states that a scan depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoreStates {
    /// The first of six: position and attitude, both along the world's axes.
    pub pose: Option<usize>,
    /// The first of three: the velocity in the body frame.
    pub velocity: Option<usize>,
    /// The first of three: what is subtracted from the gyro's reading.
    pub gyro_bias: Option<usize>,
    /// One: the share that is added to the gyro's reading.
    pub gyro_scale: Option<usize>,
    /// The first of two: turns of this radar about its own x and y axes.
    pub mounting_tilt: Option<usize>,
    /// One: a turn of this radar about its own z axis.
    pub mounting_yaw: Option<usize>,
    /// One: seconds by which this radar's velocities are older than its positions.
    pub doppler_lag: Option<usize>,
    /// One: seconds added to this radar's stamps.
    pub time_offset: Option<usize>,
    /// One: the m/s that this radar adds to every Doppler.
    pub doppler_bias: Option<usize>,
    /// One: the share that is added to every Doppler.
    pub doppler_scale: Option<usize>,
}

/// Where one radar was and how it moved during a scan, and how well that is known.
#[derive(Clone, Debug)]
pub struct ScanPrediction {
    pub(crate) radar: usize,
    pub(crate) view: RadarView,
    pub(crate) world_from_body: Pose,
    pub(crate) pose_state: Option<usize>,
    pub(crate) states: [usize; VIEW_STATES],
    pub(crate) covariance: SMatrix<f64, VIEW_STATES, VIEW_STATES>,
    angular_rate: Vector3<f64>,
    velocity_covariance: Matrix3<f64>,
    /// The covariance of an error in the radar's velocity that no state stands for.
    pub(crate) velocity_noise: Matrix3<f64>,
    /// That error is too large for each match to count its Doppler by itself.
    pub(crate) doubtful: bool,
    /// What the variances of this scan's rows are multiplied by.
    pub(crate) inflation: f64,
    /// For how many scans the error of a detection lasts.
    pub(crate) persistence: f64,
}

impl ScanPrediction {
    /// For the rig's radar number `radar`, whose `view` was made from `motion`.
    pub fn new(
        radar: usize,
        view: RadarView,
        motion: &BodyMotion,
        world_from_body: Pose,
        core: CoreStates,
        covariance: &Covariance,
    ) -> Self {
        let blocks = [
            (core.velocity, 3),
            (core.gyro_bias, 3),
            (core.gyro_scale, 1),
            (core.mounting_tilt, 2),
            (core.mounting_yaw, 1),
            (core.time_offset, 1),
            (core.doppler_lag, 1),
            (core.doppler_bias, 1),
            (core.doppler_scale, 1),
        ];
        let mut indices = blocks
            .into_iter()
            .flat_map(|(first, size)| (0..size).map(move |offset| first?.checked_add(offset)));
        let states: [usize; VIEW_STATES] =
            std::array::from_fn(|_| indices.next().flatten().unwrap_or(ABSENT));
        let covariance = SMatrix::from_fn(|row, column| covariance.get(states[row], states[column]));
        let mut prediction = Self {
            radar,
            view,
            world_from_body,
            pose_state: core.pose,
            states,
            covariance,
            angular_rate: motion.angular_rate,
            velocity_covariance: Matrix3::zeros(),
            velocity_noise: Matrix3::zeros(),
            doubtful: false,
            inflation: 1.0,
            persistence: 1.0,
        };
        let jacobian = prediction.wrt_states(view.velocity_jacobian());
        prediction.velocity_covariance = jacobian * covariance * jacobian.transpose();
        prediction
    }

    /// Allows for a further error of `sigma` m/s in the radar's velocity, as when the angular rate is a guess.
    ///
    /// It widens the gates. All matches would share it, so they are then used without their Doppler.
    #[must_use]
    pub fn with_velocity_doubt(mut self, sigma: f64) -> Self {
        self.velocity_covariance += Matrix3::identity() * sigma.powi(2);
        self.doubtful |= sigma > 0.0;
        self
    }

    /// Allows for noise in the angular rate, with these variances about the body's axes.
    ///
    /// All detections share it. So where it matters against `doppler_sigma`, matches leave their Doppler to the pool.
    #[must_use]
    pub fn with_rate_noise(mut self, variances: &Vector3<f64>, doppler_sigma: f64) -> Self {
        let by_rate = self.view.velocity_jacobian().wrt_angular_rate;
        self.velocity_noise = by_rate * Matrix3::from_diagonal(variances) * by_rate.transpose();
        self.velocity_covariance += self.velocity_noise;
        self.doubtful |= self.velocity_noise.m11 + self.velocity_noise.m22 > (0.5 * doppler_sigma).powi(2);
        self
    }

    /// Multiplies the variances of this scan's rows by `factor`, for a radar that has not fitted of late.
    #[must_use]
    pub fn down_weighted(mut self, factor: f64) -> Self {
        self.inflation = factor;
        self
    }

    /// Says that a detection's error lasts for this many `scans`, as when the radar reports smoothed tracks.
    #[must_use]
    pub fn with_persistence(mut self, scans: f64) -> Self {
        self.persistence = scans;
        self
    }

    /// The radar's pose and velocity.
    pub fn view(&self) -> &RadarView {
        &self.view
    }

    /// The covariance of the radar's velocity along its own axes.
    #[inline]
    pub fn velocity_covariance(&self) -> Matrix3<f64> {
        self.velocity_covariance
    }

    /// The radar's axes and origin in the world.
    pub(crate) fn world_from_radar(&self) -> (Matrix3<f64>, Vector3<f64>) {
        let origin = self.view.point_in_body(&Vector3::zeros());
        let axes = self.world_from_body.rotation.to_rotation_matrix() * self.view.body_from_radar_axes();
        (axes, self.world_from_body.transform_point(&origin.into()).coords)
    }

    /// A Jacobian by the view as one by `states`.
    #[inline]
    pub(crate) fn wrt_states<const M: usize>(
        &self,
        jacobian: &ViewJacobian<M>,
    ) -> SMatrix<f64, M, VIEW_STATES> {
        let mut columns = SMatrix::<f64, M, VIEW_STATES>::zeros();
        columns.fixed_columns_mut::<3>(0).copy_from(&jacobian.wrt_velocity);
        columns.fixed_columns_mut::<3>(3).copy_from(&-jacobian.wrt_angular_rate);
        columns.set_column(6, &(jacobian.wrt_angular_rate * self.angular_rate));
        columns.fixed_columns_mut::<3>(PLACING).copy_from(&jacobian.wrt_mounting);
        columns.set_column(PLACING + 3, &jacobian.wrt_time);
        columns
    }

    /// Those of `values`, one for each view state, whose state the filter holds.
    #[inline]
    pub(crate) fn held<T>(&self, values: impl IntoIterator<Item = T>) -> impl Iterator<Item = (usize, T)> {
        self.states.into_iter().zip(values).filter(|(state, _)| *state != ABSENT)
    }

    #[inline]
    pub(crate) fn fill_row<'a>(&self, row: &mut Row<'_>, coefficients: impl IntoIterator<Item = &'a f64>) {
        for (state, coefficient) in self.held(coefficients) {
            row.core(state, [*coefficient]);
        }
    }
}

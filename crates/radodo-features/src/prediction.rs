//! One scan's point of view, and how it depends on the filter's core states.

use nalgebra::{Matrix3, Matrix3x2, Matrix4, SMatrix, Vector2, Vector3};
use radodo_filter::{Covariance, Row};
use radodo_geometry::Pose;
use radodo_sensors::model::{BodyMotion, RadarView, ViewJacobian};

/// Velocity, gyro bias and gyro scale, and then those that are named below.
pub(crate) const VIEW_STATES: usize = 21;
/// The first of the four that place a point in the radar's frame: mounting and time offset.
pub(crate) const PLACING: usize = 7;
pub(crate) const TIME_OFFSET: usize = 10;
pub(crate) const SHARED_TIME_OFFSET: usize = 11;
/// The first of three.
pub(crate) const MOUNTING_POSITION: usize = 12;
/// From here on, the states are taken out of the detections, and leave the view alone.
pub(crate) const DOPPLER_LAG: usize = 15;
pub(crate) const DOPPLER_BIAS: usize = 16;
pub(crate) const DOPPLER_SCALE: usize = 17;
pub(crate) const RANGE_COUPLING: usize = 18;
/// The first of two.
pub(crate) const POOL_ERROR: usize = 19;
/// A state that the covariance does not hold, and that therefore reads as exactly known.
const ABSENT: usize = usize::MAX;

/// The errors of a raw radar's detections last for about this many scans.
pub(crate) const USUAL_PERSISTENCE: f64 = 5.0;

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
    /// One: seconds added to the stamps of this radar and of others, on top of `time_offset`.
    pub shared_time_offset: Option<usize>,
    /// The first of three: shifts of this radar along the body's axes.
    pub mounting_position: Option<usize>,
    /// One: the metres that this radar adds to a range for each m/s of Doppler.
    pub range_coupling: Option<usize>,
    /// The first of two: see [`ScanPrediction::with_pool_error`].
    pub pool_error: Option<usize>,
}

/// Where one radar was and how it moved during a scan, and how well that is known.
#[derive(Clone, Debug)]
pub struct ScanPrediction {
    pub(crate) radar: usize,
    pub(crate) view: RadarView,
    pub(crate) world_from_body: Pose,
    pub(crate) pose_state: Option<usize>,
    pub(crate) states: [usize; VIEW_STATES],
    /// Of the mounting's three angles, and of the two time offsets' sum.
    pub(crate) placing_covariance: Matrix4<f64>,
    pub(crate) lag_variance: f64,
    /// The pooled velocity's lasting error by its two states, and their means.
    pub(crate) pool_error: (Matrix3x2<f64>, Vector2<f64>),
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
            (core.shared_time_offset, 1),
            (core.mounting_position, 3),
            (core.doppler_lag, 1),
            (core.doppler_bias, 1),
            (core.doppler_scale, 1),
            (core.range_coupling, 1),
            (core.pool_error, 2),
        ];
        let mut indices = blocks
            .into_iter()
            .flat_map(|(first, size)| (0..size).map(move |offset| first?.checked_add(offset)));
        let states: [usize; VIEW_STATES] =
            std::array::from_fn(|_| indices.next().flatten().unwrap_or(ABSENT));
        let lag_variance = covariance.get(states[DOPPLER_LAG], states[DOPPLER_LAG]);
        let covariance = SMatrix::<f64, DOPPLER_LAG, DOPPLER_LAG>::from_fn(|row, column| {
            covariance.get(states[row], states[column])
        });
        let summing = SMatrix::<f64, 4, 5>::from_fn(|row, column| f64::from(row == column.min(3)));
        let mut prediction = Self {
            radar,
            view,
            world_from_body,
            pose_state: core.pose,
            states,
            placing_covariance: summing
                * covariance.fixed_view::<5, 5>(PLACING, PLACING)
                * summing.transpose(),
            lag_variance,
            pool_error: Default::default(),
            angular_rate: motion.angular_rate,
            velocity_covariance: Matrix3::zeros(),
            velocity_noise: Matrix3::zeros(),
            doubtful: false,
            inflation: 1.0,
            persistence: 1.0,
        };
        let jacobian =
            prediction.wrt_states(view.velocity_jacobian()).fixed_columns::<DOPPLER_LAG>(0).into_owned();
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

    /// Says that the velocity which the pooled Doppler shows is off by `wrt_states * mean`, in the radar's frame.
    ///
    /// The two states are [`CoreStates::pool_error`], and have unit variance before any scan. Without them, the error
    /// counts as noise.
    #[must_use]
    pub fn with_pool_error(mut self, wrt_states: Matrix3x2<f64>, mean: Vector2<f64>) -> Self {
        self.pool_error = (wrt_states, mean);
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
        columns.set_column(TIME_OFFSET, &jacobian.wrt_time);
        columns.set_column(SHARED_TIME_OFFSET, &jacobian.wrt_time);
        // A longer lever arm adds to the velocity. What it does to a point's place is for the caller to add.
        columns
            .fixed_columns_mut::<3>(MOUNTING_POSITION)
            .copy_from(&(jacobian.wrt_velocity * self.angular_rate.cross_matrix()));
        columns
    }

    /// Position, attitude and velocity.
    pub(crate) fn vehicle_states(&self) -> [usize; 9] {
        let pose = self.pose_state.unwrap_or(ABSENT);
        std::array::from_fn(
            |index| if index < 6 { pose.saturating_add(index) } else { self.states[index - 6] },
        )
    }

    /// Whether the filter holds this view state.
    pub(crate) fn holds(&self, view_state: usize) -> bool {
        self.states[view_state] != ABSENT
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

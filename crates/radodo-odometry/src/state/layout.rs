//! Where each state sits in the filter's core. A state that is switched off takes no room.

use nalgebra::Vector3;
use radodo_features::CoreStates;
use radodo_sensors::{Radar, Rig};

use crate::settings::Settings;

pub(crate) const POSITION: usize = 0;
pub(crate) const ATTITUDE: usize = 3;
pub(crate) const VELOCITY: usize = 6;
pub(crate) const GYRO_BIAS: usize = 9;
pub(crate) const ACCEL_BIAS: usize = 12;
/// Where the gyro's scale sits if it is estimated: with the other states that the prediction reads.
pub(crate) const GYRO_SCALE: usize = 15;

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) gyro_scale: Option<usize>,
    /// Three: the pitch and the yaw of the car against the body, and its slip gradient.
    pub(crate) alignment: Option<usize>,
    pub(crate) tyre_scale: Option<usize>,
    /// One for all radars.
    pub(crate) doppler_scale: Option<usize>,
    /// One for the radars whose time offset has no stated deviation.
    pub(crate) shared_time_offset: Option<usize>,
    pub(crate) radars: Vec<RadarStates>,
    pub(crate) size: usize,
}

/// The states of one radar.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RadarStates {
    /// Three: turns about the radar's own axes.
    pub(crate) rotation: Option<usize>,
    pub(crate) time_offset: Option<usize>,
    /// The layout's, if this radar has a part in it.
    pub(crate) shared_time_offset: Option<usize>,
    pub(crate) doppler_bias: Option<usize>,
    /// Three: shifts along the body's axes.
    pub(crate) position: Option<usize>,
    pub(crate) doppler_lag: Option<usize>,
    pub(crate) range_coupling: Option<usize>,
    /// Two.
    pub(crate) pool_error: Option<usize>,
}

impl Layout {
    pub(crate) fn new(rig: &Rig, settings: &Settings) -> Self {
        let mut size = GYRO_SCALE;
        let mut place = |wanted: bool, states: usize| {
            wanted.then(|| {
                size += states;
                size - states
            })
        };
        let gyro_scale = place(settings.gyro_scale, 1);
        let alignment = place(settings.no_slip && rig.vehicle.is_some(), 3);
        let tyre_scale = place(settings.wheel && rig.wheel.is_some() && rig.vehicle.is_some(), 1);
        let doppler_scale = place(settings.calibration, 1);
        let shares_time = |radar: &Radar| radar.time_offset_sigma.is_none();
        let shared_time_offset = place(settings.calibration && rig.radars.iter().any(shares_time), 1);
        // A lone radar has no other to place it by, and would shift to explain away its lasting errors.
        let may_shift = |radar: &Radar| {
            radar.position_sigma.map_or(rig.radars.len() > 1, |sigma| sigma != Vector3::zeros())
        };
        let of_radar = |radar: &Radar| RadarStates {
            rotation: place(settings.calibration, 3),
            time_offset: place(settings.calibration, 1),
            shared_time_offset: shared_time_offset.filter(|_| shares_time(radar)),
            doppler_bias: place(settings.calibration, 1),
            position: place(settings.calibration && may_shift(radar), 3),
            doppler_lag: place(settings.doppler_lag, 1),
            range_coupling: place(settings.doppler_lag, 1),
            pool_error: place(settings.doppler && settings.pooled_doppler, 2),
        };
        let radars = rig.radars.iter().map(of_radar).collect();
        Self { gyro_scale, alignment, tyre_scale, doppler_scale, shared_time_offset, radars, size }
    }

    /// How many leading states the prediction reads.
    pub(crate) fn inertial_size(&self) -> usize {
        GYRO_SCALE + usize::from(self.gyro_scale.is_some())
    }

    /// A radar without elevation cannot tell its own tilt, and would use it to explain away other errors.
    pub(crate) fn for_scan_of(&self, radar: usize, measures_elevation: bool) -> CoreStates {
        let (own, mut states) = (&self.radars[radar], CoreStates::default());
        states.pose = Some(POSITION);
        states.velocity = Some(VELOCITY);
        states.gyro_bias = Some(GYRO_BIAS);
        states.gyro_scale = self.gyro_scale;
        states.doppler_scale = self.doppler_scale;
        states.mounting_tilt = own.rotation.filter(|_| measures_elevation);
        states.mounting_yaw = own.rotation.map(|first| first + 2);
        states.mounting_position = own.position;
        states.time_offset = own.time_offset;
        states.shared_time_offset = own.shared_time_offset;
        states.doppler_lag = own.doppler_lag;
        states.doppler_bias = own.doppler_bias;
        states.range_coupling = own.range_coupling;
        states.pool_error = own.pool_error;
        states
    }
}

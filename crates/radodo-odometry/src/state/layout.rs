//! Where each state sits in the filter's core. A state that is switched off takes no room.

use radodo_features::CoreStates;
use radodo_sensors::Rig;

use crate::settings::Settings;

pub(crate) const POSITION: usize = 0;
pub(crate) const ATTITUDE: usize = 3;
pub(crate) const VELOCITY: usize = 6;
pub(crate) const GYRO_BIAS: usize = 9;
pub(crate) const ACCEL_BIAS: usize = 12;
/// Where the gyro's scale sits if it is estimated: with the other states that the prediction reads.
pub(crate) const GYRO_SCALE: usize = 15;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) gyro_scale: Option<usize>,
    /// Three: the pitch and the yaw of the car against the body, and its slip gradient.
    pub(crate) alignment: Option<usize>,
    pub(crate) tyre_scale: Option<usize>,
    /// Five for each radar: its mounting, its time offset and its Doppler's bias.
    radars: Option<usize>,
    /// One for each radar.
    doppler_lags: Option<usize>,
    /// One for all radars.
    pub(crate) doppler_scale: Option<usize>,
    pub(crate) size: usize,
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
        let wheel = settings.wheel && rig.wheel.is_some() && rig.vehicle.is_some();
        Self {
            gyro_scale: place(settings.gyro_scale, 1),
            alignment: place(settings.no_slip && rig.vehicle.is_some(), 3),
            tyre_scale: place(wheel, 1),
            radars: place(settings.calibration, 5 * rig.radars.len()),
            doppler_lags: place(settings.doppler_lag, rig.radars.len()),
            doppler_scale: place(settings.calibration, 1),
            size,
        }
    }

    /// How many leading states the prediction reads.
    pub(crate) fn inertial_size(&self) -> usize {
        GYRO_SCALE + usize::from(self.gyro_scale.is_some())
    }

    pub(crate) fn mounting(&self, radar: usize) -> Option<usize> {
        self.radars.map(|first| first + 5 * radar)
    }

    pub(crate) fn time_offset(&self, radar: usize) -> Option<usize> {
        self.mounting(radar).map(|mounting| mounting + 3)
    }

    pub(crate) fn doppler_bias(&self, radar: usize) -> Option<usize> {
        self.mounting(radar).map(|mounting| mounting + 4)
    }

    pub(crate) fn doppler_lag(&self, radar: usize) -> Option<usize> {
        self.doppler_lags.map(|first| first + radar)
    }

    /// A radar without elevation cannot tell its own tilt, and would use it to explain away other errors.
    pub(crate) fn for_scan_of(&self, radar: usize, measures_elevation: bool) -> CoreStates {
        let mut states = CoreStates::default();
        states.pose = Some(POSITION);
        states.velocity = Some(VELOCITY);
        states.gyro_bias = Some(GYRO_BIAS);
        states.gyro_scale = self.gyro_scale;
        states.mounting_tilt = self.mounting(radar).filter(|_| measures_elevation);
        states.mounting_yaw = self.mounting(radar).map(|first| first + 2);
        states.doppler_lag = self.doppler_lag(radar);
        states.doppler_bias = self.doppler_bias(radar);
        states.doppler_scale = self.doppler_scale;
        states.time_offset = self.time_offset(radar);
        states
    }
}

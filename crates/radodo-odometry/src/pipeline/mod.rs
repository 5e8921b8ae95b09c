//! The filter's cycle: predict, gather rows, update. Samples reach it in order of time.

mod scan;

use nalgebra::Vector3;
use radodo_features::{ScanBuffer, Tracker};
use radodo_filter::{FilterError, Rows};
use radodo_geometry::Stamp;
use radodo_sensors::model::Preintegration;
use radodo_sensors::{Rig, Scan};

use crate::aiding::standstill::Standstill;
use crate::aiding::vehicle::Car;
use crate::input::cursor::ImuCursor;
use crate::input::queue::Queue;
use crate::monitor::health::Monitor;
use crate::monitor::watchdog::Watchdog;
use crate::smoothing::OutputOffset;
use crate::state::belief::{Belief, Hold};
use crate::state::layout::{ATTITUDE, Layout, POSITION, VELOCITY};
use crate::{Health, ScanEstimate, Settings, State};

/// Room for the rows of pooled Doppler, landmarks, standstill and vehicle in one update.
const OTHER_ROWS: usize = 20;

/// The filter and all that advises it.
#[derive(Debug)]
pub(crate) struct Pipeline {
    pub(crate) rig: Rig,
    settings: Settings,
    pub(crate) belief: Belief,
    pub(crate) tracker: Tracker,
    pub(crate) monitor: Monitor,
    /// Lent to each scan in turn.
    buffer: Option<ScanBuffer>,
    rows: Rows,
    standstill: Standstill,
    car: Option<Car>,
    watchdog: Watchdog,
    pub(crate) output_offset: OutputOffset,
    /// By how much each radar's Doppler has proved noisier than the rig states.
    doppler_inflations: Vec<f64>,
    /// Since when the velocity has been unknown.
    acquiring_since: Option<Stamp>,
    /// Whether the last scan with static detections had its Doppler rounded to zero.
    coarse: bool,
}

impl Pipeline {
    pub(crate) fn new(rig: &Rig, settings: &Settings) -> Result<Self, FilterError> {
        let layout = Layout::new(rig, settings);
        let mut belief = Belief::new(rig, layout, settings.max_features)?;
        let vehicle = rig.vehicle.filter(|_| layout.alignment.is_some() || layout.tyre_scale.is_some());
        let car = vehicle
            .map(|vehicle| Car::new(vehicle, rig.wheel.unwrap_or_default(), &mut belief))
            .transpose()?;
        let tracking = settings.for_tracker(rig.radars.len());
        let most_rows = 4 * tracking.max_matches + OTHER_ROWS;
        let mut rows = Rows::new();
        rows.reserve(most_rows, 12);
        belief.covariance.reserve_rows(most_rows);
        Ok(Self {
            rig: rig.clone(),
            settings: settings.clone(),
            belief,
            tracker: Tracker::new(&rig.radars, tracking),
            monitor: Monitor::default(),
            buffer: Some(ScanBuffer::default()),
            rows,
            standstill: Standstill::default(),
            car,
            watchdog: Watchdog::new(rig.radars.len()),
            output_offset: OutputOffset::default(),
            doppler_inflations: vec![1.0; rig.radars.len()],
            acquiring_since: None,
            coarse: false,
        })
    }

    /// Forgets tilt, velocity and features, as at the very start. The pose is in doubt by `unseen` seconds of driving.
    pub(crate) fn restart(&mut self, cursor: &ImuCursor, unseen: f64) -> Result<(), FilterError> {
        let speed = self.belief.navigation.velocity_in_body.norm().clamp(2.0, 50.0);
        self.belief.loosen(POSITION, (speed * unseen).powi(2))?;
        self.belief.covariance.add_variance(ATTITUDE + 2, (0.3 * unseen).min(2.0).powi(2))?;
        self.tracker.clear(&mut self.belief.covariance)?;
        self.standstill = Standstill::default();
        self.belief.navigation.velocity_in_body = Vector3::zeros();
        self.belief.level(cursor)?;
        self.acquiring_since = Some(cursor.now());
        self.belief.forget(Some(VELOCITY), self.belief.unknown_velocity().diagonal().map(f64::sqrt).into())
    }

    /// Moves on to `time`, and takes in `scan` there if there is one.
    pub(crate) fn step(
        &mut self,
        cursor: &mut ImuCursor,
        queue: &mut Queue,
        time: Stamp,
        scan: Option<(&Scan, &mut ScanEstimate)>,
    ) -> Result<(), FilterError> {
        let seconds = self.predict(cursor, queue, time)?;
        let now = cursor.now();
        self.rows.clear();
        let mut estimate = None;
        if let Some((scan, result)) = scan {
            // A corrected time offset can put a scan slightly behind the filter.
            let mut buffer = self.buffer.take().unwrap_or_default();
            let kept = self.observe(&mut buffer, cursor, scan, time.seconds_since(now), result);
            self.buffer = Some(buffer);
            queue.skipped.unusable_detections += (scan.detections.len() - kept?) as u64;
            estimate = Some(result);
        }

        let blind = self.monitor.is_blind(now) || self.acquiring_since.is_some();
        self.standstill.push_rows(&self.belief, &self.rig.imu, seconds, blind, &mut self.rows);
        match &mut self.car {
            Some(car) if !cursor.in_gap() => {
                let motion = self.belief.motion(cursor);
                car.push_rows(&mut self.belief, &motion, now, &mut queue.wheel, &mut self.rows)?;
            }
            _ => queue.wheel.retain(|sample| sample.stamp > now),
        }
        let before = self.belief.navigation.world_from_body;
        self.belief.update(&self.rows, &mut self.tracker)?;
        if self.settings.smoothing && !self.monitor.is_starting(now) {
            self.output_offset.absorb(&before, &self.belief.navigation.world_from_body);
        }

        if self.settings.standstill {
            self.standstill.judge(&self.belief, cursor, &self.rig.imu, seconds, self.coarse, blind);
        }
        self.monitor.advance(now, self.standstill.at_rest());
        if let Some(estimate) = estimate {
            estimate.state = self.output_offset.applied_to(self.state(cursor));
            estimate.features = self.tracker.features().len();
        }
        Ok(())
    }

    fn predict(
        &mut self,
        cursor: &mut ImuCursor,
        queue: &mut Queue,
        time: Stamp,
    ) -> Result<f64, FilterError> {
        let (mut interval, hold) = (Preintegration::default(), self.standstill.hold());
        let taken = cursor.advance(&queue.imu, time, |step| {
            self.standstill.note_step(&step);
            self.belief.integrate(&mut interval, &step, hold);
        });
        queue.imu.drain(..taken);
        let before = self.belief.navigation.world_from_body.translation.vector;
        self.belief.predict(&interval, hold, &mut self.tracker)?;
        self.output_offset.advance(
            &(self.belief.navigation.world_from_body.translation.vector - before),
            interval.seconds(),
        );

        Ok(interval.seconds())
    }

    pub(crate) fn state(&self, cursor: &ImuCursor) -> State {
        State {
            stamp: cursor.now(),
            world_from_body: self.belief.navigation.world_from_body,
            velocity_in_body: self.belief.navigation.velocity_in_body,
            gyro_bias: self.belief.gyro_bias,
            accel_bias: self.belief.accel_bias,
            covariance: self.belief.block::<9>(POSITION),
            health: self.monitor.health(self.standstill.at_rest(), cursor.in_gap()),
        }
    }

    /// The state carried on to `time` by the IMU alone. The filter stays where it is.
    pub(crate) fn forecast(&self, cursor: &ImuCursor, queue: &Queue, time: Stamp) -> State {
        let carry = |hold: Hold| {
            let (mut interval, mut ahead) = (Preintegration::default(), cursor.clone());
            ahead.advance(&queue.imu, time, |step| self.belief.integrate(&mut interval, &step, hold));
            self.belief.propagate(&interval, hold)
        };
        let (mut moved, mut transition) = carry(Hold::Nothing);
        let mut state = self.state(cursor);
        if self.standstill.at_rest() {
            if Standstill::survives(&moved) {
                (moved, transition) = carry(self.standstill.hold());
            } else if state.health == Health::Standstill {
                state.health = Health::Tracking;
            }
        }
        let transition = transition.fixed_rows::<9>(0);
        state.stamp = time;
        state.world_from_body = moved.navigation.world_from_body;
        state.velocity_in_body = moved.navigation.velocity_in_body;
        state.covariance = transition * self.belief.block::<16>(POSITION) * transition.transpose()
            + moved.noise.fixed_view::<9, 9>(0, 0);
        self.output_offset.applied_to(state)
    }
}

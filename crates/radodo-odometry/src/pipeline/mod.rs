//! The filter's cycle: predict, gather rows, update, review. Samples reach it in order of time.

mod disputes;
mod forecast;
mod recovery;
mod report;
mod scan;
mod silence;

use radodo_features::{ScanBuffer, Tracker};
use radodo_filter::{FilterError, Rows};
use radodo_geometry::{Pose, Stamp};
use radodo_sensors::model::Preintegration;
use radodo_sensors::{Rig, Scan};

pub(crate) use self::forecast::Forecast;
pub(crate) use self::silence::HEARING;
use crate::aiding::{Car, Circumstances, Lookout, Standstill};
use crate::arbiter::Arbiter;
use crate::imu::{ImuCursor, Readings};
use crate::input::{ClockOffset, MAX_SPEED, Queue};
use crate::monitor::{Evidence, HealthMonitor, Moment, Resets, SlowStates, Standing, shared_misfit};
use crate::output::ScanEstimate;
use crate::radar::RadarRecord;
use crate::settings::Settings;
use crate::smoothing::OutputOffset;
use crate::state::Belief;
use crate::state::layout::{ATTITUDE, Layout};
use crate::status::{Exclusion, LossCause, ResetCause};

/// Room for the rows of pooled Doppler, landmarks, standstill and vehicle in one update.
const OTHER_ROWS: usize = 20;
/// No row touches more of the core's states.
const ROW_WIDTH: usize = 21;

/// A linear correction of the heading misplaces the car by its square, times about this many metres.
const FEATURE_LEVER: f64 = 2.0;

/// The filter and all that advises it.
#[derive(Clone, Debug)]
pub(crate) struct Pipeline {
    pub(crate) rig: Rig,
    pub(crate) settings: Settings,
    pub(crate) belief: Belief,
    pub(crate) tracker: Tracker,
    rows: Rows,
    /// For rows that are only compared, and never used.
    spare_rows: Rows,
    radars: Vec<RadarRecord>,
    imu: Standing,
    pub(crate) car: Option<Car>,
    standstill: Standstill,
    pub(crate) arbiter: Arbiter,
    slow_states: SlowStates,
    pub(crate) health: HealthMonitor,
    pub(crate) resets: Resets,
    pub(crate) output_offset: OutputOffset,
    /// Takes the filter's time back to the clock on which results are reported.
    pub(crate) reported_clock: ClockOffset,
    pub(crate) now: Moment,
    /// The misfit that the radars and the wheels share.
    excuse: f64,
    /// Whether the first tilt has yet to be held against the IMU's measured noise.
    tilt_unchecked: bool,
}

/// A scan, the room to work on it, and the place for its result.
pub(crate) struct ScanJob<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) buffer: &'a mut ScanBuffer,
    pub(crate) result: &'a mut ScanEstimate,
}

impl Pipeline {
    pub(crate) fn new(rig: &Rig, settings: &Settings) -> Result<Self, FilterError> {
        let mut belief = Belief::new(rig, Layout::new(rig, settings), settings.max_features)?;
        let tracking = settings.for_tracker(rig.radars.len());
        let most_rows = 4 * tracking.max_matches + OTHER_ROWS;
        let (mut rows, mut spare_rows) = (Rows::new(), Rows::new());
        rows.reserve(most_rows, ROW_WIDTH);
        spare_rows.reserve(OTHER_ROWS, ROW_WIDTH);
        belief.covariance.reserve_rows(most_rows);
        Ok(Self {
            rig: rig.clone(),
            settings: settings.clone(),
            tracker: Tracker::new(&rig.radars, tracking),
            rows,
            spare_rows,
            radars: rig.radars.iter().map(|radar| RadarRecord::new(radar, settings.noise_tracking)).collect(),
            imu: Standing::default(),
            car: Car::new(rig, &belief.layout, settings.noise_tracking),
            standstill: Standstill::default(),
            arbiter: Arbiter::new(rig.radars.len()),
            slow_states: SlowStates::new(&belief),
            belief,
            health: HealthMonitor::new(Moment::default()),
            resets: Resets::new(),
            output_offset: OutputOffset::default(),
            reported_clock: ClockOffset::default(),
            now: Moment::default(),
            excuse: 0.0,
            tilt_unchecked: true,
        })
    }

    /// Moves on to `time`, and takes in a scan there if there is one.
    pub(crate) fn step(
        &mut self,
        cursor: &mut ImuCursor,
        queue: &mut Queue,
        time: Stamp,
        job: Option<ScanJob>,
    ) -> Result<(), FilterError> {
        let seconds = self.predict(cursor, queue, time)?;
        self.prepare_car(cursor, queue)?;
        self.rows.clear();
        let mut result = None;
        match job {
            Some(mut job) => {
                // A corrected time offset can put a scan slightly behind the filter.
                queue.skipped.unusable_detections +=
                    self.observe(cursor, &mut job, time.seconds_since(cursor.now()))?;
                result = Some(job.result);
            }
            None => _ = self.arbitrate(cursor)?,
        }
        let readings = self.belief.readings(cursor);
        self.aid(&readings, seconds);
        self.update(seconds)?;
        self.review(cursor, &readings, seconds)?;
        if let Some(result) = result {
            result.state = self.reported(self.state());
            result.features = self.tracker.features().len();
        }
        Ok(())
    }

    fn predict(
        &mut self,
        cursor: &mut ImuCursor,
        queue: &mut Queue,
        time: Stamp,
    ) -> Result<f64, FilterError> {
        let (mut interval, hold, up) =
            (Preintegration::default(), self.standstill.hold(), self.belief.up_in_body());
        let taken = cursor.advance(&queue.imu, time, |step| {
            self.standstill.note_step(&step, &up);
            self.belief.integrate(&mut interval, &step, hold);
        });
        queue.imu.drain(..taken);
        let (before, seconds) = (self.belief.navigation, interval.seconds());
        self.belief.judge_turn(&self.belief.readings(cursor));
        self.belief.predict(&interval, hold, &mut self.tracker)?;
        self.belief.follow_outages(cursor)?;

        let after = &self.belief.navigation;
        self.now = Moment { stamp: self.reported_clock.undo(cursor.now()), age: self.now.age + seconds };
        self.arbiter.pass_time(self.now.age, &before.velocity_in_body, &after.velocity_in_body);
        let shift = after.world_from_body.translation.vector - before.world_from_body.translation.vector;
        self.slow_states.move_by(&shift);
        self.output_offset.advance(&shift, seconds);
        Ok(seconds)
    }

    fn radars_vouch(&self) -> bool {
        self.radars.iter().any(|radar| radar.standing.vouches(self.now))
    }

    fn circumstances(&self) -> Circumstances {
        Circumstances {
            now: self.now,
            radars_see_clearly: self.radars.iter().any(|radar| radar.sees_clearly(self.now)),
            excuse: self.excuse,
        }
    }

    fn prepare_car(&mut self, cursor: &ImuCursor, queue: &mut Queue) -> Result<(), FilterError> {
        let (readings, circumstances) = (self.belief.readings(cursor), self.circumstances());
        let Some(car) = &mut self.car else {
            queue.wheel.clear();
            return Ok(());
        };
        if car.prepare(&mut self.belief, &readings, (&mut queue.wheel, cursor.now()), circumstances)?
            && let Some(first) = self.belief.layout.alignment
        {
            self.slow_states.begin(&self.belief, first..first + 2);
        }
        Ok(())
    }

    /// Adds the rows of rest, axle and wheels.
    fn aid(&mut self, readings: &Readings, seconds: f64) {
        let circumstances = self.circumstances();
        self.standstill.push_rows(&self.belief, seconds, !circumstances.radars_see_clearly, &mut self.rows);
        if let Some(car) = self.car.as_mut().filter(|_| !self.arbiter.is_vacant()) {
            car.push_rows(&self.belief, readings, circumstances, &mut self.rows);
        }
    }

    fn update(&mut self, seconds: f64) -> Result<(), FilterError> {
        let before = self.belief.navigation.world_from_body;
        self.slow_states.note_variances(&self.belief);
        self.belief.update(&self.rows, &mut self.tracker)?;
        let updated = self.belief.navigation;
        self.slow_states.accrue(FEATURE_LEVER * self.belief.last_step[ATTITUDE + 2].powi(2), 0.0);
        if self.slow_states.review(
            &mut self.belief,
            &mut self.tracker,
            seconds,
            !self.health.is_settling(),
        )? {
            self.note_reset(ResetCause::Recalibrated, &updated);
        }
        if self.settings.smoothing && !self.health.is_settling() && self.health.loss().is_none() {
            // A heading that is known to be wrong is mended at once, since it would go on to bend the path.
            let translation = self.belief.navigation.world_from_body.translation;
            self.output_offset
                .absorb(&before, &Pose::from_parts(translation, updated.world_from_body.rotation));
        }
        Ok(())
    }

    /// Judges the IMU by the other sources, then rest, then health.
    fn review(&mut self, cursor: &ImuCursor, readings: &Readings, seconds: f64) -> Result<(), FilterError> {
        let now = self.now;
        let wheels = self.car.as_ref().and_then(Car::wheel_standing);
        let wheels_vouch = wheels.is_some_and(|wheels| wheels.vouches(now));
        let shared = shared_misfit(self.radars.iter().map(|radar| &radar.standing).chain(wheels), now);
        self.excuse = shared.unwrap_or(0.0);
        self.imu.note_shared_misfit(now, shared);
        self.belief.imu_inflation = self.imu.weighting();
        let defect =
            cursor.in_gap().then_some(Exclusion::Silent).or(cursor.is_stuck().then_some(Exclusion::Stuck));
        self.imu.note_defect(defect);
        self.imu.note_sample(now);
        if defect.is_none() {
            self.imu.note_use(now);
        }
        self.imu.pass_time(now, seconds);
        self.radars.iter_mut().for_each(|radar| radar.standing.pass_time(now, seconds));
        self.car.iter_mut().for_each(|car| car.pass_time(now, seconds));

        self.hear_car(readings, seconds)?;
        if self.settings.standstill {
            let creep_variance = self.standstill.judge(&self.belief, readings, seconds, self.lookout(cursor));
            self.belief.doubt_pose(creep_variance.sqrt(), 0.0)?;
        }
        self.slow_states.accrue(self.arbiter.take_debt(), 0.0);
        if !self.radars_vouch() && !wheels_vouch && !self.standstill.at_rest() && !self.health.is_settling() {
            self.pay_for_coasting(defect.is_some(), seconds);
        }
        let evidence = Evidence {
            radars_vouch: self.radars_vouch(),
            wheels_vouch,
            at_rest: self.standstill.at_rest(),
            imu_out: defect.is_some(),
            undecided: self.arbiter.is_undecided(),
            disputed: self.arbiter.is_disputed(),
            impossible: self.belief.navigation.velocity_in_body.norm() > MAX_SPEED,
            radars_fail_for: self.radars_fail_for(),
        };
        self.health.advance(now, evidence);
        Ok(())
    }

    fn lookout(&self, cursor: &ImuCursor) -> Lookout {
        let mut vouching = self.radars.iter().filter(|radar| radar.sees_clearly(self.now)).peekable();
        match self.car.as_ref().and_then(|car| car.wheels_turn(self.now)) {
            _ if cursor.in_gap() || self.arbiter.is_vacant() => Lookout::Objection,
            _ if vouching.peek().is_some() => match vouching.all(|radar| radar.coarse) {
                true => Lookout::Coarse,
                false => Lookout::Fine,
            },
            Some(true) => Lookout::Objection,
            Some(false) => Lookout::WheelsAlone,
            None if cursor.is_stuck() => Lookout::Objection,
            None => Lookout::Nothing,
        }
    }

    fn radars_fail_for(&self) -> Option<LossCause> {
        let all = |reasons: &[Exclusion]| {
            self.radars
                .iter()
                .all(|radar| radar.standing.exclusion(self.now).is_some_and(|why| reasons.contains(&why)))
        };
        match () {
            () if all(&[Exclusion::Silent, Exclusion::Stuck]) => Some(LossCause::NoScans),
            () if all(&[Exclusion::Silent, Exclusion::Stuck, Exclusion::Empty]) => {
                Some(LossCause::EmptyScans)
            }
            () => None,
        }
    }
}

//! The present, which lies `max_delay` ahead of the filter: its state, its health, and the odometer.

use radodo_geometry::{Pose, Stamp};

use crate::frame::{FrameState, body_from_rear_axle};
use crate::imu::Lookahead;
use crate::odometer::Motion;
use crate::output::State;
use crate::pipeline::{Forecast, HEARING};
use crate::sequencer::{IDLE_STEP, Phase, Sequencer};
use crate::status::{Exclusion, Health, Loss, LossCause, Noise, Source, SourceStatus};

/// The live state is coasting, and then lost, once time has gone on without the IMU for these seconds.
const STALE_AFTER: [f64; 2] = [0.25, 0.75];

impl Sequencer {
    /// Does what a new IMU sample calls for, around the filter's `run`.
    pub(crate) fn follow_imu(&mut self, run: impl FnOnce(&mut Self)) {
        // First, since the filter uses the samples up.
        self.look_ahead();
        let (resets, judged) = (self.pipeline.resets.count, self.judged_until);
        run(self);
        let Some(cursor) = &self.cursor else { return };
        if self.lookahead.is_none() || judged != self.judged_until {
            let lookahead = self.lookahead.get_or_insert_with(|| Lookahead::new(cursor));
            lookahead.restart(
                cursor,
                &self.queue.imu,
                self.queue.clock.settled_until().unwrap_or(cursor.now()),
            );
        }
        let Some(lookahead) = &mut self.lookahead else { return };
        let time = lookahead.newest().now();
        if let Some(step) = lookahead.take_news() {
            self.odometer.advance(time, &step, &self.pipeline.belief);
        }
        let new_resets = self.pipeline.resets.count.saturating_sub(resets) as usize;
        for reset in self.pipeline.resets.latest.iter().rev().take(new_resets) {
            self.odometer.note_reset(&reset.velocity_jump);
        }
        if self.odometer.needs_fix()
            && let Some(forecast) = self.forecast()
        {
            let fix = forecast.fix(self.phase == Phase::Running);
            self.odometer.fix(time, &fix);
            if self.settled_rear_axle.is_none() && matches!(fix.health, Health::Tracking | Health::Standstill)
            {
                self.settled_rear_axle = self.body_from_rear_axle();
            }
        }
    }

    pub(crate) fn body_from_rear_axle(&self) -> Option<Pose> {
        self.settled_rear_axle.or_else(|| {
            let vehicle = self.pipeline.rig.vehicle.as_ref().filter(|_| self.phase != Phase::Waiting)?;
            body_from_rear_axle(vehicle, &self.pipeline.belief.up_in_body())
        })
    }

    fn look_ahead(&mut self) {
        if let (Some(lookahead), Some(cursor)) = (&mut self.lookahead, &self.cursor) {
            lookahead.extend(
                cursor,
                &self.queue.imu,
                self.queue.clock.settled_until().unwrap_or(cursor.now()),
            );
        }
    }

    /// The seconds for which the other sensors, or the caller's clock, have gone on without the IMU.
    fn imu_silence(&self) -> f64 {
        let newest = self.queue.newest_imu().map(|newest| self.queue.clock.imu_offset().undo(newest));
        let told = self.told_time.zip(newest).map_or(0.0, |(now, newest)| now.seconds_since(newest));
        self.queue.clock.imu_silence().max(told)
    }

    fn forecast(&self) -> Option<Forecast<'_>> {
        let cursor = self.cursor.as_ref().filter(|_| self.phase != Phase::Waiting)?;
        let time = self.queue.newest_imu()?.max(cursor.now());
        let mut forecast = self.pipeline.forecast(cursor.now(), self.lookahead.as_ref()?);
        let state = &mut forecast.state;
        state.stamp = self.queue.clock.imu_offset().undo(time);
        // The filter waits where a gap has yet to be judged, and the IMU's last readings are no guide through a long one.
        let waiting = time.seconds_since(cursor.now()) - self.pipeline.settings.max_delay - IDLE_STEP;
        match self.imu_silence().max(waiting - 2.0 * HEARING) {
            stale if stale > STALE_AFTER[1] => state.health = Health::Lost,
            stale
                if stale > STALE_AFTER[0]
                    && matches!(state.health, Health::Tracking | Health::Standstill) =>
            {
                state.health = Health::Coasting;
            }
            _ => {}
        }
        Some(forecast)
    }

    pub(crate) fn state(&self) -> Option<State> {
        self.forecast().map(|forecast| forecast.state)
    }

    pub(crate) fn state_of(&self, body_from_frame: &Pose) -> Option<FrameState> {
        Some(self.forecast()?.of_body(self.odometer.odom_from_body).moved_to(body_from_frame))
    }

    pub(crate) fn motion_of(&self, body_from_frame: &Pose, earlier: Stamp, later: Stamp) -> Option<Motion> {
        let offset = self.queue.clock.imu_offset();
        self.odometer.motion(offset.apply(earlier), offset.apply(later), body_from_frame)
    }

    pub(crate) fn loss(&self) -> Option<Loss> {
        let imu_died = self.phase != Phase::Waiting && self.imu_silence() > STALE_AFTER[1];
        let since =
            self.queue.newest_imu().filter(|_| imu_died).map(|last| self.queue.clock.imu_offset().undo(last));
        self.pipeline.health.loss().or(since.map(|since| Loss { since, cause: LossCause::NoImu }))
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = SourceStatus> {
        let (mending, silence) = (self.queue.clock.mending, self.imu_silence());
        let clock = SourceStatus {
            source: Source::Clock,
            normalized_innovation: None,
            mean_normalized_innovation: None,
            weight: 1.0,
            noise: Noise::Clock {
                steps: mending.steps,
                last_step: mending.last_step,
                respaced_samples: mending.respaced,
            },
            last_used: (self.phase != Phase::Waiting).then_some(self.pipeline.now.stamp),
            left_out: None,
            seconds_left_out: 0.0,
            mostly_for: None,
        };
        // The filter stands still without the IMU, and so cannot know.
        let note_silence = move |mut status: SourceStatus| {
            if status.source == Source::Imu && silence > STALE_AFTER[0] {
                (status.left_out, status.mostly_for, status.weight) =
                    (Some(Exclusion::Silent), Some(Exclusion::Silent), 0.0);
                status.seconds_left_out += silence;
            }
            status
        };
        self.pipeline.sources(self.cursor.as_ref()).map(note_silence).chain([clock])
    }
}

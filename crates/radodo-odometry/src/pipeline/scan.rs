//! One scan's pass: load, testify, screen, track, pool.

use radodo_features::{LoadedScan, Matches, ScanPrediction, ScreenedScan, TrackedScan};
use radodo_filter::FilterError;
use radodo_sensors::model::{BodyMotion, RadarView};

use super::{Pipeline, ScanJob};
use crate::arbiter::Testimony;
use crate::imu::{ImuCursor, Readings};
use crate::state::pool_error;
use crate::status::Exclusion;

/// With a wider deviation of the velocity in m/s, the gates get too wide for the features alone to regain it.
const ADRIFT: f64 = 0.1;
/// Where Doppler is rounded to zero, it says only this much, in deviations of one reading.
const DEAD_BAND_DOPPLER: f64 = 2.0;

impl Pipeline {
    /// Gathers the rows of a scan taken `delay` seconds after the filter's time. Returns how many detections were unusable.
    pub(super) fn observe(
        &mut self,
        cursor: &ImuCursor,
        job: &mut ScanJob,
        delay: f64,
    ) -> Result<u64, FilterError> {
        let (radar, detections, result) = (job.scan.radar, &job.scan.detections, &mut *job.result);
        result.begin(radar, detections.len());
        let view = self.view(radar, &self.belief.readings(cursor), delay);
        let record = &mut self.radars[radar];
        record.standing.note_sample(self.now);
        if record.repeats(detections) {
            record.standing.note_defect(Some(Exclusion::Stuck));
            return self.arbitrate(cursor).map(|_| 0);
        }

        let moves = view.velocity_in_radar().xy().norm() > 2.5 * self.belief.level_velocity_sigma()
            && !self.standstill.at_rest();
        let sure_velocity = (self.arbiter.is_sure() && moves).then(|| view.velocity_in_radar());
        let (loaded, own_returns) = record.load(job.buffer, detections, sure_velocity);
        let (kept, unusable) = (loaded.detections(), detections.len() - own_returns - loaded.detections());

        self.testify(radar, &loaded, &view);
        let is_new_velocity = self.arbitrate(cursor)?;
        if self.arbiter.is_vacant() {
            let defect = if kept == 0 { Exclusion::Empty } else { Exclusion::Waiting };
            self.radars[radar].standing.note_defect(Some(defect));
            return Ok(unusable as u64);
        }

        let (prediction, screened) = self.screen(radar, loaded, &self.belief.readings(cursor), delay);
        let (consensus, in_dead_band) = (screened.consensus(), screened.in_dead_band());
        let sees_world = self.judge_screening(radar, &screened, &prediction, kept)?;

        let (tracked, matches) = self.track(radar, screened, &prediction)?;
        let must_pool = is_new_velocity || cursor.in_gap() || self.belief.level_velocity_sigma() > ADRIFT;
        let is_pooled = self.pool(radar, &tracked, &prediction, in_dead_band, must_pool);

        if (is_pooled || matches.total > 0) && sees_world {
            self.radars[radar].standing.note_use(self.now);
        }
        (result.static_detections, result.matches, result.cross_matches) =
            (consensus.support, matches.total, matches.across_radars);
        if !self.radars[radar].standing.is_left_out() {
            result.static_points_in_body.extend(tracked.static_points_in_body(&prediction));
        }
        Ok(unusable as u64)
    }

    pub(super) fn view(&self, radar: usize, readings: &Readings, delay: f64) -> RadarView {
        RadarView::new(&self.belief.mountings[radar].body_from_radar, &self.belief.motion(readings), delay)
    }

    fn testify(&mut self, radar: usize, scan: &LoadedScan, view: &RadarView) {
        let body_from_radar = view.velocity_jacobian().wrt_velocity.transpose();
        let testimony = Testimony {
            radar,
            body_from_radar,
            lever_velocity: body_from_radar * view.velocity_in_radar()
                - self.belief.navigation.velocity_in_body,
            doppler_variance: self.radars[radar].doppler_variance(),
            max_doppler: self.rig.radars[radar].max_doppler,
        };
        self.arbiter.hear(&testimony, scan.rays());
    }

    fn screen<'a>(
        &self,
        radar: usize,
        mut scan: LoadedScan<'a>,
        readings: &Readings,
        delay: f64,
    ) -> (ScanPrediction, ScreenedScan<'a>) {
        let (belief, record, motion) = (&self.belief, &self.radars[radar], self.belief.motion(readings));
        let mounting = &belief.mountings[radar];
        let view = RadarView::new(&mounting.body_from_radar, &motion, delay);
        if self.settings.doppler_lag || mounting.doppler_lag != 0.0 {
            scan = scan.without_doppler_lag(&view, mounting.doppler_lag);
        }
        let scan = scan
            .without_doppler_errors(mounting.doppler_bias, belief.doppler_scale)
            .without_range_coupling(mounting.range_coupling);
        let mut states = belief.layout.for_scan_of(radar, scan.measures_elevation());
        // At rest the velocity is its own error, which would feign news of a scale.
        let moves = view.velocity_in_radar().norm() > 3.0 * record.noise.measured.doppler_sigma;
        states.doppler_scale = states.doppler_scale.filter(|_| moves);
        let by_pool_error = pool_error::wrt_states(
            &view.velocity_in_radar(),
            record.doppler_variance().sqrt(),
            scan.measures_elevation(),
        );
        let prediction = ScanPrediction::new(
            radar,
            view,
            &BodyMotion::new(motion.velocity, motion.angular_rate * belief.turn_share),
            belief.navigation.world_from_body,
            states,
            &belief.covariance,
        )
        .with_rate_noise(&readings.rate_variances, record.noise.measured.doppler_sigma)
        .with_pool_error(by_pool_error, mounting.pool_error)
        .with_persistence(record.noise.persistence())
        .down_weighted(record.standing.inflation().unwrap_or(1.0) * record.crowding());
        let screened = scan.screen(&view.velocity_in_radar(), &prediction.velocity_covariance());
        (prediction, screened)
    }

    /// Books what the screening says of the radar, and hears one that is left out. Says whether it sees the world.
    fn judge_screening(
        &mut self,
        radar: usize,
        scan: &ScreenedScan,
        prediction: &ScanPrediction,
        detections: usize,
    ) -> Result<bool, FilterError> {
        let (record, consensus) = (&mut self.radars[radar], scan.consensus());
        let sees_world = record.note_support(&consensus, detections, self.now);
        if consensus.support > 3 {
            record.coarse = scan.in_dead_band();
        }
        if record.may_appeal(self.now) {
            self.hear_appeal(radar, scan, prediction, detections)?;
        }
        let record = &mut self.radars[radar];
        if !record.coarse && !record.standing.is_left_out() {
            record.noise.note_doppler_scatter(&consensus, detections, 1.0);
        }
        Ok(sees_world)
    }

    fn track<'a>(
        &mut self,
        radar: usize,
        scan: ScreenedScan<'a>,
        prediction: &ScanPrediction,
    ) -> Result<(TrackedScan<'a>, Matches), FilterError> {
        if self.radars[radar].standing.is_left_out() {
            return Ok((scan.untracked(), Matches::default()));
        }
        let (tracked, matches, scatter) =
            self.tracker.track(&mut self.belief.covariance, prediction, scan, &mut self.rows)?;
        self.radars[radar].noise.note_place_scatter(&scatter);
        Ok((tracked, matches))
    }

    /// Holds the pooled Doppler against the filter, and says whether its rows are used too.
    fn pool(
        &mut self,
        radar: usize,
        scan: &TrackedScan,
        prediction: &ScanPrediction,
        in_dead_band: bool,
        must: bool,
    ) -> bool {
        let record = &mut self.radars[radar];
        let is_used =
            self.settings.doppler && (self.settings.pooled_doppler || must) && !record.standing.is_left_out();
        let (speed, sigma) =
            (prediction.view().velocity_in_radar().norm(), record.noise.measured.doppler_sigma);
        let shared = if in_dead_band { DEAD_BAND_DOPPLER * sigma } else { pool_error::sigma(speed, sigma) };
        self.spare_rows.clear();
        let rows = if is_used { &mut self.rows } else { &mut self.spare_rows };
        let innovation = scan.push_doppler_rows(prediction, shared, rows);
        match innovation {
            Some(innovation) => record.standing.compare(self.now, innovation, self.excuse),
            None => record.standing.relax(self.now),
        }
        is_used && innovation.is_some()
    }
}

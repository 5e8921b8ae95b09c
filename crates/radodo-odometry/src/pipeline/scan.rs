//! From one scan to its rows: the first velocity, screening, matching and pooled Doppler.

use nalgebra::Vector3;
use radodo_features::{LoadedScan, ScanBuffer, ScanPrediction, ScreenedScan};
use radodo_filter::FilterError;
use radodo_sensors::Scan;
use radodo_sensors::model::RadarView;

use super::Pipeline;
use crate::ScanEstimate;
use crate::aiding::standstill::Standstill;
use crate::input::cursor::ImuCursor;
use crate::monitor::health::Verdict;
use crate::monitor::watchdog;
use crate::state::layout::{POSITION, VELOCITY};

/// The error that a scan's Doppler readings share: a part of one reading's deviation, and a part of the speed.
const SHARED_DOPPLER: f64 = 0.3;
const SHARED_SPEED: f64 = 0.012;
/// Where Doppler is rounded to zero, it says only this much, in deviations of one reading.
const DEAD_BAND_DOPPLER: f64 = 2.0;
/// A radar's Doppler deviation is raised, by this gain a scan, while its scatter exceeds what heavy tails give.
const NOISE_TRACKING_GAIN: f64 = 0.05;
const USUAL_SCATTER: f64 = 1.4;
const MAX_DOPPLER_INFLATION: f64 = 6.0;
/// How well one scan's majority gives the velocity, in m/s.
const MAJORITY_SIGMA: f64 = 0.3;
/// With no majority in this many seconds, the filter starts from whatever it has.
const ACQUISITION_LIMIT: f64 = 1.0;

impl Pipeline {
    /// Screens and matches a scan taken `delay` seconds after the filter's time, and gathers its rows.
    pub(super) fn observe(
        &mut self,
        buffer: &mut ScanBuffer,
        cursor: &ImuCursor,
        scan: &Scan,
        delay: f64,
        result: &mut ScanEstimate,
    ) -> Result<usize, FilterError> {
        let (now, radar) = (cursor.now(), &self.rig.radars[scan.radar]);
        let doppler_sigma = radar.doppler_sigma * self.doppler_inflations[scan.radar];
        let mut loaded = buffer.begin(radar, doppler_sigma, &scan.detections);
        let kept = loaded.detections();
        let lever = radar.body_from_radar.translation.vector.norm();
        (result.radar, result.detections) = (scan.radar, scan.detections.len());
        (result.static_detections, result.matches, result.cross_matches) = (0, 0, 0);
        result.static_points_in_body.clear();

        let acquired = self.acquire(&loaded, cursor, scan.radar)?;
        if self.acquiring_since.is_some() {
            self.monitor.note_scan(now, if kept < 6 { Verdict::Empty } else { Verdict::Contradicting });
            return Ok(kept);
        }
        if self.settings.doppler_lag {
            let mounting = &self.belief.mountings[scan.radar];
            let view = RadarView::new(&mounting.body_from_radar, &self.belief.motion(cursor), delay);
            loaded = loaded.without_doppler_lag(&view, mounting.doppler_lag);
        }
        let (mut prediction, mut screened) = self.screen(loaded, cursor, scan.radar, delay);
        let overruled = self.supervise(cursor, scan.radar, &prediction, &screened)?;
        if overruled {
            (prediction, screened) = self.screen(screened.reopen(), cursor, scan.radar, delay);
        }
        let (consensus, in_dead_band) = (screened.consensus(), screened.in_dead_band());
        if consensus.support > 3 {
            self.coarse = in_dead_band;
        }
        if self.settings.noise_tracking && !self.coarse && consensus.support >= 10.max(kept / 2) {
            let inflation = &mut self.doppler_inflations[scan.radar];
            let excess = consensus.scatter / USUAL_SCATTER - 1.0;
            *inflation =
                (*inflation * (1.0 + NOISE_TRACKING_GAIN * excess)).clamp(1.0, MAX_DOPPLER_INFLATION);
        }

        let (tracked, matches) =
            self.tracker.track(&mut self.belief.covariance, &prediction, screened, &mut self.rows)?;
        let pooled = self.settings.doppler
            && (self.settings.pooled_doppler || acquired || overruled || cursor.in_gap());
        if pooled {
            let rounding = if in_dead_band { DEAD_BAND_DOPPLER } else { SHARED_DOPPLER };
            let speed = prediction.view().velocity_in_radar().norm();
            let shared = Vector3::new(
                rounding * doppler_sigma,
                SHARED_SPEED * speed,
                lever * cursor.rate_guess_sigma(),
            );
            tracked.push_doppler_rows(&prediction, shared.norm(), &mut self.rows);
        }

        let broad = consensus.support >= 4 && (5 * consensus.support >= kept || matches.total >= 3);
        let verdict = match () {
            () if broad && (pooled || matches.total > 0) => Verdict::Usable,
            () if kept < 6 => Verdict::Empty,
            () => Verdict::Contradicting,
        };
        self.monitor.note_scan(now, verdict);
        (result.static_detections, result.matches, result.cross_matches) =
            (consensus.support, matches.total, matches.across_radars);
        result.static_points_in_body.extend(tracked.static_points_in_body(&prediction));
        Ok(kept)
    }

    fn screen<'a>(
        &self,
        scan: LoadedScan<'a>,
        cursor: &ImuCursor,
        radar: usize,
        delay: f64,
    ) -> (ScanPrediction, ScreenedScan<'a>) {
        let motion = self.belief.motion(cursor);
        let mounting = &self.belief.mountings[radar].body_from_radar;
        let (view, pose) = (RadarView::new(mounting, &motion, delay), self.belief.navigation.world_from_body);
        let prediction = ScanPrediction::new(
            radar,
            view,
            &motion,
            pose,
            self.belief.layout.for_scan_of(radar, scan.measures_elevation()),
            &self.belief.covariance,
        )
        .with_velocity_doubt(mounting.translation.vector.norm() * cursor.rate_guess_sigma());
        let screened = scan.screen(&view.velocity_in_radar(), &prediction.velocity_covariance());
        (prediction, screened)
    }

    /// Takes the first velocity from the scan's majority, and says whether it just did.
    fn acquire(&mut self, scan: &LoadedScan, cursor: &ImuCursor, radar: usize) -> Result<bool, FilterError> {
        let Some(since) = self.acquiring_since else { return Ok(false) };
        let waited = cursor.now().seconds_since(since);
        let view =
            RadarView::new(&self.belief.mountings[radar].body_from_radar, &self.belief.motion(cursor), 0.0);
        let Some((change, _)) = watchdog::majority(
            |a, b| scan.consensus(a, b),
            scan.detections(),
            &view,
            &self.belief.unknown_velocity(),
        ) else {
            if waited > ACQUISITION_LIMIT && scan.detections() >= 3 {
                self.acquiring_since = None;
            }
            return Ok(false);
        };
        // As a measurement it also mends the position, which has been running on the wrong velocity.
        for axis in 0..3 {
            self.rows.push(change[axis], MAJORITY_SIGMA.powi(2)).core(VELOCITY + axis, [1.0]);
        }
        self.belief.update(&self.rows, &mut self.tracker)?;
        self.rows.clear();
        if waited < 0.2 {
            self.belief.level(cursor)?;
            if self.monitor.is_starting(cursor.now()) {
                self.belief.pin_heading(&mut self.rows)?;
            }
        }
        self.acquiring_since = None;
        Ok(true)
    }

    /// Lets the watchdog overrule the velocity, and says whether it did.
    fn supervise(
        &mut self,
        cursor: &ImuCursor,
        radar: usize,
        prediction: &ScanPrediction,
        scan: &ScreenedScan,
    ) -> Result<bool, FilterError> {
        let (now, own, belief) = (cursor.now(), &scan.consensus(), &mut self.belief);
        let eager = self.monitor.is_starting(now);
        let search = || {
            watchdog::majority(
                |a, b| scan.rival_consensus(a, b),
                scan.detections(),
                prediction.view(),
                &belief.unknown_velocity(),
            )
        };
        self.watchdog.note(radar, now, eager, (own, scan.detections()), search);
        let Some(change) = self.watchdog.overruling(now, eager, belief.navigation.velocity_in_body.norm())
        else {
            return Ok(false);
        };
        tracing::info!(%now, change = change.norm(), "the radars overrule the velocity");
        belief.navigation.velocity_in_body += change;
        belief.forget(Some(VELOCITY), [MAJORITY_SIGMA; 3])?;
        if eager {
            let elapsed = self.monitor.age(now);
            belief.navigation.world_from_body.translation.vector +=
                belief.navigation.world_from_body.rotation * change * elapsed;
        } else {
            belief.loosen(POSITION, change.norm_squared())?;
            self.monitor.note_reset(now);
        }
        belief.level(cursor)?;
        self.tracker.clear(&mut belief.covariance)?;
        self.standstill = Standstill::default();
        Ok(true)
    }
}

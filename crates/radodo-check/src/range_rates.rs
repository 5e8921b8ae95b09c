//! Whether each detection's range moved on as its Doppler says.
//!
//! Each detection answers alone, so this holds where no one velocity fits: in sparse scans, and in traffic.

use radodo_sensors::{Radar, Scan};

use crate::ego_velocity::spread;
use crate::poll::Poll;
use crate::report::{Fault, Notes};
use crate::scene::Scene;
use crate::speed_scale::{FLIP, KMH};

/// Seconds between the scans of a pair. Sooner, the ranges have hardly changed; later, the bearings have.
const BASELINE: std::ops::Range<f64> = 0.4..1.0;
const VOTERS: usize = 48;
/// The wraps that are tried, to either side.
const TURNS: u8 = 4;

#[derive(Clone, Debug, Default)]
pub(crate) struct RangeRates {
    earlier: Scene,
    time: Option<f64>,
    /// Each reading is held against its opposite, or against one that has wrapped half a time less.
    as_stated: Poll,
    flipped: Poll,
    in_kmh: Poll,
    wrapped: Poll,
}

impl RangeRates {
    /// `largest` is the largest Doppler so far, at which it would wrap.
    pub(crate) fn push(&mut self, scan: &Scan, time: f64, largest: f64, radar: &Radar) {
        let elapsed = self.time.map_or(f64::INFINITY, |earlier| time - earlier);
        if elapsed < BASELINE.start {
            return;
        }
        for point in spread(scan, VOTERS).filter(|_| BASELINE.contains(&elapsed)) {
            let came_at =
                |rate: f64| self.earlier.count_at(point.range - rate * elapsed, point.azimuth, radar) > 0;
            let (along, against) = (came_at(point.doppler), came_at(-point.doppler));
            self.as_stated.add(along, against);
            // A radar that is told where it wraps reads any sign and size.
            if radar.max_doppler.is_some() {
                continue;
            }
            self.flipped.add(against, along);
            self.in_kmh.add(came_at(KMH * point.doppler), along || came_at(-KMH * point.doppler));
            let came_wrapped = |less: f64| {
                let mut spans = (1..=TURNS).map(|turns| 2.0 * largest * (f64::from(turns) - less));
                spans.any(|span| came_at(point.doppler + span) || came_at(point.doppler - span))
            };
            if !along {
                self.wrapped.add(came_wrapped(0.0), came_wrapped(0.5));
            }
        }
        self.time = Some(time);
        self.earlier.replace(scan);
    }

    /// Tells traffic, in which each Doppler is true, from a column that is no Doppler.
    pub(crate) fn bear_doppler_out(&self) -> bool {
        self.as_stated.lead().is_some()
    }

    /// These are warnings, since no velocity is there to try their remedy on.
    pub(crate) fn judge(&self, largest: f64, notes: &mut Notes) {
        let wrap = (format!("wraps at {largest:.2} m/s"), format!("set `max_doppler = {largest:.2}`"));
        let readings = [
            (self.wrapped, Fault::DopplerWrap, &*wrap.0, &*wrap.1),
            (self.in_kmh, Fault::DopplerUnit, "is in km/h", "set `doppler_unit = \"km/h\"`"),
            (self.flipped, Fault::DopplerSign, "sign is flipped", FLIP),
        ];
        let leads = readings.into_iter().filter_map(|reading| Some((reading.0.lead()?, reading)));
        if let Some((lead, (_, fault, words, remedy))) = leads.max_by_key(|(lead, _)| *lead) {
            let message =
                format!("its Doppler {words}: the ranges of {lead} detections change only as that has it");
            notes.warn(fault, message, remedy);
        }
    }
}

//! The page of one run.

use radodo_metrics::PosePair;
use radodo_odometry::{Estimate, RadarCalibration};
use radodo_sensors::{Radar, Rig};

use super::chart::Chart;
use super::health::health_strip;
use super::sources::{reset_table, source_table};
use super::top_view::top_view;
use super::{BLUE, card, document, escape, grid, length, notice, radar_colour, table, tiles};
use crate::Summary;
use crate::health::Stretch;
use crate::map::Map;
use crate::number::rounded;
use crate::summary::Calibrated;
use crate::timeline::{Bin, Timeline};

/// The size of a chart beside the top view, and of one in a row of three.
const BESIDE_MAP: [f64; 2] = [384.0, 146.0];
const THIRD: [f64; 2] = [384.0, 160.0];

pub(crate) struct RunPage<'a> {
    pub(crate) summary: &'a Summary,
    pub(crate) rig: &'a Rig,
    pub(crate) timeline: &'a Timeline,
    pub(crate) stretches: &'a [Stretch],
    pub(crate) map: &'a Map,
}

impl RunPage<'_> {
    pub(crate) fn render(&self) -> String {
        let summary = self.summary;
        let radars = self.rig.radars.len();
        let facts = format!(
            "{radars} radar{} · {} scans · {:.1} s",
            if radars == 1 { "" } else { "s" },
            summary.scans,
            summary.duration_seconds
        );
        let beside_map = grid("", [0, 1, 3].map(|axis| self.error(axis).render(BESIDE_MAP)));
        let charts = [
            self.speed(),
            self.features(),
            self.matches(),
            self.error(2),
            self.calibration(
                "mounting-yaw",
                "Mounting yaw correction",
                "deg, ±1σ",
                1_f64.to_degrees(),
                |radar, _| (radar.rotation[2], 0.0),
            ),
            self.calibration("time-offset", "Time offset correction", "ms, ±1σ", 1e3, |radar, stated| {
                (radar.time_offset, stated.time_offset)
            }),
        ];
        let body = [
            notice("bad", "Lost", &summary.lost),
            notice("doubtful", "Check before you trust this run", summary.points_to_check()),
            self.headlines(),
            health_strip(summary, self.stretches),
            grid("hero", [top_view(self.rig, &self.timeline.bins, self.map), beside_map]),
            grid("thirds", charts.map(|chart| chart.render(THIRD))),
            source_table(summary),
            reset_table(&summary.resets),
            self.radar_table(),
            grid("hero", self.error_table().into_iter().chain([self.settings_table()])),
        ];
        document(&summary.recording, &facts, &summary.verdict(), &body.concat())
    }

    fn headlines(&self) -> String {
        let summary = self.summary;
        let mut figures = vec![("Distance", length(summary.distance))];
        if let Some(errors) = &summary.errors {
            figures.push(("End error", length(errors.end_error)));
            figures.push(("Trajectory error", length(errors.trajectory_error)));
            figures.push(("Planar APE", length(errors.ape_planar)));
            figures.extend(errors.rpe_planar.map(|rpe| ("Planar RPE, 0.5 s", length(rpe))));
            figures.extend(errors.drift.map(|drift| ("Drift over 100 m", (rounded(100.0 * drift, 2), "%"))));
        } else if let Some(errors) = &summary.position_errors {
            figures.push(("Planar APE", length(errors.ape_planar)));
        } else if let Some(last) = self.timeline.bins.last() {
            figures.push(("From start to end", length(last.world_from_body.translation.vector.norm())));
            figures.push(("Horizontal σ at the end", length(last.sigmas[0].hypot(last.sigmas[1]))));
        }
        let milliseconds = 1e3 * summary.estimator_seconds / summary.scans as f64;
        figures.push(("Estimator time a scan", (rounded(milliseconds, 3), "ms")));
        tiles(figures)
    }

    /// `value` over time, leaving out the bins that have none, and broken where it is missing for long.
    fn series(&self, value: impl Fn(&Bin) -> Option<f64>) -> Vec<[f64; 2]> {
        let mut points: Vec<[f64; 2]> = Vec::new();
        for (time, value) in self.timeline.bins.iter().filter_map(|bin| Some((bin.time, value(bin)?))) {
            if points.last().is_some_and(|[last, _]| time - last > self.timeline.gap_seconds()) {
                points.push([time, f64::NAN]);
            }
            points.push([time, value]);
        }
        points
    }

    /// The error in x, y, z or yaw within its 3σ band; without a reference, the band alone.
    fn error(&self, axis: usize) -> Chart {
        let (id, error_title, band_title) = [
            ("error-x", "Error in x", "Uncertainty in x"),
            ("error-y", "Error in y", "Uncertainty in y"),
            ("error-z", "Error in height", "Uncertainty in height"),
            ("error-yaw", "Error in heading", "Uncertainty in heading"),
        ][axis];
        let error =
            |pair: PosePair| if axis == 3 { pair.attitude_error().z } else { pair.position_error()[axis] };
        let bins = &self.timeline.bins;
        let small = bins
            .iter()
            .all(|bin| bin.sigmas[axis] < 0.3 && bin.pair.is_none_or(|pair| error(pair).abs() < 1.0));
        let (scale, unit) = match (axis, small) {
            (3, _) => (1_f64.to_degrees(), "deg"),
            (_, true) => (100.0, "cm"),
            (_, false) => (1.0, "m"),
        };
        let scored = self.summary.errors.is_some();
        let mut chart = Chart::new(id, if scored { error_title } else { band_title }, ["s", unit]);
        if scored {
            chart.line("error", BLUE, self.series(|bin| Some(scale * error(bin.pair?))));
        }
        let band = |bin: &Bin| [bin.time, -3.0 * scale * bin.sigmas[axis], 3.0 * scale * bin.sigmas[axis]];
        chart.band("±3σ", BLUE, bins.iter().map(band));
        chart
    }

    fn speed(&self) -> Chart {
        let mut chart = Chart::new("speed", "Speed", ["s", "m/s"]);
        chart.line("", BLUE, self.series(|bin| Some(bin.speed)));
        chart
    }

    fn features(&self) -> Chart {
        let mut chart = Chart::new("features", "Tracked features", ["s", ""]);
        chart.line("", super::AMBER, self.series(|bin| Some(bin.features as f64)));
        chart
    }

    fn matches(&self) -> Chart {
        let mut chart = Chart::new("matches", "Matches a scan", ["s", ""]);
        for (index, radar) in self.rig.radars.iter().enumerate() {
            let mean = |bin: &Bin| {
                let counts = bin.radars[index];
                (counts.scans > 0).then(|| counts.matches as f64 / counts.scans as f64)
            };
            chart.line(&radar.name, radar_colour(index), self.series(mean));
        }
        chart
    }

    /// How far a term has moved from the rig's value: `term` gives both.
    fn calibration(
        &self,
        id: &'static str,
        title: &'static str,
        unit: &'static str,
        scale: f64,
        term: impl Fn(&RadarCalibration, &Radar) -> (Estimate, f64),
    ) -> Chart {
        let mut chart = Chart::new(id, title, ["s", unit]);
        for (index, radar) in self.rig.radars.iter().enumerate() {
            let history = self.timeline.calibrations.iter().filter_map(|(time, calibration)| {
                let (Estimate { value, sigma, .. }, stated) = term(calibration.radars.get(index)?, radar);
                Some((*time, scale * (value - stated), scale * sigma))
            });
            let colour = radar_colour(index);
            chart.band(
                "",
                colour,
                history.clone().map(|(time, value, sigma)| [time, value - sigma, value + sigma]),
            );
            chart.line(&radar.name, colour, history.map(|(time, value, _)| [time, value]));
        }
        chart
    }

    fn radar_table(&self) -> String {
        let cell = |term: &Calibrated, scale: f64, decimals: usize| {
            let mark = if term.revealed { "" } else { "* " };
            format!("{mark}{:.decimals$} ± {:.decimals$}", scale * term.value, scale * term.sigma)
        };
        let rows = self.summary.radars.iter().map(|radar| {
            let counts = radar.counts;
            let sums = [counts.detections, counts.static_detections, counts.matches, counts.cross_matches];
            let mut row = vec![radar.name.clone(), counts.scans.to_string()];
            row.extend(sums.map(|sum| format!("{:.1}", sum as f64 / counts.scans.max(1) as f64)));
            row.extend(radar.rotation_correction_deg.iter().map(|term| cell(term, 1.0, 2)));
            row.push(cell(&radar.time_offset, 1e3, 1));
            row
        });
        let headings = [
            "Radar",
            ">Scans",
            ">Detections",
            ">Static",
            ">Matches",
            ">Across radars",
            ">Roll, deg",
            ">Pitch, deg",
            ">Yaw, deg",
            ">Time offset, ms",
        ];
        let tyres = self.summary.tyre_scale.map(|scale| format!(" Tyre scale: {}.", cell(&scale, 1.0, 4)));
        let note = format!(
            "<p class=\"note\">Counts are means a scan. Angles correct the rig's mounting about the radar's own axes, ±1σ. \
             * Not revealed by this motion, or not estimated.{}</p>",
            tyres.unwrap_or_default()
        );
        card("Radars and their calibration", &(table(&headings, rows) + &note))
    }

    fn error_table(&self) -> Option<String> {
        let errors = self.summary.errors?;
        let rows = errors.measures().map(|measure| {
            let value =
                measure.value.map_or("–".to_owned(), |value| format!("{value:.4} {}", measure.unit));
            vec![measure.key.to_owned(), value, measure.definition.to_owned()]
        });
        let note = format!(
            "<p class=\"note\">{} of {} poses have a reference. Drift is over stretches of {} m.</p>",
            errors.matched_poses, self.summary.poses, errors.drift_length
        );
        Some(card("Errors", &(table(&["Measure", ">Value", "Definition"], rows) + &note)))
    }

    fn settings_table(&self) -> String {
        let settings = self.summary.settings.as_object().into_iter().flatten();
        let list: String = settings
            .map(|(name, value)| format!("<li>{}</li>", escape(format_args!("{name} = {value}"))))
            .collect();
        card("Settings", &format!("<ul class=\"settings\">{list}</ul>"))
    }
}

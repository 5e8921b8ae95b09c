//! The page of one run.

use radodo_metrics::PosePair;
use radodo_odometry::Settings;
use radodo_sensors::Rig;

use super::chart::Chart;
use super::health::{LAPSES, health_colour, health_strip};
use super::sources::{reset_table, source_table};
use super::top_view::top_view;
use super::{AMBER, BLUE, card, document, escape, extent, grid, length, notice, table, tiles};
use crate::Summary;
use crate::health::Stretch;
use crate::map::Map;
use crate::number::rounded;
use crate::route::Route;
use crate::timeline::{Bin, Timeline};
use crate::words::counted;

/// The size of a plot beside the top view, and of one in a row of three.
const BESIDE_MAP: [f64; 2] = [384.0, 126.0];
const THIRD: [f64; 2] = [384.0, 130.0];

pub(crate) struct RunPage<'a> {
    pub(crate) summary: &'a Summary,
    pub(crate) rig: &'a Rig,
    pub(crate) settings: &'a Settings,
    pub(crate) timeline: &'a Timeline,
    pub(crate) stretches: &'a [Stretch],
    pub(crate) route: &'a Route,
    pub(crate) map: &'a Map,
}

impl RunPage<'_> {
    pub(crate) fn render(&self) -> String {
        let summary = self.summary;
        let (radars, scans) = (counted(self.rig.radars.len(), "radar"), counted(summary.scans, "scan"));
        let facts = format!("{radars} · {scans} · {:.1} s", summary.duration_seconds);
        let beside_map = grid("", [0, 1, 3].map(|axis| self.error(axis).render(BESIDE_MAP)));
        let charts = [Some(self.speed()), self.features(), Some(self.error(2))].into_iter().flatten();
        let body = [
            notice("bad", "Lost", &summary.lost),
            notice("doubtful", "Check before you trust this run", summary.points_to_check()),
            self.headlines(),
            health_strip(summary, self.stretches),
            grid("hero", [top_view(self), beside_map]),
            grid("thirds", charts.map(|chart| chart.render(THIRD))),
            self.radar_charts(),
            self.radar_table(),
            source_table(summary),
            reset_table(&summary.resets),
            grid("hero", self.error_table().into_iter().chain([self.settings_table()])),
        ];
        document(&summary.recording, &facts, &summary.verdict(), &body.concat())
    }

    fn headlines(&self) -> String {
        let summary = self.summary;
        let ape = |metres| ("Planar APE", length(metres), "RMS, after the best fit");
        let mut figures = vec![("Distance", length(summary.distance), "along the estimate")];
        if let Some(errors) = &summary.errors {
            figures.push(("End error", length(errors.end_error), "horizontal, last pose"));
            figures.push(("Trajectory error", length(errors.trajectory_error), "horizontal RMS, all poses"));
            figures.push(ape(errors.ape_planar));
            figures.extend(
                errors.rpe_planar.map(|rpe| ("Planar RPE", length(rpe), "RMS error gained in 0.5 s")),
            );
            let drift =
                |share: f64| ("Drift over 100 m", (rounded(100.0 * share, 2), "%"), "mean horizontal error");
            figures.extend(errors.drift.map(drift));
        } else if let Some(last) = self.timeline.bins.last() {
            figures.extend(summary.position_errors.map(|errors| ape(errors.ape_planar)));
            let gap = last.world_from_body.translation.vector.norm();
            figures.push(("From start to end", length(gap), "near zero for a closed loop"));
            let sigma = last.sigmas[0].hypot(last.sigmas[1]);
            figures.push((
                "Uncertainty at the end",
                length(3.0 * sigma),
                "horizontal 3σ, as the estimator states it",
            ));
        }
        let milliseconds = 1e3 * summary.estimator_seconds / summary.scans as f64;
        figures.push(("Estimator time", (rounded(milliseconds, 3), "ms"), "mean for one scan"));
        tiles(figures)
    }

    /// An empty chart over the whole run.
    pub(super) fn over_time(&self, id: &'static str, title: &'static str, unit: &'static str) -> Chart {
        let mut chart = Chart::new(id, title, ["s", unit]);
        chart.least_x = self.summary.duration_seconds;
        chart
    }

    fn shade_lapses(&self, chart: &mut Chart) {
        for health in LAPSES {
            let stretches = self.stretches.iter().filter(|stretch| stretch.health == health);
            let times = stretches.map(|stretch| stretch.from..stretch.until).collect();
            chart.shade(&health.to_string(), health_colour(health), times);
        }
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

    /// The error in x, y, z or yaw within its 3σ band; without a reference, the 3σ alone.
    fn error(&self, axis: usize) -> Chart {
        let (id, error_title, band_title) = [
            ("error-x", "Error in x", "Uncertainty in x"),
            ("error-y", "Error in y", "Uncertainty in y"),
            ("error-z", "Error in height", "Uncertainty in height"),
            ("error-yaw", "Error in heading", "Uncertainty in heading"),
        ][axis];
        let error =
            |pair: PosePair| if axis == 3 { pair.attitude_error().z } else { pair.position_error()[axis] };
        let scored = self.summary.errors.is_some();
        let (errors, bounds) =
            (self.series(|bin| Some(error(bin.pair?))), self.series(|bin| Some(3.0 * bin.sigmas[axis])));
        let largest = |points: &[[f64; 2]]| extent(points.iter().map(|[_, y]| y.abs())).unwrap_or_default().1;
        let (largest_error, largest_bound) = (largest(&errors), largest(&bounds));
        let cut = if scored { band_cut(largest_error, largest_bound, axis == 3) } else { largest_bound };
        let (scale, unit) = match cut.max(largest_error) {
            _ if axis == 3 => (1_f64.to_degrees(), "deg"),
            ..1.0 => (100.0, "cm"),
            ..5e3 => (1.0, "m"),
            _ => (1e-3, "km"),
        };
        let mut chart = self.over_time(id, if scored { error_title } else { band_title }, unit);
        chart.line(
            "",
            BLUE,
            if scored { &errors } else { &bounds }.iter().map(|&[time, y]| [time, scale * y]),
        );
        let label = match scored {
            true if cut < largest_bound => {
                // The band must run off the plot, and not seem to level out.
                chart.y_padding = 0.0;
                let (value, unit) =
                    if axis == 3 { (rounded(scale * largest_bound, 2), unit) } else { length(largest_bound) };
                format!("±3σ, cut off: up to {value} {unit}")
            }
            true => "±3σ".to_owned(),
            false => "3σ".to_owned(),
        };
        let band = bounds.iter().filter(|[_, bound]| bound.is_finite()).map(|&[time, bound]| {
            let bound = scale * bound.min(cut);
            [time, if scored { -bound } else { 0.0 }, bound]
        });
        chart.band(&label, BLUE, band);
        self.shade_lapses(&mut chart);
        chart
    }

    fn speed(&self) -> Chart {
        let unit = if self.rig.vehicle.is_some() { "m/s, negative in reverse" } else { "m/s" };
        let mut chart = self.over_time("speed", "Speed", unit);
        chart.line("", BLUE, self.series(|bin| Some(bin.speed)));
        self.shade_lapses(&mut chart);
        chart
    }

    fn features(&self) -> Option<Chart> {
        let most = Some(self.settings.max_features).filter(|most| *most > 0)?;
        let mut chart = self.over_time("features", "Features held", "");
        chart.line("", AMBER, self.series(|bin| Some(bin.features as f64)));
        chart.note = format!("Fixed reflectors that the filter keeps: {most} at most.");
        Some(chart)
    }

    fn error_table(&self) -> Option<String> {
        let errors = self.summary.errors?;
        let rows = errors.measures().map(|measure| {
            let value = match measure.value {
                None => "–".to_owned(),
                Some(share) if measure.unit == "m/m" => format!("{:.2} %", 100.0 * share),
                Some(value) => format!("{value:.3} {}", measure.unit),
            };
            vec![measure.key.to_owned(), value, measure.definition.to_owned()]
        });
        let drift =
            if errors.drift.is_some() { "Drift is over stretches of" } else { "Drift needs a path of" };
        let note = format!(
            "<p class=\"note\">{} of {} poses have a reference. {drift} {} m.</p>",
            errors.matched_poses, self.summary.poses, errors.drift_length
        );
        Some(card(
            "Errors <small>against the reference</small>",
            &(table(&["Measure", ">Value", "Definition"], rows) + &note),
        ))
    }

    fn settings_table(&self) -> String {
        let settings = self.summary.settings.as_object().into_iter().flatten();
        let list: String = settings
            .map(|(name, value)| format!("<li>{}</li>", escape(format_args!("{name} = {value}"))))
            .collect();
        card("Settings", &format!("<ul class=\"settings\">{list}</ul>"))
    }
}

/// Where the band is cut off, in metres or radians, so that a wide one does not press the error flat.
fn band_cut(largest_error: f64, largest_bound: f64, is_angle: bool) -> f64 {
    let least = if is_angle { 0.1_f64.to_radians() } else { 0.02 };
    let readable = (3.0 * largest_error).max(least);
    if largest_bound > 2.0 * readable { readable } else { largest_bound }
}

#[cfg(test)]
mod tests {
    use super::band_cut;

    #[test]
    fn only_a_band_that_would_hide_the_error_is_cut() {
        assert_eq!(band_cut(10.0, 180.0, false), 30.0);
        assert_eq!(band_cut(10.0, 50.0, false), 50.0);
        assert_eq!(band_cut(10.0, 2.0, false), 2.0);
        assert_eq!(band_cut(0.0, 1.0, false), 0.02);
    }
}

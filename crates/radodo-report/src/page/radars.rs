//! What each radar gave and what was learnt of it: charts with a lane for each, and a table.

use std::ops::Range;

use radodo_odometry::{Estimate, RadarCalibration};
use radodo_sensors::Radar;

use super::chart::Chart;
use super::{GREY, RunPage, card, grid, radar_colour, round_step, table};
use crate::summary::Calibrated;
use crate::timeline::{Bin, Counts};
use crate::words::signed;

/// In pixels. Few lanes share the least height of a chart.
const WIDTH: f64 = 596.0;
const LEAST_LANE_HEIGHT: f64 = 70.0;
const LEAST_HEIGHT: f64 = 150.0;
/// More would be too narrow to read.
const MOST_COLUMNS: f64 = 120.0;

/// One radar's sums over consecutive stretches of `seconds`.
fn columns(bins: &[Bin], radar: usize, seconds: f64) -> Vec<(Range<f64>, Counts)> {
    let end = bins.last().map_or(0.0, |last| last.time);
    // The last column takes the remainder, which alone might hold no scan.
    let count = ((end / seconds) as usize).max(1);
    let until = |column: usize| if column + 1 == count { end } else { (column + 1) as f64 * seconds };
    let mut columns: Vec<_> =
        (0..count).map(|column| (column as f64 * seconds..until(column), Counts::default())).collect();
    for bin in bins {
        columns[((bin.time / seconds) as usize).min(count - 1)].1 += bin.radars[radar];
    }
    columns
}

impl RunPage<'_> {
    pub(super) fn radar_charts(&self) -> String {
        let mut detections =
            self.counts(["static-detections", "Static detections"], |counts| counts.static_detections);
        detections.note += "Their Doppler fits a world at rest, so they give the velocity.";
        let mut matches = self.counts(["matches", "Matches"], |counts| counts.matches);
        let most =
            self.settings.max_matches.div_ceil(self.rig.radars.len().max(1)).min(self.settings.max_features);
        matches.note += &format!("A match is a feature seen again. The settings allow {most} a scan.");
        let yaw = self.calibration(
            ["mounting-yaw", "Mounting yaw, change from the rig", "deg"],
            (1_f64.to_degrees(), 2),
            |radar, _| (radar.rotation[2], 0.0),
        );
        let offset = self.calibration(
            ["time-offset", "Time offset, change from the rig", "ms"],
            (1e3, 1),
            |radar, stated| (radar.time_offset, stated.time_offset),
        );
        let size = [WIDTH, LEAST_LANE_HEIGHT.max(LEAST_HEIGHT / self.rig.radars.len().max(1) as f64)];
        let charts = [
            (detections, true),
            (matches, most > 0),
            (yaw, self.settings.calibration),
            (offset, self.settings.calibration),
        ];
        grid(
            "halves",
            charts.into_iter().filter(|(_, is_used)| *is_used).map(|(chart, _)| chart.render(size)),
        )
    }

    fn counts(&self, [id, title]: [&'static str; 2], count: fn(&Counts) -> usize) -> Chart {
        let duration = self.summary.duration_seconds;
        let most_scans = self.summary.radars.iter().map(|radar| radar.counts.scans).fold(1, usize::max);
        // With a few scans in each, a column without any means a silence.
        let seconds = round_step((duration / MOST_COLUMNS).max(3.0 * duration / most_scans as f64).max(0.5));
        let mut chart = self.over_time(id, title, "a scan");
        chart.note = format!("Means over {seconds} s. ");
        for (index, radar) in self.rig.radars.iter().enumerate() {
            let columns = columns(&self.timeline.bins, index, seconds);
            let steps = columns.iter().flat_map(|(time, counts)| {
                // Without scans this is not a number, which breaks the line.
                let mean = count(counts) as f64 / counts.scans as f64;
                [[time.start, mean], [time.end, mean]]
            });
            chart.lane(radar.name.clone());
            chart.band("", radar_colour(index), steps.clone().map(|[time, mean]| [time, 0.0, mean.max(0.0)]));
            chart.line("", radar_colour(index), steps);
            let silences = columns.into_iter().filter(|(_, counts)| counts.scans == 0);
            chart.shade("no scans", GREY, silences.map(|(time, _)| time).collect());
        }
        chart
    }

    /// How far a term has moved from the rig's value: `term` gives both.
    fn calibration(
        &self,
        [id, title, unit]: [&'static str; 3],
        (scale, decimals): (f64, usize),
        term: impl Fn(&RadarCalibration, &Radar) -> (Estimate, f64),
    ) -> Chart {
        let mut chart = self.over_time(id, title, unit);
        chart.note = "The band is ±1σ. It should narrow, and the line settle.".to_owned();
        for (index, radar) in self.rig.radars.iter().enumerate() {
            let history = self.timeline.calibrations.iter().filter_map(|(time, calibration)| {
                let (Estimate { value, sigma, revealed, .. }, stated) =
                    term(calibration.radars.get(index)?, radar);
                Some((*time, Calibrated { value: scale * (value - stated), sigma: scale * sigma, revealed }))
            });
            chart.lane(match history.clone().next_back().filter(|(_, last)| last.revealed) {
                Some((_, last)) => format!("{}: {} {unit}", radar.name, with_sigma(&last, 1.0, decimals)),
                None => format!("{}: not learnt from this drive", radar.name),
            });
            let band =
                history.clone().map(|(time, term)| [time, term.value - term.sigma, term.value + term.sigma]);
            chart.band("", radar_colour(index), band);
            chart.line("", radar_colour(index), history.map(|(time, term)| [time, term.value]));
        }
        chart
    }

    pub(super) fn radar_table(&self) -> String {
        let cell = |term: &Calibrated, scale: f64, decimals: usize| match term.revealed {
            true => with_sigma(term, scale, decimals),
            false => "as in the rig".to_owned(),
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
        let tyres = self.summary.tyre_scale.filter(|scale| scale.revealed).map(
            |Calibrated { value, sigma, .. }| {
                format!(" The wheels report {value:.4} ± {sigma:.4} times the true speed.")
            },
        );
        let note = format!(
            "<p class=\"note\">Detections and matches are means a scan. A match across radars is of a feature that \
             another radar saw first. Angles correct the rig's mounting about the radar's own axes, while the time \
             offset includes the rig's; all are ±1σ. A term that this drive did not reveal stays as in the rig.{}</p>",
            tyres.unwrap_or_default()
        );
        card("Radars and their calibration", &(table(&headings, rows) + &note))
    }
}

fn with_sigma(term: &Calibrated, scale: f64, decimals: usize) -> String {
    format!("{} ± {:.decimals$}", signed(scale * term.value, decimals), scale * term.sigma)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_keep_every_scan_and_show_a_silence() {
        let bin = |step: u32| Bin::of_one_scan(f64::from(step) / 4.0);
        let bins: Vec<_> = (0..4).chain(8..14).map(bin).collect();
        let scans: Vec<_> =
            columns(&bins, 0, 1.0).into_iter().map(|(time, counts)| (time, counts.scans)).collect();
        assert_eq!(scans, [(0.0..1.0, 4), (1.0..2.0, 0), (2.0..3.25, 6)]);
    }
}

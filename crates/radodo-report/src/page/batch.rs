//! The page of a batch.

use radodo_metrics::{Errors, Spread};

use super::chart::Chart;
use super::{AMBER, BLUE, card, document, grid, length, table, tiles};
use crate::summary::Verdict;
use crate::{Batch, Outcome};

const WORST_RUNS: usize = 10;

pub(crate) fn batch_page(batch: &Batch) -> String {
    let (runs, failed, lost) = (batch.runs.len(), batch.count(Outcome::Failed), batch.count(Outcome::Lost));
    let distance: f64 = batch.runs.iter().filter_map(|run| run.distance).sum();
    let (distance, unit) = length(distance);
    let facts =
        format!("{runs} recordings · {} with ground truth · {distance} {unit}", batch.scored().count());
    let verdict = match failed + lost {
        0 => Verdict::Good("none failed or lost".to_owned()),
        _ => Verdict::Bad(format!("{failed} failed, {lost} lost")),
    };
    let mut body = String::new();
    if let (Some(end), Some(trajectory)) = (batch.spread("end_error"), batch.spread("trajectory_error")) {
        body += &tiles([
            ("End error, 63 % of runs", length(end.p63)),
            ("End error, 95 %", length(end.p95)),
            ("End error, worst", length(end.max)),
            ("Trajectory error, 63 %", length(trajectory.p63)),
            ("Trajectory error, 95 %", length(trajectory.p95)),
            ("Trajectory error, worst", length(trajectory.max)),
        ]);
        let charts = [
            distribution(batch, ("end-error", "End error", BLUE), &end, |errors| errors.end_error),
            distribution(batch, ("trajectory-error", "Trajectory error", AMBER), &trajectory, |errors| {
                errors.trajectory_error
            }),
        ];
        body += &grid("halves", charts);
        body += &grid("halves", [worst_runs(batch), measures(batch)]);
    }
    let troubled = batch.runs.iter().filter_map(|run| Some(vec![run.name.clone(), run.problem.clone()?]));
    if failed + lost > 0 {
        body += &card("Failed or lost", &table(&["Recording", "Cause"], troubled));
    }
    body += &all_runs(batch);
    document("Batch", &facts, &verdict, &body)
}

/// The share of the runs whose error does not exceed each value.
fn distribution(
    batch: &Batch,
    (id, title, colour): (&'static str, &'static str, &'static str),
    spread: &Spread,
    measure: fn(&Errors) -> f64,
) -> String {
    // One lost run must not press all the others against the axis.
    let shown = (1.08 * spread.max).min(2.5 * spread.p95);
    let (scale, unit) = if shown < 1.0 { (100.0, "cm") } else { (1.0, "m") };
    let mut values: Vec<f64> = batch.scored().map(|(_, errors)| scale * measure(errors)).collect();
    values.sort_by(f64::total_cmp);
    let percent = |count: usize| 100.0 * count as f64 / values.len() as f64;
    let within = values.partition_point(|&value| value <= scale * shown);
    let steps = values[..within]
        .iter()
        .enumerate()
        .flat_map(|(below, &value)| [[value, percent(below)], [value, percent(below + 1)]]);
    let steps: Vec<_> =
        [[0.0, 0.0]].into_iter().chain(steps).chain([[scale * shown, percent(within)]]).collect();
    let mut chart = Chart::new(id, title, [unit, "% of runs at or below"]);
    chart.band("", colour, steps.iter().map(|&[value, percent]| [value, 0.0, percent]));
    chart.line("", colour, steps);
    for (percent, metres) in [(63.0, spread.p63), (95.0, spread.p95)] {
        let (value, unit) = length(metres);
        chart.mark(format!("{percent} %: {value} {unit}"), colour, [scale * metres, percent]);
    }
    chart.render([596.0, 260.0])
}

fn metres(value: Option<f64>) -> String {
    value.map_or("–".to_owned(), |value| format!("{value:.3}"))
}

fn worst_runs(batch: &Batch) -> String {
    let mut runs: Vec<_> = batch.scored().collect();
    runs.sort_by(|(_, a), (_, b)| b.end_error.total_cmp(&a.end_error));
    let rows = runs.into_iter().take(WORST_RUNS).map(|(run, errors)| {
        let values =
            [errors.end_error, errors.trajectory_error, errors.ape_planar].map(|value| metres(Some(value)));
        [run.name.clone()].into_iter().chain(values).collect()
    });
    card(
        "Worst runs",
        &table(&["Recording", ">End error, m", ">Trajectory error, m", ">Planar APE, m"], rows),
    )
}

fn measures(batch: &Batch) -> String {
    let rows = batch.table().into_iter().map(|(measure, spread)| {
        let values = [spread.mean, spread.p63, spread.p95, spread.max].map(|value| format!("{value:.4}"));
        [measure.key.to_owned(), measure.unit.to_owned(), spread.runs.to_string()]
            .into_iter()
            .chain(values)
            .collect()
    });
    card("All measures", &table(&["Measure", "Unit", ">Runs", ">Mean", ">63rd", ">95th", ">Worst"], rows))
}

fn all_runs(batch: &Batch) -> String {
    let rows = batch.runs.iter().map(|run| {
        let error = |measure: fn(&Errors) -> Option<f64>| metres(run.errors.as_ref().and_then(measure));
        vec![
            run.name.clone(),
            run.outcome.to_string(),
            run.scans.map_or("–".to_owned(), |scans| scans.to_string()),
            run.distance.map_or("–".to_owned(), |distance| format!("{distance:.1}")),
            error(|errors| Some(errors.end_error)),
            error(|errors| Some(errors.trajectory_error)),
            error(|errors| Some(errors.ape_planar)),
            error(|errors| errors.rpe_planar),
        ]
    });
    let headings = [
        "Recording",
        "Outcome",
        ">Scans",
        ">Distance, m",
        ">End error, m",
        ">Trajectory error, m",
        ">Planar APE, m",
        ">Planar RPE, m",
    ];
    card("All runs", &table(&headings, rows))
}

//! The page of a batch.

use radodo_metrics::{Errors, Spread};

use super::chart::Chart;
use super::{AMBER, BLUE, card, document, grid, length, notice, table, tiles};
use crate::summary::Verdict;
use crate::words::counted;
use crate::{Batch, Outcome};

const WORST_RUNS: usize = 10;
/// The most runs that a notice names, so that the figures stay in sight.
const NAMED_AT_THE_TOP: usize = 5;
/// Errors that span more than this factor get a logarithmic axis.
const LINEAR_SPAN: f64 = 30.0;
/// Where that axis begins at the earliest.
const LEAST_METRES: f64 = 1e-4;

pub(crate) fn batch_page(batch: &Batch) -> String {
    let (runs, failed, lost) = (batch.runs.len(), batch.count(Outcome::Failed), batch.count(Outcome::Lost));
    let distance: f64 = batch.runs.iter().filter_map(|run| run.distance).sum();
    let (distance, unit) = length(distance);
    let (recordings, scored) = (counted(runs, "recording"), batch.scored().count());
    let facts = format!("{recordings} · {scored} scored against a reference · {distance} {unit}");
    let verdict = match (failed + lost, batch.doubtful().count()) {
        (0, 0) => Verdict::Good("none failed or lost".to_owned()),
        (0, doubtful) => Verdict::Doubtful(format!("{} to check", counted(doubtful, "run"))),
        _ if failed == 0 => Verdict::Bad(format!("{lost} lost")),
        _ if lost == 0 => Verdict::Bad(format!("{failed} failed")),
        _ => Verdict::Bad(format!("{failed} failed, {lost} lost")),
    };
    let troubled =
        batch.runs.iter().filter_map(|run| Some(format!("{}: {}", run.name, run.problem.as_ref()?)));
    let mut body = notice("bad", "Failed or lost", first_few(troubled));
    let doubtful = batch.doubtful().filter_map(|run| {
        let (gravest, rest) = run.to_check.split_first()?;
        let more = if rest.is_empty() { String::new() } else { format!(" (and {} more)", rest.len()) };
        Some(format!("{}: {gravest}{more}", run.name))
    });
    body += &notice("doubtful", "Check before you trust these runs", first_few(doubtful));
    if let (Some(end), Some(trajectory)) = (batch.spread("end_error"), batch.spread("trajectory_error")) {
        body += &tiles([
            ("End error", length(end.p63), "63 % of runs are within"),
            ("End error", length(end.p95), "95 % of runs are within"),
            ("End error", length(end.max), "the worst run"),
            ("Trajectory error", length(trajectory.p63), "63 % of runs are within"),
            ("Trajectory error", length(trajectory.p95), "95 % of runs are within"),
            ("Trajectory error", length(trajectory.max), "the worst run"),
        ]);
        let mut charts = [
            distribution(batch, ("end-error", "End error", BLUE), &end, |errors| errors.end_error),
            distribution(batch, ("trajectory-error", "Trajectory error", AMBER), &trajectory, |errors| {
                errors.trajectory_error
            }),
        ];
        charts[0].note = "The horizontal distance from the reference at the last pose.".to_owned();
        charts[1].note = "The RMS of that distance over all poses.".to_owned();
        body += &grid("halves", charts.map(|chart| chart.render([596.0, 240.0])));
        body += &grid("halves", [worst_runs(batch), measures(batch)]);
    }
    body += &all_runs(batch);
    document("Batch", &facts, &verdict, &body)
}

fn first_few(mut sentences: impl Iterator<Item = String>) -> Vec<String> {
    let mut few: Vec<_> = sentences.by_ref().take(NAMED_AT_THE_TOP).collect();
    if let more @ 1.. = sentences.count() {
        few.push(format!("See “All runs” for {more} more."));
    }
    few
}

/// The share of the runs whose error does not exceed each value.
fn distribution(
    batch: &Batch,
    (id, title, colour): (&'static str, &'static str, &'static str),
    spread: &Spread,
    measure: fn(&Errors) -> f64,
) -> Chart {
    let mut values: Vec<f64> = batch.scored().map(|(_, errors)| measure(errors).max(LEAST_METRES)).collect();
    values.sort_by(f64::total_cmp);
    // A lost run, or a long drive among short ones, must not press the others against the axis.
    let least = values.first().copied().unwrap_or(LEAST_METRES);
    let is_logarithmic = spread.max > LINEAR_SPAN * least;
    let (scale, unit) = if spread.max < 1.0 { (100.0, "cm") } else { (1.0, "m") };
    let [from, until] = match is_logarithmic {
        true => [0.7 * least, 1.4 * spread.max],
        false => [0.0, 1.08 * spread.max.max(least)],
    };
    let percent = |count: usize| 100.0 * count as f64 / values.len() as f64;
    let steps = values
        .iter()
        .enumerate()
        .flat_map(|(below, &value)| [[value, percent(below)], [value, percent(below + 1)]]);
    let steps = [[from, 0.0]].into_iter().chain(steps).chain([[until, 100.0]]);
    let steps: Vec<_> = steps.map(|[metres, percent]| [scale * metres, percent]).collect();
    let mut chart = Chart::new(id, title, [unit, "% of runs at or below"]);
    chart.is_logarithmic_in_x = is_logarithmic;
    chart.band("", colour, steps.iter().map(|&[value, percent]| [value, 0.0, percent]));
    chart.line("", colour, steps);
    for (percent, metres) in [(63.0, spread.p63), (95.0, spread.p95)] {
        let (value, unit) = length(metres);
        chart.mark(format!("{percent} %: {value} {unit}"), colour, [scale * metres.max(least), percent]);
    }
    chart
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
        "Worst runs <small>by end error</small>",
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
    let headings = ["Measure", "Unit", ">Runs", ">Mean", ">63 %", ">95 %", ">Worst"];
    let note = "<p class=\"note\">The report of each run defines the measures.</p>";
    card("All measures", &(table(&headings, rows) + note))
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
            run.problem.iter().chain(&run.to_check).map(String::as_str).collect::<Vec<_>>().join(" · "),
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
        "To check",
    ];
    card("All runs", &table(&headings, rows))
}

//! `cargo xtask stress`: seeded drives with faults at random, and how often a wrong pose passes for good.

mod dice;
mod faults;
mod plot;
mod trial;
mod verdict;

use std::collections::BTreeMap;

use anyhow::Result;
use radodo::metrics::Spread;
use rayon::prelude::*;

use self::trial::Trial;
use self::verdict::{Look, Verdict};
use crate::table::{Table, write_file};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// How many drives to draw
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// The first drive's seed
    #[arg(long, value_name = "SEED", default_value_t = 0)]
    from: u64,
    /// How many of the worst seeds to list
    #[arg(long, value_name = "N", default_value_t = 5)]
    worst: usize,
    /// Draw the same drives and rigs, but no faults
    #[arg(long)]
    sound: bool,
    /// Follow this one seed through time, instead of a campaign
    #[arg(long, value_name = "SEED", conflicts_with_all = ["runs", "from", "worst", "publish"])]
    show: Option<u64>,
    /// Write the table and the picture of the book
    #[arg(long, conflicts_with = "sound")]
    publish: bool,
}

/// The campaign passes with one misleading run in this many.
const RUNS_A_MISLEADING: u64 = 500;

struct Outcome {
    seed: u64,
    words: String,
    kinds: Vec<&'static str>,
    verdict: Verdict,
}

/// Whether few enough runs mislead.
pub(crate) fn run(options: &Options) -> Result<bool> {
    if let Some(seed) = options.show {
        return show(&Trial::draw(seed, !options.sound)?);
    }
    let seeds = options.from..options.from.saturating_add(options.runs);
    let attempt = |seed| {
        let trial = Trial::draw(seed, !options.sound)?;
        let kinds = trial.faults.iter().map(|(kind, _)| *kind).collect();
        Ok(Outcome { seed, words: in_words(&trial), kinds, verdict: Verdict::of(&trial, |_, _| {})? })
    };
    let mut outcomes = seeds.clone().into_par_iter().map(attempt).collect::<Result<Vec<_>>>()?;

    let caption = format!(
        "Simulated: seeds {} to {}. A run with two faults counts in both rows.",
        seeds.start,
        seeds.end - 1
    );
    if options.publish {
        by_kind(&outcomes).publish("stress", &caption)?;
        write_file(&crate::in_checkout("docs/src/results/stress.svg"), &plot::render(&outcomes))?;
    } else {
        println!("{caption}\n\n{}", by_kind(&outcomes));
    }
    let badness = |run: &Outcome| {
        (run.verdict.misleading_seconds(), run.verdict.worst().map_or(0.0, |look| look.error / look.bound()))
    };
    outcomes.sort_by(|a, b| badness(b).partial_cmp(&badness(a)).unwrap_or(std::cmp::Ordering::Equal));
    for run in outcomes.iter().take(options.worst) {
        let (seconds, share) = badness(run);
        println!(
            "seed {}: misleads for {seconds:.1} s, error up to {share:.1} of its bound; {}",
            run.seed, run.words
        );
    }
    let misleading = outcomes.iter().filter(|run| run.verdict.misleads()).count() as u64;
    println!(
        "{misleading} of {} runs mislead ({:.2} %).",
        options.runs,
        100.0 * misleading as f64 / options.runs as f64
    );
    Ok(misleading <= options.runs.div_ceil(RUNS_A_MISLEADING))
}

fn in_words(trial: &Trial) -> String {
    trial.faults.iter().fold(trial.setting.clone(), |words, (kind, size)| format!("{words}; {kind} ({size})"))
}

fn by_kind(outcomes: &[Outcome]) -> Table {
    let mut groups: BTreeMap<&str, Vec<&Verdict>> = BTreeMap::new();
    for run in outcomes {
        run.kinds.iter().for_each(|kind| groups.entry(kind).or_default().push(&run.verdict));
    }
    let all = ("All".to_owned(), outcomes.iter().map(|run| &run.verdict).collect());
    let mut table = Table::new([
        "Fault",
        "Runs",
        "Mislead",
        "Give up",
        "End error, m: 63rd / 95th percentile",
        "Stated sigma, m: the same",
    ]);
    for (label, verdicts) in groups.into_iter().map(|(kind, group)| (format!("`{kind}`"), group)).chain([all])
    {
        let count =
            |test: fn(&Verdict) -> bool| verdicts.iter().filter(|verdict| test(verdict)).count().to_string();
        let ends =
            || verdicts.iter().filter_map(|verdict| verdict.looks.last()).filter(|look| look.is_trusted());
        let percentiles = |figure: fn(&Look) -> f64| {
            Spread::of(ends().map(figure))
                .map_or("-".into(), |all| format!("{:.3} / {:.3}", all.p63, all.p95))
        };
        let errors = percentiles(|look| look.error);
        let sigmas = percentiles(|look| look.sigma);
        table.row(
            label,
            [verdicts.len().to_string(), count(Verdict::misleads), count(Verdict::gives_up), errors, sigmas],
        );
    }
    table
}

fn show(trial: &Trial) -> Result<bool> {
    println!("{}\n", in_words(trial));
    let mut table = Table::new([
        "Time, s",
        "Health",
        "Error, m",
        "Sigma, m",
        "Heading error, °",
        "Sigma, °",
        "Misleads",
        "Resets",
        "Left out",
    ]);
    let mut next = 0.0;
    let verdict = Verdict::of(trial, |look, estimator| {
        if look.time < next {
            return;
        }
        next += 1.0;
        let figures = [look.error, look.sigma, look.heading_error_deg, look.heading_sigma_deg]
            .map(|value| format!("{value:.3}"));
        let left_out = estimator
            .sources()
            .filter_map(|status| Some(format!("{:?}: {}", status.source, status.left_out?)));
        let remarks = [
            if look.misleads() { "yes" } else { "" }.into(),
            estimator.reset_count().to_string(),
            left_out.collect::<Vec<_>>().join(", "),
        ];
        table.row(
            format!("{:.1}", look.time),
            [look.health.to_string()].into_iter().chain(figures).chain(remarks),
        );
    })?;
    println!("{table}\nIt misleads for {:.1} s.", verdict.misleading_seconds());
    Ok(!verdict.misleads())
}

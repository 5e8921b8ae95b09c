//! The tables of a run's sources and resets.

use super::{card, escape, table};
use crate::Summary;
use crate::sources::{IMU, Resets, SourceSummary};
use crate::summary::skipped_in_words;
use crate::words::signed;

pub(super) fn source_table(summary: &Summary) -> String {
    let none = || "–".to_owned();
    let at_the_end = |source: &SourceSummary| match &source.left_out {
        Some(_) if source.name == IMU && summary.overhang.is_some() => {
            "ended before the last scan".to_owned()
        }
        Some(why) => format!("left out: {why}"),
        None if source.last_used_after_seconds.is_none() => "never used".to_owned(),
        None if source.weight < 0.995 => format!("in use at {:.0} % weight", 100.0 * source.weight),
        None => "in use".to_owned(),
    };
    let rows = summary.sources.iter().filter(|source| source.is_worth_listing()).map(|source| {
        let why = source.mostly_for.as_ref().filter(|_| source.seconds_left_out >= 0.1);
        vec![
            source.name.clone(),
            source.fit_in_words().unwrap_or_else(|| "not compared".to_owned()),
            source.last_used_after_seconds.map_or_else(none, |seconds| format!("{seconds:.1}")),
            why.map_or_else(none, |why| format!("{:.1} s ({why})", source.seconds_left_out)),
            at_the_end(source),
            format!("{}{}", source.noise_in_words, if source.is_not_as_stated { " *" } else { "" }),
        ]
    });
    let headings = ["Source", "Fit", ">Last used, s", "Left out", "At the end", "Noise as used, 1σ"];
    let mut note =
        "The innovation is the mean squared difference between measurement and prediction, over its \
                    expected value. Up to 2, the source fits."
            .to_owned();
    if summary.sources.iter().any(|source| source.name == "rear axle") {
        note += " The source “rear axle” is the assumption that this axle does not slip sideways.";
    }
    if summary.sources.iter().any(|source| source.is_not_as_stated) {
        note += " * Measured in this run, and not as the rig states it.";
    }
    if let Some(skipped) = skipped_in_words(&summary.skipped) {
        note += &format!(" Skipped: {}.", escape(skipped));
    }
    card("Sources", &format!("{}<p class=\"note\">{note}</p>", table(&headings, rows)))
}

/// Nothing, if there were none.
pub(super) fn reset_table(resets: &Resets) -> String {
    if resets.latest.is_empty() {
        return String::new();
    }
    let rows = resets.latest.iter().map(|reset| {
        let figures = [reset.after_seconds, reset.position_jump, reset.velocity_jump];
        let figures = figures.map(|value| format!("{value:.2}"));
        [reset.cause.clone()].into_iter().chain(figures).chain([signed(reset.heading_jump_deg, 2)]).collect()
    });
    let headings = ["Cause", ">Time, s", ">Position jump, m", ">Velocity jump, m/s", ">Heading jump, deg"];
    let mut body = table(&headings, rows);
    if resets.count > resets.latest.len() as u64 {
        body += &format!("<p class=\"note\">The last {} of {}.</p>", resets.latest.len(), resets.count);
    }
    card("Resets <small>where the estimate jumped</small>", &body)
}

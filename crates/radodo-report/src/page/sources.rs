//! The tables of a run's sources and resets.

use super::{card, table};
use crate::sources::{Resets, SourceSummary};

pub(super) fn source_table(sources: &[SourceSummary]) -> String {
    let figure = |value: Option<f64>, decimals: usize| {
        value.map_or("–".to_owned(), |value| format!("{value:.decimals$}"))
    };
    let rows = sources.iter().map(|source| {
        let now = source.left_out.as_ref().map(|why| format!("left out: {why}"));
        vec![
            source.name.clone(),
            figure(source.mean_normalized_innovation, 2),
            figure(source.last_used_after_seconds, 1),
            format!("{:.1}", source.seconds_left_out),
            source.mostly_for.clone().unwrap_or_default(),
            now.unwrap_or_else(|| format!("weight {:.2}", source.weight)),
            format!("{}{}", if source.is_not_as_stated { "* " } else { "" }, source.noise_in_words),
        ]
    });
    let headings =
        ["Source", ">Innovation", ">Last used, s", ">Left out, s", "Mostly for", "At the end", "Noise"];
    let note = "<p class=\"note\">The innovation is the mean squared residual over its expected variance: up to \
                about 2, the source fits. * Not as the rig states it.</p>";
    card("Sources", &(table(&headings, rows) + note))
}

/// Nothing, if there were none.
pub(super) fn reset_table(resets: &Resets) -> String {
    if resets.latest.is_empty() {
        return String::new();
    }
    let rows = resets.latest.iter().map(|reset| {
        let figures = [reset.after_seconds, reset.position_jump, reset.velocity_jump, reset.heading_jump_deg];
        [reset.cause.clone()].into_iter().chain(figures.map(|value| format!("{value:.2}"))).collect()
    });
    let headings = ["Cause", ">Time, s", ">Position jump, m", ">Velocity jump, m/s", ">Heading jump, deg"];
    let mut body = table(&headings, rows);
    if resets.count > resets.latest.len() as u64 {
        body += &format!("<p class=\"note\">The last {} of {}.</p>", resets.latest.len(), resets.count);
    }
    card("Resets", &body)
}

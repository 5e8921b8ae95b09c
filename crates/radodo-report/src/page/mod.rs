//! The report pages: HTML and SVG without a script or a link, so they show anywhere and run nothing.

mod axis;
mod batch;
mod chart;
mod health;
mod radars;
mod run;
mod sources;
mod top_view;

use std::fmt::Display;

pub(crate) use batch::batch_page;
pub(crate) use run::RunPage;

use crate::number::{fixed, rounded};
use crate::summary::Verdict;

const BLUE: &str = "#2563eb";
const AMBER: &str = "#e08a00";
const GREY: &str = "#8792a5";

/// Colours that stay apart on white and on the dark map.
fn radar_colour(radar: usize) -> &'static str {
    const COLOURS: [&str; 8] =
        ["#3b82f6", "#f97316", "#10b981", "#c05be0", "#e5486e", "#06a9c9", "#b59a10", GREY];
    COLOURS[radar % COLOURS.len()]
}

/// `text` as the content of an element or of a quoted attribute.
fn escape(text: impl Display) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(text.to_string(), |text, (sign, entity)| text.replace(*sign, entity))
}

/// The whole page. `body` is HTML.
fn document(title: &str, facts: &str, verdict: &Verdict, body: &str) -> String {
    let class = match verdict {
        Verdict::Good(_) => "good",
        Verdict::Doubtful(_) => "doubtful",
        Verdict::Bad(_) => "bad",
    };
    let (title, facts, verdict) = (escape(title), escape(facts), escape(verdict));
    format!(
        r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title} · radodo</title>
<style>{}</style></head>
<body><header><span class="brand">radodo</span><h1>{title}</h1><p>{facts}</p><span class="verdict {class}">{verdict}</span></header>
{body}
<footer>radodo {}</footer></body></html>
"#,
        include_str!("style.css"),
        env!("CARGO_PKG_VERSION"),
    )
}

/// A list of plain sentences under `title`, or nothing if there are none. `class` colours it as a verdict.
fn notice(class: &str, title: &str, sentences: impl IntoIterator<Item = impl Display>) -> String {
    let items: String =
        sentences.into_iter().map(|sentence| format!("<li>{}</li>", escape(sentence))).collect();
    if items.is_empty() {
        return items;
    }
    format!("<section class=\"notice {class}\"><h2>{title}</h2><ul>{items}</ul></section>\n")
}

/// A row of headline figures, each a label, a number with its unit, and what it means.
fn tiles(figures: impl IntoIterator<Item = (&'static str, (String, &'static str), &'static str)>) -> String {
    let tile = |(label, (value, unit), meaning)| {
        format!(
            "<div><dt>{label}</dt><dd>{value}<small> {unit}</small></dd><dd class=\"meaning\">{meaning}</dd></div>"
        )
    };
    format!("<dl class=\"tiles\">{}</dl>\n", figures.into_iter().map(tile).collect::<String>())
}

/// A length in the unit that suits it.
fn length(metres: f64) -> (String, &'static str) {
    match metres {
        ..1.0 => (rounded(metres * 100.0, 1), "cm"),
        ..1e4 => (rounded(metres, 2), "m"),
        _ => (rounded(metres / 1e3, 1), "km"),
    }
}

fn card(title: &str, content: &str) -> String {
    format!("<section class=\"card\"><h2>{title}</h2>{content}</section>\n")
}

/// Lays `cards` out by the CSS class `layout`.
fn grid(layout: &str, cards: impl IntoIterator<Item = String>) -> String {
    format!("<div class=\"grid {layout}\">\n{}</div>\n", cards.into_iter().collect::<String>())
}

/// A table of plain text, which is escaped here. A heading that starts with `>` aligns its column right.
fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let row = |tag: &str, cells: Vec<String>| {
        let cell = |(text, heading): (&String, &&str)| {
            let class = if heading.starts_with('>') { " class=\"number\"" } else { "" };
            format!("<{tag}{class}>{}</{tag}>", escape(text))
        };
        format!("<tr>{}</tr>\n", cells.iter().zip(headings).map(cell).collect::<String>())
    };
    let head = row("th", headings.iter().map(|heading| heading.trim_start_matches('>').to_owned()).collect());
    let body: String = rows.into_iter().map(|cells| row("td", cells)).collect();
    format!("<div class=\"table\"><table>{head}{body}</table></div>")
}

/// An entry of a legend. `mark` is the CSS class of its swatch.
fn key(mark: &str, colour: &str, label: impl Display) -> String {
    format!("<span><i class=\"{mark}\" style=\"color:{colour}\"></i>{}</span>", escape(label))
}

/// Appends a command with one point to the data of an SVG path.
fn path_to(path: &mut String, command: char, [x, y]: [f64; 2]) {
    path.push(command);
    fixed::<1>(path, x);
    path.push(' ');
    fixed::<1>(path, y);
}

/// The data of an SVG path through `points`, broken where one is not finite.
fn polyline(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    let (mut path, mut drawing) = (String::new(), false);
    for point in points {
        let finite = point.iter().all(|value| value.is_finite());
        if finite && !drawing {
            // The line to the same point makes a lone one visible.
            path_to(&mut path, 'M', point);
        }
        if finite {
            path_to(&mut path, 'L', point);
        }
        drawing = finite;
    }
    path
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0)
}

/// The least and the greatest of the finite `values`.
fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

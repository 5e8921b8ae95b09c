//! Error against stated bound, as a picture for the book.

use std::fmt::Write;

use super::Outcome;

/// Both axes run over these powers of ten, in metres.
const DECADES: [f64; 2] = [-2.5, 2.0];
/// The plot's left and bottom edge, and its side, in pixels.
const LEFT: f64 = 70.0;
const BOTTOM: f64 = 470.0;
const SIDE: f64 = 450.0;

fn along(metres: f64) -> f64 {
    SIDE * (metres.log10().clamp(DECADES[0], DECADES[1]) - DECADES[0]) / (DECADES[1] - DECADES[0])
}

/// A dot for each run, at its worst trusted pose.
pub(super) fn render(outcomes: &[Outcome]) -> String {
    let (right, top, middle) = (LEFT + SIDE, BOTTOM - SIDE, SIDE / 2.0);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 540 520' width='540' font-family='sans-serif' font-size='13'>\n\
         <rect width='540' height='520' fill='white'/>\n\
         <path d='M{LEFT} {BOTTOM}L{right} {top}H{LEFT}z' fill='#fbe9e7'/>\n"
    );
    for metres in [0.01, 0.1, 1.0, 10.0, 100.0] {
        let (x, y) = (LEFT + along(metres), BOTTOM - along(metres));
        let _ = writeln!(
            svg,
            "<path d='M{x:.0} {top}V{BOTTOM}M{LEFT} {y:.0}H{right}' stroke='#ddd'/>\
             <text x='{x:.0}' y='488' text-anchor='middle'>{metres}</text>\
             <text x='63' y='{:.0}' text-anchor='end'>{metres}</text>",
            y + 4.0
        );
    }
    for (misleads, style) in [(false, "fill='#1565c0' fill-opacity='0.35'"), (true, "fill='#c62828'")] {
        let _ = writeln!(svg, "<g {style}>");
        for look in outcomes
            .iter()
            .filter(|run| run.verdict.misleads() == misleads)
            .filter_map(|run| run.verdict.worst())
        {
            let (x, y) = (LEFT + along(look.bound()), BOTTOM - along(look.error));
            let _ = write!(svg, "<circle cx='{x:.0}' cy='{y:.0}' r='{}'/>", if misleads { 4 } else { 2 });
        }
        svg += "</g>\n";
    }
    let _ = writeln!(
        svg,
        "<text x='84' y='44' fill='#c62828'>Beyond the bound</text>\n\
         <text x='84' y='62' fill='#c62828'>Large red dots: runs that mislead</text>\n\
         <text x='{}' y='510' text-anchor='middle'>Stated bound, 5σ + 5 cm, in m</text>\n\
         <text transform='translate(20 {}) rotate(-90)' text-anchor='middle'>Horizontal error in m</text>\n</svg>",
        LEFT + middle,
        BOTTOM - middle
    );
    svg
}

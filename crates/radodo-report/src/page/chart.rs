//! Line charts in SVG.

use std::fmt::Write;
use std::ops::Range;

use super::axis::Axis;
use super::{escape, key, polyline};

/// The room for tick labels, for a lane's name and around the plot, in pixels.
const LEFT: f64 = 44.0;
const RIGHT: f64 = 18.0;
const TOP: f64 = 8.0;
const NAME: f64 = 14.0;
const BOTTOM: f64 = 20.0;

enum Shape {
    Line(Vec<[f64; 2]>),
    /// Each x with its low and high y.
    Band(Vec<[f64; 3]>),
    /// Stretches of x, over the whole height.
    Shade(Vec<Range<f64>>),
    /// A labelled point on a rising line.
    Mark([f64; 2], String),
}

/// One of the plots that a chart stacks.
#[derive(Default)]
struct Lane {
    name: String,
    shapes: Vec<(&'static str, Shape)>,
}

/// A chart of one or more lanes that share both scales. A point that is not finite breaks its line.
pub(super) struct Chart {
    id: &'static str,
    title: &'static str,
    /// Of x and y.
    units: [&'static str; 2],
    lanes: Vec<Lane>,
    legend: Vec<String>,
    /// Plain text below the plot.
    pub(super) note: String,
    /// The x axis reaches at least this far.
    pub(super) least_x: f64,
    pub(super) is_logarithmic_in_x: bool,
    /// A share of the y range, left free at its ends.
    pub(super) y_padding: f64,
}

impl Chart {
    pub(super) fn new(id: &'static str, title: &'static str, units: [&'static str; 2]) -> Self {
        let (lanes, legend, note) = Default::default();
        Self {
            id,
            title,
            units,
            lanes,
            legend,
            note,
            least_x: 0.0,
            is_logarithmic_in_x: false,
            y_padding: 0.06,
        }
    }

    /// What is drawn from now on goes into a new plot below the others.
    pub(super) fn lane(&mut self, name: String) {
        self.lanes.push(Lane { name, shapes: Vec::new() });
    }

    /// An empty `label` stays out of the legend.
    pub(super) fn line(
        &mut self,
        label: &str,
        colour: &'static str,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) {
        self.label("line", colour, label);
        self.shapes().push((colour, Shape::Line(points.into_iter().collect())));
    }

    pub(super) fn band(
        &mut self,
        label: &str,
        colour: &'static str,
        points: impl IntoIterator<Item = [f64; 3]>,
    ) {
        self.label("area", colour, label);
        let finite = points.into_iter().filter(|point| point.iter().all(|value| value.is_finite()));
        // Bands lie under every line.
        self.shapes().insert(0, (colour, Shape::Band(finite.collect())));
    }

    pub(super) fn shade(&mut self, label: &str, colour: &'static str, stretches: Vec<Range<f64>>) {
        if !stretches.is_empty() {
            self.label("shade", colour, label);
            self.shapes().insert(0, (colour, Shape::Shade(stretches)));
        }
    }

    pub(super) fn mark(&mut self, label: String, colour: &'static str, point: [f64; 2]) {
        self.shapes().push((colour, Shape::Mark(point, label)));
    }

    fn shapes(&mut self) -> &mut Vec<(&'static str, Shape)> {
        let last = self.lanes.len().saturating_sub(1);
        self.lanes.resize_with(last + 1, Lane::default);
        &mut self.lanes[last].shapes
    }

    fn label(&mut self, mark: &str, colour: &str, label: &str) {
        let entry = key(mark, colour, label);
        if !label.is_empty() && !self.legend.contains(&entry) {
            self.legend.push(entry);
        }
    }

    fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.lanes.iter().flat_map(|lane| &lane.shapes).flat_map(|(_, shape)| match shape {
            Shape::Line(points) => points.clone(),
            Shape::Band(points) => points.iter().flat_map(|&[x, low, high]| [[x, low], [x, high]]).collect(),
            Shape::Shade(stretches) => stretches.iter().map(|stretch| [stretch.end, 0.0]).collect(),
            Shape::Mark(point, _) => vec![*point],
        })
    }

    /// The chart as a card. It scales with the page, and its text has its nominal size at `width` pixels.
    pub(super) fn render(&self, [width, lane_height]: [f64; 2]) -> String {
        let Self { id, title, units: [x_unit, y_unit], .. } = self;
        let (xs, pixels) = (self.points().map(|[x, _]| x).chain([self.least_x]), [LEFT, width - RIGHT]);
        let x = match self.is_logarithmic_in_x {
            true => Axis::logarithmic(xs, pixels),
            false => Axis::linear(xs, 0.0, pixels, 52.0),
        };
        let mut svg = String::new();
        for (index, lane) in self.lanes.iter().enumerate() {
            let (from, is_named) = (index as f64 * lane_height, !lane.name.is_empty());
            let (top, bottom) = (from + TOP + if is_named { NAME } else { 0.0 }, from + lane_height);
            let y = Axis::linear(self.points().map(|[_, y]| y), self.y_padding, [bottom, top], 16.0);
            let plot = Plot { x: &x, y, right: width - RIGHT, top, bottom };
            plot.rule(&mut svg);
            if is_named {
                let _ = write!(
                    svg,
                    r#"<text class="lane" x="{LEFT}" y="{}">{}</text>"#,
                    top - 4.0,
                    escape(&lane.name)
                );
            }
            lane.shapes.iter().for_each(|(colour, shape)| plot.draw(&mut svg, colour, shape));
        }
        let height = self.lanes.len() as f64 * lane_height + BOTTOM;
        for (at, label) in x.ticks() {
            let _ = write!(
                svg,
                r#"<text x="{at:.1}" y="{}" text-anchor="middle">{label} {x_unit}</text>"#,
                height - 4.0
            );
        }
        let note = (!self.note.is_empty()).then(|| format!("<p class=\"note\">{}</p>", escape(&self.note)));
        format!(
            "<figure class=\"card\" id=\"{id}\"><figcaption><h2>{title} <small>{y_unit}</small></h2>\
             <div class=\"legend\">{}</div></figcaption>\
             <svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\">{svg}</svg>{}</figure>\n",
            self.legend.concat(),
            note.unwrap_or_default(),
        )
    }
}

/// Where one lane lies, in pixels.
struct Plot<'a> {
    x: &'a Axis,
    y: Axis,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Plot<'_> {
    fn rule(&self, svg: &mut String) {
        let Self { x, y, right, top, bottom } = self;
        for (at, label) in y.ticks() {
            let class = if at == y.pixel(0.0) { "zero" } else { "rule" };
            let _ = write!(svg, r#"<path class="{class}" d="M{LEFT} {at:.1}H{right}"/>"#);
            let _ = write!(
                svg,
                r#"<text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#,
                LEFT - 6.0,
                at + 3.5
            );
        }
        for (at, _) in x.ticks() {
            let _ = write!(svg, r#"<path class="rule" d="M{at:.1} {top}V{bottom}"/>"#);
        }
    }

    fn draw(&self, svg: &mut String, colour: &str, shape: &Shape) {
        let Self { x, y, right, top, bottom } = self;
        let place = |[a, b]: [f64; 2]| [x.pixel(a), y.pixel(b)];
        let _ = match shape {
            Shape::Line(points) => {
                let path = polyline(points.iter().copied().map(place));
                write!(svg, r#"<path class="data line" stroke="{colour}" d="{path}"/>"#)
            }
            Shape::Band(points) => {
                let upper = points.iter().map(|&[x, _, high]| [x, high]);
                let lower = points.iter().rev().map(|&[x, low, _]| [x, low]);
                let path = polyline(upper.chain(lower).map(place));
                write!(svg, r#"<path class="data area" fill="{colour}" d="{path}"/>"#)
            }
            Shape::Shade(stretches) => {
                let rectangle = |stretch: &Range<f64>| {
                    let from = x.pixel(stretch.start);
                    format!(
                        "M{from:.1} {top}h{:.1}V{bottom}H{from:.1}z",
                        (x.pixel(stretch.end) - from).max(1.0)
                    )
                };
                let path: String = stretches.iter().map(rectangle).collect();
                write!(svg, r#"<path class="shade" fill="{colour}" d="{path}"/>"#)
            }
            Shape::Mark(point, label) => {
                let ([x, y], label) = (place(*point), escape(label));
                // A rising line passes neither above and left of its point, nor below and right.
                let (anchor, dx, dy) = if x > 0.8 * right { ("end", -8, -4) } else { ("start", 8, 14) };
                write!(
                    svg,
                    r#"<circle cx="{x:.1}" cy="{y:.1}" r="4" fill="{colour}"/><text class="mark" x="{x:.1}" y="{y:.1}" dx="{dx}" dy="{dy}" text-anchor="{anchor}">{label}</text>"#
                )
            }
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_that_are_not_finite_break_the_line_and_stay_out_of_the_page() {
        let mut chart = Chart::new("id", "Title", ["s", "m"]);
        chart.line("", "red", [[0.0, 0.0], [1.0, f64::NAN], [2.0, 0.0], [3.0, f64::INFINITY]]);
        let html = chart.render([362.0, 108.0]);
        assert!(html.contains(r#"d="M44.0 108.0L44.0 108.0M244.0 108.0L244.0 108.0""#), "{html}");
    }

    #[test]
    fn lanes_lie_one_below_the_other_on_one_scale() {
        let mut chart = Chart::new("id", "Title", ["s", "m"]);
        for (name, value) in [("a", 1.0), ("b", 0.5)] {
            chart.lane(name.to_owned());
            chart.line("", "red", [[0.0, 0.0], [1.0, value]]);
        }
        // Each plot is 106 pixels high, of which 6 are padding.
        let html = chart.render([362.0, 128.0]);
        assert!(
            html.contains("L44.0 128.0L344.0 28.0") && html.contains("L44.0 256.0L344.0 206.0"),
            "{html}"
        );
    }
}

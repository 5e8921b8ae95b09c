//! Line charts in SVG.

use std::fmt::Write;

use super::{escape, extent, key, polyline, round_step};

/// The room for tick labels and around the plot, in pixels.
const LEFT: f64 = 40.0;
const RIGHT: f64 = 12.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = 20.0;

enum Shape {
    Line(Vec<[f64; 2]>),
    /// Each x with its low and high y.
    Band(Vec<[f64; 3]>),
    /// A labelled point.
    Mark([f64; 2], String),
}

/// A chart whose axes both include zero. A point that is not finite breaks its line.
pub(super) struct Chart {
    id: &'static str,
    title: &'static str,
    /// Of x and y.
    units: [&'static str; 2],
    shapes: Vec<(&'static str, Shape)>,
    legend: String,
}

/// The mapping of values to pixels along one axis.
struct Axis {
    low: f64,
    high: f64,
    step: f64,
    pixels: [f64; 2],
}

impl Axis {
    /// `padding` is a share of the range, added at each end that is not zero.
    fn new(values: impl Iterator<Item = f64>, padding: f64, pixels: [f64; 2], pixels_per_tick: f64) -> Self {
        let (low, high) =
            extent(values.chain([0.0])).filter(|(low, high)| high - low > 1e-9).unwrap_or((0.0, 1.0));
        let pad = |end: f64| if end == 0.0 { end } else { end + (padding * (high - low)).copysign(end) };
        let (low, high) = (pad(low), pad(high));
        let step = round_step((high - low) * pixels_per_tick / (pixels[1] - pixels[0]).abs());
        Self { low, high, step, pixels }
    }

    fn pixel(&self, value: f64) -> f64 {
        self.pixels[0] + (value - self.low) / (self.high - self.low) * (self.pixels[1] - self.pixels[0])
    }

    /// Each tick's pixel and label.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        ((self.low / self.step).ceil() as i64..=(self.high / self.step + 1e-9).floor() as i64).map(
            move |tick| {
                let value = tick as f64 * self.step;
                let label =
                    if value.abs() < 1e5 { format!("{value:.decimals$}") } else { format!("{value:.1e}") };
                (self.pixel(value), label.replace('-', "−"))
            },
        )
    }
}

impl Chart {
    pub(super) fn new(id: &'static str, title: &'static str, units: [&'static str; 2]) -> Self {
        Self { id, title, units, shapes: Vec::new(), legend: String::new() }
    }

    /// An empty `label` stays out of the legend.
    pub(super) fn line(
        &mut self,
        label: &str,
        colour: &'static str,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) {
        self.label("line", colour, label);
        self.shapes.push((colour, Shape::Line(points.into_iter().collect())));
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
        self.shapes.insert(0, (colour, Shape::Band(finite.collect())));
    }

    pub(super) fn mark(&mut self, label: String, colour: &'static str, point: [f64; 2]) {
        self.shapes.push((colour, Shape::Mark(point, label)));
    }

    fn label(&mut self, mark: &str, colour: &str, label: &str) {
        if !label.is_empty() {
            self.legend += &key(mark, colour, label);
        }
    }

    fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.shapes.iter().flat_map(|(_, shape)| match shape {
            Shape::Line(points) => points.clone(),
            Shape::Band(points) => points.iter().flat_map(|&[x, low, high]| [[x, low], [x, high]]).collect(),
            Shape::Mark(point, _) => vec![*point],
        })
    }

    /// The chart as a card. It scales with the page, and its text has its nominal size at `width` pixels.
    pub(super) fn render(&self, [width, height]: [f64; 2]) -> String {
        let Self { id, title, units: [x_unit, y_unit], legend, .. } = self;
        let (right, bottom) = (width - RIGHT, height - BOTTOM);
        let x = Axis::new(self.points().map(|[x, _]| x), 0.0, [LEFT, right], 52.0);
        let y = Axis::new(self.points().map(|[_, y]| y), 0.06, [bottom, TOP], 20.0);
        let place = |[a, b]: [f64; 2]| [x.pixel(a), y.pixel(b)];

        let mut svg = String::new();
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
        for (index, (at, label)) in x.ticks().enumerate() {
            let unit = if index == 0 { format!(" {x_unit}") } else { String::new() };
            let _ = write!(svg, r#"<path class="rule" d="M{at:.1} {TOP}V{bottom}"/>"#);
            let _ = write!(
                svg,
                r#"<text x="{at:.1}" y="{}" text-anchor="middle">{label}{unit}</text>"#,
                height - 5.0
            );
        }
        for (colour, shape) in &self.shapes {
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
                Shape::Mark(point, label) => {
                    let ([x, y], label) = (place(*point), escape(label));
                    let (anchor, dx, dy) = if x > 0.8 * width { ("end", -6, 18) } else { ("start", 8, 14) };
                    write!(
                        svg,
                        r#"<circle cx="{x:.1}" cy="{y:.1}" r="4" fill="{colour}"/><text class="mark" x="{x:.1}" y="{y:.1}" dx="{dx}" dy="{dy}" text-anchor="{anchor}">{label}</text>"#
                    )
                }
            };
        }
        format!(
            "<figure class=\"card\" id=\"{id}\"><figcaption><h2>{title} <small>{y_unit}</small></h2>\
             <div class=\"legend\">{legend}</div></figcaption>\
             <svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\">{svg}</svg></figure>\n"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_lie_where_their_values_do() {
        let axis = Axis::new([-0.3, f64::NAN, 0.7].into_iter(), 0.0, [100.0, 0.0], 19.0);
        let ticks: Vec<_> = axis.ticks().map(|(at, label)| format!("{label}@{at:.0}")).collect();
        assert_eq!(ticks, ["−0.2@90", "0.0@70", "0.2@50", "0.4@30", "0.6@10"]);
    }

    #[test]
    fn values_that_are_not_finite_break_the_line_and_stay_out_of_the_page() {
        let mut chart = Chart::new("id", "Title", ["s", "m"]);
        chart.line("", "red", [[0.0, 0.0], [1.0, f64::NAN], [2.0, 0.0], [3.0, f64::INFINITY]]);
        let html = chart.render([352.0, 128.0]);
        assert!(html.contains(r#"d="M40.0 108.0L40.0 108.0M240.0 108.0L240.0 108.0""#), "{html}");
    }
}

//! The drive from above: map, features, both paths, and the radars at the last pose.

use std::fmt::Write;

use nalgebra::{Point3, Vector2, Vector3};
use radodo_geometry::Pose;
use radodo_sensors::Rig;

use super::health::{LAPSES, health_colour};
use super::{RunPage, escape, extent, key, path_to, polyline, radar_colour, round_step};
use crate::map::Cloud;

const SIZE: [f64; 2] = [800.0, 540.0];
/// How much of the surroundings is shown at least, in metres.
const MARGIN: f64 = 9.0;
const ESTIMATE: &str = "#38e1c6";
const REFERENCE: &str = "#ffffff";
const FEATURE: &str = "#ffbe46";
const DETECTION: &str = "#9db8e6";

struct View {
    centre: Vector2<f64>,
    pixels_per_metre: f64,
}

impl View {
    fn around(positions: &[Vector3<f64>]) -> Self {
        let [x, y] =
            [0, 1].map(|axis| extent(positions.iter().map(|position| position[axis])).unwrap_or_default());
        let fit = |pixels: f64, (low, high): (f64, f64)| pixels / (1.15 * (high - low) + 2.0 * MARGIN);
        Self {
            centre: Vector2::new(x.0 + x.1, y.0 + y.1) / 2.0,
            pixels_per_metre: fit(SIZE[0], x).min(fit(SIZE[1], y)),
        }
    }

    fn pixel(&self, position_in_world: &Vector3<f64>) -> [f64; 2] {
        let offset = (position_in_world.xy() - self.centre) * self.pixels_per_metre;
        [SIZE[0] / 2.0 + offset.x, SIZE[1] / 2.0 - offset.y]
    }

    /// The points in view as pixels, each with its hits.
    fn visible<'a>(&'a self, cloud: &'a Cloud) -> impl Iterator<Item = ([f64; 2], u32)> {
        let pixels = cloud.points().map(|point| (self.pixel(&point.position_in_world.cast()), point.hits));
        pixels.filter(|([x, y], _)| (0.0..SIZE[0]).contains(x) && (0.0..SIZE[1]).contains(y))
    }
}

pub(super) fn top_view(page: &RunPage) -> String {
    let RunPage { rig, timeline, stretches, route, map, .. } = page;
    let estimate: Vec<_> = route.waypoints.iter().map(|point| point.estimate).collect();
    let nowhere = Vector3::repeat(f64::NAN);
    let reference: Vec<_> = route.waypoints.iter().map(|point| point.reference.unwrap_or(nowhere)).collect();
    let view = View::around(&[&estimate[..], &reference].concat());
    let line = |positions: &[Vector3<f64>]| polyline(positions.iter().map(|position| view.pixel(position)));

    let mut svg = scale(&view) + &detections(&view, &map.detections);
    let mut legend = key("line", ESTIMATE, "estimate");
    let features = dots(view.visible(&map.features).map(|(pixel, _)| pixel));
    // From far above, large dots would cover the roadside and the path.
    let dot = if view.pixels_per_metre < 2.0 { 1.5 } else { 3.0 };
    let _ =
        write!(svg, r#"<path class="line" stroke="{FEATURE}" style="stroke-width:{dot}" d="{features}"/>"#);
    if let (Some(first), Some(last)) = (timeline.bins.first(), timeline.bins.last()) {
        svg += &outline(&view, rig, &first.world_from_body, 0.35);
        svg += &outline(&view, rig, &last.world_from_body, 1.0);
        svg += &radars(&view, rig, &last.world_from_body);
        let _ = write!(
            svg,
            r#"<path class="data line" stroke="{ESTIMATE}" style="stroke-width:3.5" d="{}"/>"#,
            line(&estimate),
        );
    }
    for health in LAPSES {
        let stretches = stretches.iter().filter(|stretch| stretch.health == health);
        let parts = stretches.map(|stretch| route.between(stretch.from, stretch.until).collect::<Vec<_>>());
        let path: String = parts.map(|part| line(&part)).collect();
        if !path.is_empty() {
            let colour = health_colour(health);
            let _ =
                write!(svg, r#"<path class="line" stroke="{colour}" style="stroke-width:4" d="{path}"/>"#);
            legend += &key("line", colour, health);
        }
    }
    if route.waypoints.iter().any(|point| point.reference.is_some()) {
        let path = line(&reference);
        let _ = write!(
            svg,
            r#"<path class="data line" stroke="{REFERENCE}" stroke-dasharray="4 5" d="{path}"/>"#
        );
        legend += &key("dashed", REFERENCE, "reference");
    }
    if let (Some(first), Some(last)) = (estimate.first(), estimate.last()) {
        svg += &ends(view.pixel(first), view.pixel(last));
    }
    legend += &key("dot", DETECTION, "static detections");
    if !features.is_empty() {
        legend += &key("dot", FEATURE, "features");
    }
    let [width, height] = SIZE;
    format!(
        "<figure class=\"card map\" id=\"top-view\"><figcaption><h2>Top view <small>x right, y up; fans are the radars</small></h2>\
         <div class=\"legend\">{legend}</div></figcaption>\
         <svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"Top view\">{svg}</svg></figure>\n"
    )
}

/// The names of the path's ends, on opposite sides. Most paths leave to the right, so “start” is left if there is room.
fn ends(start: [f64; 2], end: [f64; 2]) -> String {
    let mark = |name: &str, [x, y]: [f64; 2], is_left: bool| {
        let (dx, anchor) = if is_left { (-9, "end") } else { (9, "start") };
        format!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="4.5" fill="{ESTIMATE}"/><text class="end" x="{x:.1}" y="{y:.1}" dx="{dx}" dy="4" text-anchor="{anchor}">{name}</text>"#
        )
    };
    let would_meet = (0.0..90.0).contains(&(start[0] - end[0])) && (start[1] - end[1]).abs() < 16.0;
    mark("start", start, !would_meet) + &mark("end", end, would_meet)
}

/// A grid through the world's origin, and a bar as long as one of its squares.
fn scale(view: &View) -> String {
    let metres = round_step(60.0 / view.pixels_per_metre);
    let (step, origin, [width, height]) =
        (metres * view.pixels_per_metre, view.pixel(&Vector3::zeros()), SIZE);
    let mut grid = String::new();
    for line in 0..14 {
        let [x, y] = origin.map(|at| at.rem_euclid(step) + f64::from(line) * step);
        let _ = write!(grid, "M{x:.1} 0V{height}M0 {y:.1}H{width}");
    }
    let (y, middle) = (height - 22.0, 20.0 + step / 2.0);
    format!(
        r#"<path class="rule" d="{grid}"/><path class="line" stroke="{REFERENCE}" d="M20 {y}v5h{step:.1}v-5"/><text x="{middle:.1}" y="{y}" text-anchor="middle">{metres} m</text>"#
    )
}

/// Draws places brighter the more often they were hit, so that structure stands out from clutter.
fn detections(view: &View, cloud: &Cloud) -> String {
    // Points on one pixel, such as those up a wall, are drawn as one.
    let mut spots: Vec<([u16; 2], u32)> =
        view.visible(cloud).map(|(pixel, hits)| (pixel.map(|at| at as u16), hits)).collect();
    spots.sort_unstable_by_key(|&([x, y], _)| u32::from(x) << 16 | u32::from(y));
    spots.dedup_by(|next, spot| (next.0 == spot.0).then(|| spot.1 = spot.1.saturating_add(next.1)).is_some());
    spots.sort_unstable_by_key(|&(_, hits)| hits);
    let rank = |share: f64| (share * spots.len() as f64) as usize;
    let layer = |(from, to, opacity, width): (f64, f64, f64, f64)| {
        let path =
            dots(spots[rank(from)..rank(to)].iter().map(|(pixel, _)| pixel.map(|at| f64::from(at) + 0.5)));
        format!(
            r#"<path class="line" stroke="{DETECTION}" opacity="{opacity}" style="stroke-width:{width}" d="{path}"/>"#
        )
    };
    [(0.0, 0.55, 0.2, 1.4), (0.55, 0.85, 0.45, 1.7), (0.85, 1.0, 0.9, 2.0)].map(layer).concat()
}

fn dots(pixels: impl Iterator<Item = [f64; 2]>) -> String {
    let mut path = String::new();
    for pixel in pixels {
        path_to(&mut path, 'M', pixel);
        path += "h0";
    }
    path
}

/// The polygon through the radars, which for corner radars is the car.
fn outline(view: &View, rig: &Rig, world_from_body: &Pose, opacity: f64) -> String {
    let mut corners: Vec<_> =
        rig.radars.iter().map(|radar| (world_from_body * radar.body_from_radar).translation.vector).collect();
    let middle = corners.iter().sum::<Vector3<f64>>() / corners.len() as f64;
    let angle = |corner: &Vector3<f64>| (corner.y - middle.y).atan2(corner.x - middle.x);
    corners.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    let path = polyline(corners.iter().chain(corners.first()).map(|corner| view.pixel(corner)));
    format!(r#"<path class="outline" opacity="{opacity}" d="{path}"/>"#)
}

/// Each radar's place and field of view.
fn radars(view: &View, rig: &Rig, world_from_body: &Pose) -> String {
    let reach = (1.8 * view.pixels_per_metre).clamp(14.0, 34.0) / view.pixels_per_metre;
    let mut svg = String::new();
    for (index, radar) in rig.radars.iter().enumerate() {
        let world_from_radar = world_from_body * radar.body_from_radar;
        let apex = view.pixel(&world_from_radar.translation.vector);
        let arc = (0..=24).map(|step| {
            let (sin, cos) = (radar.fov_azimuth * (f64::from(step) / 24.0 - 0.5)).sin_cos();
            view.pixel(&(world_from_radar * Point3::new(reach * cos, reach * sin, 0.0)).coords)
        });
        let _ = write!(
            svg,
            r#"<g fill="{}"><title>{}</title><path opacity="0.4" d="{}"/><circle cx="{:.1}" cy="{:.1}" r="3"/></g>"#,
            radar_colour(index),
            escape(&radar.name),
            polyline(arc.chain([apex])),
            apex[0],
            apex[1],
        );
    }
    svg
}

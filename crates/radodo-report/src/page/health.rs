//! The health along the time axis.

use std::fmt::Write;

use radodo_odometry::Health;

use super::{GREY, key, round_step};
use crate::Summary;
use crate::health::Stretch;
use crate::words::counted;

/// The healths under which a pose needs care, and which the plots therefore mark.
pub(super) const LAPSES: [Health; 2] = [Health::Coasting, Health::Lost];

pub(super) fn health_colour(health: Health) -> &'static str {
    match health {
        Health::Tracking => "#22b07d",
        Health::Standstill => "#7db4f5",
        Health::Coasting => "#f5b02e",
        Health::Lost => "#e5484d",
        _ => GREY,
    }
}

fn meaning(health: Health) -> &'static str {
    match health {
        Health::Tracking => "radar corrects the IMU",
        Health::Standstill => "at rest",
        Health::Coasting => "radars or IMU missing",
        _ => "do not use",
    }
}

pub(super) fn health_strip(summary: &Summary, stretches: &[Stretch]) -> String {
    let duration = stretches.last().map_or(0.0, |last| last.until).max(1e-3);
    let percent = |seconds: f64| 100.0 * seconds / duration;
    let mut svg = String::new();
    // Lapses come last, so that a brief one is not painted over.
    let mut ordered: Vec<_> = stretches.iter().collect();
    ordered.sort_by_key(|stretch| LAPSES.iter().position(|lapse| *lapse == stretch.health));
    for &Stretch { health, from, until } in ordered {
        let width = percent(until - from).max(0.15);
        let _ = write!(
            svg,
            r#"<rect class="data" x="{:.2}%" width="{width:.2}%" height="12" fill="{}"><title>{health}, {from:.1} to {until:.1} s</title></rect>"#,
            percent(from).min(100.0 - width),
            health_colour(health),
        );
    }
    let step = round_step((duration / 8.0).max(1.0));
    for seconds in (0..8).map(|tick| f64::from(tick) * step).filter(|seconds| percent(*seconds) < 96.0) {
        let at = percent(seconds);
        let _ = write!(
            svg,
            r#"<line class="zero" x1="{at:.2}%" x2="{at:.2}%" y1="12" y2="24"/><text x="{at:.2}%" dx="4" y="24">{seconds} s</text>"#
        );
    }
    let entry = |(health, seconds)| {
        key("dot", health_colour(health), format_args!("{health} {seconds:.1} s: {}", meaning(health)))
    };
    let legend: String = summary.healths().map(entry).collect();
    let note = summary.overhang.map(|overhang| {
        format!(
            "<p class=\"note\">Not shown: the last {}, from just after the IMU's last sample. That is a usual end to a \
             recording, though states.csv says coasting there.</p>",
            counted(overhang.poses, "pose")
        )
    });
    format!(
        "<figure class=\"card\" id=\"health\"><figcaption><h2>Health</h2><div class=\"legend\">{legend}</div></figcaption>\
         <svg height=\"26\" role=\"img\" aria-label=\"Health\">{svg}</svg>{}</figure>\n",
        note.unwrap_or_default()
    )
}

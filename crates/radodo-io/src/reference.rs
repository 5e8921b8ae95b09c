//! What is wrong or surprising in the published ground truth of HeRCULES and SNAIL.
//!
//! A car points where it drives, so its attitude can be tested against its own positions.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use nalgebra::Vector3;
use radodo_geometry::StampedPose;

use crate::Warning;
use crate::text::Preview;

/// The seconds over which the direction of travel is taken.
const STEP: f64 = 0.5;
/// In m/s. Below it, noise in the positions hides the direction.
const MIN_SPEED: f64 = 1.5;
/// In 1/m. In a tighter turn, a sensor metres ahead of the rear axle moves visibly sideways.
const MAX_CURVATURE: f64 = 0.02;
/// The fewest steps that a verdict may rest on.
const MIN_STEPS: usize = 20;
/// Sound HeRCULES sequences have up to 4°.
const MAX_HEADING_ERROR_DEG: f64 = 5.0;
/// Below this scatter of pitch, its sign neither shows nor matters.
const MIN_PITCH_SPREAD_DEG: f64 = 0.1;
/// Slope and pitch correlate at about 0.5 even in flat car parks; the sign of that is the test.
const MAX_CORRELATION: f64 = -0.25;
/// How many standard errors the correlation must lie from zero.
const SIGNIFICANCE: f64 = 3.5;

struct Step {
    slope: f64,
    pitch: f64,
    /// Course less heading, on a straight.
    heading_error: Option<f64>,
}

/// What a trajectory's attitude shows against its positions.
pub(crate) struct Faults {
    /// The correlation of pitch with the road's slope, where it is clearly negative.
    pub pitch: Option<f64>,
    /// The median angle between heading and course in degrees, where it is too large.
    pub heading: Option<f64>,
}

impl Faults {
    pub(crate) fn of(poses: &[StampedPose]) -> Self {
        let steps = steps(poses);
        let mut errors: Vec<_> =
            steps.iter().filter_map(|step| Some(step.heading_error?.abs().to_degrees())).collect();
        errors.sort_by(f64::total_cmp);
        let heading = errors.get(errors.len() / 2).copied().filter(|_| errors.len() >= MIN_STEPS);
        Self {
            pitch: correlation(&steps).filter(|&correlation| correlation < MAX_CORRELATION),
            heading: heading.filter(|&error| error > MAX_HEADING_ERROR_DEG),
        }
    }

    /// `remedy` says what is, or can be, done about the pitch.
    pub(crate) fn warnings(&self, path: &Path, remedy: &str) -> Vec<Warning> {
        let pitch = self.pitch.map(|correlation| {
            format!("pitch has the wrong sign: the nose dips where the road climbs (correlation {correlation:.2}). {remedy}")
        });
        let heading = self.heading.map(|error| {
            format!(
                "heading is wrong: on straights it is a median {error:.0}° off the direction of travel. That cannot be \
                 repaired, so trust only APE against this file"
            )
        });
        pitch.into_iter().chain(heading).map(|message| Warning::new(path, message)).collect()
    }
}

fn steps(poses: &[StampedPose]) -> Vec<Step> {
    let forward = |pose: &StampedPose| pose.world_from_body.rotation * Vector3::x();
    let bearing = |direction: Vector3<f64>| direction.y.atan2(direction.x);
    let rise = |direction: Vector3<f64>| direction.z.atan2(direction.xy().norm());
    let wrapped = |angle: f64| (angle + PI).rem_euclid(TAU) - PI;
    let (mut steps, mut rest) = (Vec::new(), poses);
    while let Some(count) = rest.iter().position(|pose| pose.stamp.seconds_since(rest[0].stamp) >= STEP) {
        let (start, end) = (&rest[0], &rest[count]);
        rest = &rest[count..];
        let travel = end.world_from_body.translation.vector - start.world_from_body.translation.vector;
        let (seconds, distance) = (end.stamp.seconds_since(start.stamp), travel.xy().norm());
        if seconds < 3.0 * STEP && distance > MIN_SPEED * seconds {
            let nose = forward(start) + forward(end);
            let is_straight =
                wrapped(bearing(forward(end)) - bearing(forward(start))).abs() < MAX_CURVATURE * distance;
            let error = wrapped(bearing(travel) - bearing(nose));
            // In reverse, the nose rises as the car descends.
            let slope = if error.abs() > 0.75 * PI { -rise(travel) } else { rise(travel) };
            steps.push(Step { slope, pitch: rise(nose), heading_error: is_straight.then_some(error) });
        }
    }
    steps
}

/// Of slope and pitch, leaving out the steepest tenth each way, where the height may jump.
fn correlation(steps: &[Step]) -> Option<f64> {
    let mut steps: Vec<_> = steps.iter().collect();
    steps.sort_by(|a, b| a.slope.total_cmp(&b.slope));
    let steps = &steps[steps.len() / 10..steps.len() - steps.len() / 10];
    let mean =
        |value: &dyn Fn(&Step) -> f64| steps.iter().map(|step| value(step)).sum::<f64>() / steps.len() as f64;
    let (slope, pitch) = (mean(&|step| step.slope), mean(&|step| step.pitch));
    let spreads = [mean(&|step| (step.slope - slope).powi(2)), mean(&|step| (step.pitch - pitch).powi(2))]
        .map(f64::sqrt);
    let shows = steps.len() >= MIN_STEPS && spreads[1].to_degrees() > MIN_PITCH_SPREAD_DEG;
    let correlation = mean(&|step| (step.slope - slope) * (step.pitch - pitch)) / (spreads[0] * spreads[1]);
    (shows && correlation.abs() * (steps.len() as f64).sqrt() > SIGNIFICANCE).then_some(correlation)
}

/// What to know before scoring against the file as it is.
pub(crate) fn remarks(path: &Path, poses: &[StampedPose]) -> Vec<Warning> {
    const CONVERT: &str = "`radodo convert` on the sequence writes the ground truth in the IMU's frame";
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_hercules = ["continental_gt", "aeva_gt", "navtech_gt"].iter().any(|known| name.starts_with(known));
    let mut remarks = Vec::new();
    if is_hercules || has_hercules_form(path) {
        let remedy =
            "The poses are used as they are, so errors in 3D are too large; (-qx, -qy, qz, qw) repairs them";
        remarks = Faults::of(poses).warnings(path, remedy);
    }
    if is_hercules {
        remarks.push(Warning::new(
            path,
            format!("HeRCULES gives these poses for a sensor, not for the IMU; {CONVERT}"),
        ));
    } else if name.contains("_t_xt32") {
        let frame =
            "SNAIL gives these poses for the lidar, which is turned 90° against the IMU, and that spoils RPE";
        remarks.push(Warning::new(path, format!("{frame}; {CONVERT}")));
    }
    remarks
}

/// Whether the rows are those of HeRCULES, under any name: 19 digits of nanoseconds, seven numbers, no headings.
fn has_hercules_form(path: &Path) -> bool {
    let Some((layout, None)) = Preview::read(path).ok().and_then(|preview| preview.bare(8)) else {
        return false;
    };
    let is_nanos = |cell: &String| cell.len() == 19 && cell.bytes().all(|byte| byte.is_ascii_digit());
    layout.width == 8 && layout.rows.first().and_then(|row| row.first()).is_some_and(is_nanos)
}

//! What a reader should look into before trusting a run, in sentences.

use std::collections::BTreeMap;

use radodo_metrics::PosePair;
use radodo_odometry::{Health, ResetCause};
use radodo_sensors::Rig;

use crate::Summary;
use crate::sources::{BRIEF_SECONDS, IMU, ResetSummary};
use crate::summary::{Calibrated, skipped_in_words};
use crate::words::counted;

/// An error or a jump below these may be the reference's own noise, and harms no one.
const SLIGHT_METRES: f64 = 0.05;
const SLIGHT_DEG: f64 = 0.5;
const USUAL_START_SECONDS: f64 = 2.0;
/// A rig that is off by more than these costs accuracy until the run has learnt better.
const FAR_OFF_DEG: f64 = 1.0;
const FAR_OFF_SECONDS: f64 = 0.05;

/// Whether the horizontal position or the heading is clearly outside its 3σ band. `sigmas` are of x, y, z and yaw.
pub(crate) fn leaves_band(pair: &PosePair, sigmas: &[f64; 4]) -> bool {
    let error = pair.position_error();
    (0..2).any(|axis| error[axis].abs() > 3.0 * sigmas[axis] + SLIGHT_METRES)
        || pair.attitude_error().z.abs() > 3.0 * sigmas[3] + SLIGHT_DEG.to_radians()
}

/// The gravest come first. The summary's warnings and a final loss are not repeated.
pub(crate) fn doubts(summary: &Summary, rig: &Rig, seconds_outside_band: f64) -> Vec<String> {
    let outside = (summary.errors.is_some() && seconds_outside_band > 1.0).then(|| {
        format!(
            "The error in position or heading lay outside its 3σ band for {seconds_outside_band:.1} s: the estimate \
             was surer than it should be, or the reference is off."
        )
    });
    let mut doubts: Vec<_> = [regained(summary), outside, early_end(summary)].into_iter().flatten().collect();
    doubts.extend(lapses(summary));
    doubts.extend(sources(summary));
    doubts.extend([jumps(summary), skipped(summary), rig_is_off(summary, rig)].into_iter().flatten());
    doubts
}

fn regained(summary: &Summary) -> Option<String> {
    let seconds = summary.seconds_of(Health::Lost).filter(|_| summary.lost.is_none())?;
    Some(format!(
        "The estimate was lost for {seconds:.1} s and then regained. Later poses keep the error of that time."
    ))
}

/// Poses come with scans, so the health cannot show radars that stop for good.
fn early_end(summary: &Summary) -> Option<String> {
    let imu = summary.sources.iter().find(|source| source.name == IMU)?;
    let seconds = imu.last_used_after_seconds? - summary.duration_seconds;
    (seconds > 1.0)
        .then(|| format!("The radars stop {seconds:.1} s before the IMU, and the trajectory with them."))
}

fn lapses(summary: &Summary) -> impl Iterator<Item = String> {
    let total = summary.duration_seconds;
    let starting = summary
        .seconds_of(Health::Starting)
        .filter(|seconds| *seconds >= USUAL_START_SECONDS.min(total / 2.0));
    let coasting = summary.seconds_of(Health::Coasting).filter(|seconds| *seconds >= BRIEF_SECONDS);
    let sentences = [
        starting.map(|seconds| format!("The estimate was starting for {seconds:.1} s. Do not use those poses.")),
        coasting.map(|seconds| {
            format!("The estimate coasted, without the radars or without the IMU, for {seconds:.1} of {total:.1} s.")
        }),
    ];
    sentences.into_iter().flatten()
}

fn sources(summary: &Summary) -> Vec<String> {
    let mut by_reason: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for source in &summary.sources {
        if let Some(why) = source.long_left_out_for() {
            by_reason
                .entry(why)
                .or_default()
                .push(format!("{} for {:.1} s", source.name, source.seconds_left_out));
        }
    }
    let left_out =
        by_reason.iter().map(|(why, sources)| format!("Left out ({why}): {}.", sources.join(", ")));
    let misfits = summary.sources.iter().filter(|source| source.fits() == Some(false));
    let misfits: Vec<_> = misfits.map(|source| source.name.as_str()).collect();
    let misfits = (!misfits.is_empty())
        .then(|| format!("Disagreed with the estimate by more than noise explains: {}.", misfits.join(", ")));
    left_out.chain(misfits).collect()
}

fn jumps(summary: &Summary) -> Option<String> {
    let start = ResetCause::Start.to_string();
    let notable = summary.resets.latest.iter().filter(|reset| {
        reset.cause != start
            && (reset.position_jump > SLIGHT_METRES || reset.heading_jump_deg.abs() > SLIGHT_DEG)
    });
    let largest = notable.max_by(|a, b| a.position_jump.total_cmp(&b.position_jump))?;
    let among = match summary.resets.count {
        1 => String::new(),
        count => format!(", in one of {}", counted(count, "reset")),
    };
    let ResetSummary { after_seconds, cause, position_jump, heading_jump_deg, .. } = largest;
    let turn = heading_jump_deg.abs();
    let turn = if turn < 0.1 { String::new() } else { format!(" and {turn:.1}°") };
    Some(format!("The pose jumped by {position_jump:.2} m{turn} at {after_seconds:.1} s ({cause}){among}."))
}

/// A few skipped samples at the ends of a recording are usual.
fn skipped(summary: &Summary) -> Option<String> {
    let samples = summary.skipped.as_object()?.iter().filter(|(kind, _)| *kind != "unusable_detections");
    let count: u64 = samples.filter_map(|(_, count)| count.as_u64()).sum();
    let words = skipped_in_words(&summary.skipped).filter(|_| count > 10 + summary.scans as u64 / 50)?;
    Some(format!("Much was skipped: {words}."))
}

fn rig_is_off(summary: &Summary, rig: &Rig) -> Option<String> {
    let beyond = |term: &Calibrated, stated: f64, least: f64| {
        let off = (term.value - stated).abs();
        (term.revealed && off > least.max(3.0 * term.sigma)).then_some(off)
    };
    let by_size = |a: &(f64, &String), b: &(f64, &String)| a.0.total_cmp(&b.0);
    let angles = summary.radars.iter().flat_map(|radar| {
        let angles = radar.rotation_correction_deg.iter();
        angles.filter_map(move |angle| Some((beyond(angle, 0.0, FAR_OFF_DEG)?, &radar.name)))
    });
    let offsets = summary.radars.iter().zip(&rig.radars).filter_map(|(radar, stated)| {
        Some((beyond(&radar.time_offset, stated.time_offset, FAR_OFF_SECONDS)?, &radar.name))
    });
    let terms = [
        angles.max_by(by_size).map(|(degrees, name)| format!("{degrees:.1}° in mounting ({name})")),
        offsets
            .max_by(by_size)
            .map(|(seconds, name)| format!("{:.0} ms in time offset ({name})", 1e3 * seconds)),
    ];
    let terms = terms.into_iter().flatten().reduce(|a, b| format!("{a} and {b}"))?;
    Some(format!("The run found the rig off by up to {terms}. Its corrections are in calibrated_rig.toml."))
}

#[cfg(test)]
mod tests {
    use radodo_geometry::{Pose, Stamp};
    use radodo_metrics::Scorer;

    use super::*;

    #[test]
    fn only_a_clear_horizontal_or_heading_error_leaves_the_band() {
        let leaves = |[x, y, z, yaw_deg]: [f64; 4]| {
            let at = |seconds, world_from_body| radodo_geometry::StampedPose {
                stamp: Stamp::default().plus_seconds(seconds),
                world_from_body,
            };
            let mut scorer = Scorer::new([0.0, 0.1, 0.2].map(|time| at(time, Pose::identity())));
            scorer.push(at(0.0, Pose::identity())).unwrap();
            let pose = Pose::new([x, y, z].into(), [0.0, 0.0, yaw_deg.to_radians()].into());
            leaves_band(&scorer.push(at(0.1, pose)).unwrap().unwrap(), &[0.1, 0.2, 0.1, 1_f64.to_radians()])
        };
        assert!(!leaves([0.34, -0.64, 9.0, 3.4]));
        assert!(
            leaves([-0.36, 0.0, 0.0, 0.0]) && leaves([0.0, 0.66, 0.0, 0.0]) && leaves([0.0, 0.0, 0.0, -3.6])
        );
    }
}

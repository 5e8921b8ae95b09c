//! What a trajectory's numbers are, where they are not the poses that its form says.

use std::path::Path;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use radodo_geometry::StampedPose;

use crate::{Trajectory, Warning};

/// Metres in a degree of latitude.
const DEGREE: f64 = 111_200.0;
/// The seconds over which a motion stands out from the noise of single poses.
const STEP: f64 = 0.5;
/// The metres over which a direction of travel does, and those from which a body has gone somewhere.
const LEG: f64 = 0.25;
const TRAVEL: f64 = 0.5;

/// How much of a [`Trajectory`] an estimate can be scored against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Positions and attitudes: every measure holds.
    Poses,
    /// The attitudes are placeholders, so only the errors after a best fit hold.
    Positions,
    /// Latitude and longitude stand in place of metres, so no measure holds.
    Degrees,
}

impl Trajectory {
    /// What its numbers are, as far as they show it.
    pub fn content(&self) -> Content {
        let is_unturned = |pose: &StampedPose| pose.world_from_body.rotation.imag() == Vector3::zeros();
        if is_in_degrees(&self.poses) {
            Content::Degrees
        } else if self.lacks_attitudes || self.poses.iter().all(is_unturned) && extent(&self.poses).y > 0.5 {
            Content::Positions
        } else {
            Content::Poses
        }
    }

    pub(crate) fn judge_content(&mut self, path: &Path) {
        if !self.lacks_attitudes && has_w_first(&self.poses) {
            for pose in &mut self.poses {
                pose.world_from_body.rotation = with_w_first(pose);
            }
            let message =
                "its quaternions fit the motion only with w first, and are read so; TUM has `qx qy qz qw`";
            self.warnings.push(Warning::new(path, message));
        }
        let message = match self.content() {
            Content::Poses => return,
            Content::Positions => {
                "it gives positions only, with no attitude in `qx qy qz qw`, so of the errors only APE holds"
            }
            Content::Degrees => {
                "its x and y are degrees of latitude and longitude, not metres, so no error holds; head those columns \
                 `lat` and `lon` to have them converted"
            }
        };
        self.warnings.push(Warning::new(path, message));
    }
}

fn position(pose: &StampedPose) -> Vector3<f64> {
    pose.world_from_body.translation.vector
}

/// How far the positions get from the first, along each axis.
fn extent(poses: &[StampedPose]) -> Vector3<f64> {
    poses.iter().fold(Vector3::zeros(), |most, pose| most.sup(&(position(pose) - position(&poses[0])).abs()))
}

/// Consecutive pairs of poses that are at least [`STEP`] and `metres` apart.
fn legs(poses: &[StampedPose], metres: f64) -> impl Iterator<Item = (&StampedPose, &StampedPose)> {
    let mut rest = poses;
    std::iter::from_fn(move || {
        let start = rest.first()?;
        let is_apart = |pose: &StampedPose| {
            pose.stamp.seconds_since(start.stamp) >= STEP
                && (position(pose) - position(start)).norm() >= metres
        };
        rest = &rest[rest.iter().position(is_apart)?..];
        Some((start, &rest[0]))
    })
}

fn steps(poses: &[StampedPose]) -> impl Iterator<Item = (&StampedPose, &StampedPose)> {
    legs(poses, 0.0)
}

/// As metres, the body would stand within a fraction of a millimetre while it turns or climbs. As degrees, it drives.
fn is_in_degrees(poses: &[StampedPose]) -> bool {
    let Some(first) = poses.first() else { return false };
    let (place, extent) = (position(first).xy().abs(), extent(poses));
    let is_on_earth = place.min() <= 90.0 && place.max() <= 180.0 && place.min() > 0.01;
    let is_drivable = |(start, end): (&StampedPose, &StampedPose)| {
        DEGREE * (position(end) - position(start)).xy().norm() < 100.0 * end.stamp.seconds_since(start.stamp)
    };
    // Jitter at rest gets nowhere, so on a path that does, a slighter turn will do.
    let length: f64 = steps(poses).map(|(start, end)| (position(end) - position(start)).xy().norm()).sum();
    let least_turn = if 2.0 * extent.xy().norm() > length { 0.01 } else { 0.1 };
    let turns = |pose: &StampedPose| {
        pose.world_from_body.rotation.angle_to(&first.world_from_body.rotation) > least_turn
    };
    is_on_earth
        && DEGREE * extent.xy().norm() > TRAVEL
        && 10 * steps(poses).filter(|step| is_drivable(*step)).count() > 9 * steps(poses).count()
        && (extent.z > 10.0 * extent.xy().norm()
            || poses.iter().any(turns)
            || first.world_from_body.rotation.imag() == Vector3::zeros())
}

fn with_w_first(pose: &StampedPose) -> UnitQuaternion<f64> {
    let [w, x, y, z] = pose.world_from_body.rotation.coords.into();
    UnitQuaternion::new_unchecked(Quaternion::new(w, x, y, z))
}

/// A vehicle turns about the vertical, whichever way its sensor is mounted. With the quaternion in the wrong order, it
/// rolls over where it should turn, and its x axis stays put wherever it drives.
fn has_w_first(poses: &[StampedPose]) -> bool {
    type Reading = fn(&StampedPose) -> UnitQuaternion<f64>;
    let readings: [Reading; 2] = [|pose| pose.world_from_body.rotation, with_w_first];
    let [as_written, reordered] = readings.map(|attitude| {
        let turns =
            steps(poses).map(|(start, end)| (attitude(end) * attitude(start).inverse()).scaled_axis());
        turns.map(|turn| turn.component_mul(&turn)).sum::<Vector3<f64>>()
    });
    let rolls_over = reordered.z > 4.0 * reordered.xy().sum() + 0.005 && as_written.xy().sum() > as_written.z;
    // A straight drive or a creep shows it only for a body that is upright and has x ahead.
    let follows_course = |attitude: Reading, least_up: f64, directions: &[f64]| {
        let (mut along, mut all) = (0.0, 0.0);
        for (start, end) in legs(poses, LEG) {
            let (travel, attitude) = (position(end) - position(start), attitude(end));
            let ahead = (attitude * Vector3::x()).dot(&travel) / travel.norm();
            let fits =
                directions.iter().any(|sign| sign * ahead > 0.985) && (attitude * Vector3::z()).z > least_up;
            along += if fits { travel.norm() } else { 0.0 };
            all += travel.norm();
        }
        along > TRAVEL.max(0.8 * all)
    };
    // A camera that looks along the world's y axis reads as such a body in reverse, so reversing needs a turn to back it.
    let directions: &[f64] = if reordered.z > as_written.z { &[1.0, -1.0] } else { &[1.0] };
    let goes_astray =
        follows_course(with_w_first, 0.985, directions) && !follows_course(readings[0], -2.0, &[1.0, -1.0]);
    // A sensor that is truly rolled over on a bench goes nowhere.
    rolls_over && extent(poses).xy().norm() > 2.0 || goes_astray
}

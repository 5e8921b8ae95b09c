//! The last seconds of dead reckoning, and the motion between any two instants of them.
//!
//! The motion's error is the integral of the errors of velocity and angular rate. The filter knows their covariance at
//! each instant, but not how long they last. So they are taken to last throughout, which is the worst case: for
//! weights that sum to one, `Cov(Σ w·x) ≤ Σ w·Cov(x)` however the `x` are correlated.

use std::collections::VecDeque;

use nalgebra::{Matrix3, Matrix6, Vector3};
use radodo_geometry::{Manifold, Pose, Stamp, plain};
use serde::{Deserialize, Serialize};

use crate::status::Health;

/// In seconds: how far back the trail reaches, and how close its poses lie at most.
const KEPT: f64 = 5.0;
const SPACING: f64 = 0.004;
/// Room for stretches of 10 ms, which is a fifth of the usual length.
const MOST_STRETCHES: usize = 512;
/// What bends the path between two poses, in m/s² and rad/s².
const BENDING: [f64; 2] = [1.0, 0.5];

/// How a frame on the vehicle has moved between two instants.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Motion {
    /// The frame at the later instant, seen from the same frame at the earlier one.
    #[serde(with = "plain")]
    pub earlier_from_later: Pose,
    /// The covariance of its translation (m) and then its rotation (rad), along the earlier frame's axes, with
    /// `true = exp(error)·estimate`. It is an upper bound, which is close for short spans.
    #[serde(with = "plain")]
    pub covariance: Matrix6<f64>,
    /// The worst during that time.
    pub health: Health,
}

/// The time from one look at the filter to the next.
#[derive(Clone, Debug)]
struct Stretch {
    start: Stamp,
    /// Of velocity and angular rate in the body frame, without the gyro's white noise.
    covariance: Matrix6<f64>,
    /// What that noise has added to the variance of the turn about each axis.
    turn_variances: Vector3<f64>,
    health: Health,
}

#[derive(Clone, Debug)]
pub(super) struct Trail {
    /// The body's, in a frame of no meaning.
    poses: VecDeque<(Stamp, Pose)>,
    stretches: VecDeque<Stretch>,
}

impl Trail {
    pub(super) fn new() -> Self {
        Self {
            poses: VecDeque::with_capacity((KEPT / SPACING) as usize + 4),
            stretches: VecDeque::with_capacity(MOST_STRETCHES),
        }
    }

    pub(super) fn clear(&mut self) {
        self.poses.clear();
        self.stretches.clear();
    }

    /// Starts a stretch at the newest pose, or at `time` if there is none.
    pub(super) fn begin(&mut self, time: Stamp, covariance: Matrix6<f64>, health: Health) {
        if self.poses.is_empty() {
            self.poses.push_back((time, Pose::identity()));
        }
        while self.stretches.len() == MOST_STRETCHES
            || self.stretches.get(1).is_some_and(|second| second.start <= self.poses[0].0)
        {
            self.stretches.pop_front();
        }
        self.stretches.push_back(Stretch {
            start: time,
            covariance,
            turn_variances: Vector3::zeros(),
            health,
        });
    }

    pub(super) fn extend(&mut self, time: Stamp, old_from_new: &Pose, turn_variances: &Vector3<f64>) {
        let (Some(&(last_time, last)), Some(stretch)) = (self.poses.back(), self.stretches.back_mut()) else {
            return;
        };
        stretch.turn_variances += turn_variances;
        if self.poses.iter().nth_back(1).is_some_and(|(before, _)| last_time.seconds_since(*before) < SPACING)
        {
            self.poses.pop_back();
        }
        while self.poses.get(1).is_some_and(|(second, _)| time.seconds_since(*second) >= KEPT) {
            self.poses.pop_front();
        }
        let mut pose = last * old_from_new;
        pose.rotation.renormalize_fast();
        self.poses.push_back((time, pose));
    }

    /// The velocity has proved to be off by `error_in_body`, since nobody knows when.
    pub(super) fn doubt_velocity(&mut self, error_in_body: &Vector3<f64>) {
        for stretch in &mut self.stretches {
            let mut block = stretch.covariance.fixed_view_mut::<3, 3>(0, 0);
            block += error_in_body * error_in_body.transpose();
        }
    }

    /// The pose, and how far a unit acceleration would take the true one from it between two samples.
    fn pose_at(&self, time: Stamp) -> Option<(Pose, f64)> {
        let next = self.poses.partition_point(|(stamp, _)| *stamp < time);
        let (end, after) = self.poses.get(next)?;
        if *end == time {
            return Some((*after, 0.0));
        }
        let (start, before) = &self.poses[next.checked_sub(1)?];
        let (past, left) = (time.seconds_since(*start), end.seconds_since(time));
        Some((before.plus(&(after.minus(before) * (past / (past + left)))), 0.5 * past * left))
    }

    pub(super) fn motion(&self, earlier: Stamp, later: Stamp, body_from_frame: &Pose) -> Option<Motion> {
        let first = self.stretches.partition_point(|stretch| stretch.start <= earlier).checked_sub(1)?;
        let ((start, start_sag), (end, end_sag)) = (self.pose_at(earlier)?, self.pose_at(later)?);
        let seconds = Some(later.seconds_since(earlier)).filter(|seconds| *seconds >= 0.0)?;
        let earlier_from_trail = (start * body_from_frame).inverse();
        let earlier_from_later = earlier_from_trail * end * body_from_frame;

        let mut covariance = Matrix6::from_diagonal(&nalgebra::Vector6::from_fn(|axis, _| {
            (BENDING[axis / 3] * (start_sag + end_sag)).powi(2)
        }));
        let mut health = self.stretches[first].health;
        for (index, stretch) in self.stretches.iter().enumerate().skip(first) {
            if stretch.start >= later {
                break;
            }
            let until = self.stretches.get(index + 1).map_or(self.poses.back()?.0, |next| next.start);
            let from = stretch.start.max(earlier);
            let overlap = until.min(later).seconds_since(from);
            if overlap > 0.0 {
                let midway = earlier_from_trail * self.pose_at(from.plus_seconds(0.5 * overlap))?.0;
                let mut slip = stretch.covariance * (seconds * overlap);
                let white = stretch.turn_variances * (overlap / until.seconds_since(stretch.start));
                (0..3).for_each(|axis| slip[(3 + axis, 3 + axis)] += white[axis]);
                let jacobian = wrt_slip(&midway, &earlier_from_later);
                covariance += jacobian * slip * jacobian.transpose();
                health = std::cmp::max_by_key(health, stretch.health, |health| severity(*health));
            }
        }
        Some(Motion { earlier_from_later, covariance, health })
    }
}

/// The derivative of the pose at the `end` by a shift and a turn along the body's own axes at `midway`.
fn wrt_slip(midway: &Pose, end: &Pose) -> Matrix6<f64> {
    let axes: Matrix3<f64> = midway.rotation.to_rotation_matrix().into_inner();
    let lever = end.translation.vector - midway.translation.vector;
    let mut jacobian = Matrix6::zeros();
    jacobian.fixed_view_mut::<3, 3>(0, 0).copy_from(&axes);
    jacobian.fixed_view_mut::<3, 3>(0, 3).copy_from(&(-lever.cross_matrix() * axes));
    jacobian.fixed_view_mut::<3, 3>(3, 3).copy_from(&axes);
    jacobian
}

fn severity(health: Health) -> u8 {
    match health {
        Health::Standstill => 0,
        Health::Tracking => 1,
        Health::Coasting => 2,
        Health::Starting => 3,
        Health::Lost => 4,
    }
}

#[cfg(test)]
mod tests {
    use radodo_geometry::numeric_jacobian;

    use super::*;

    #[test]
    fn a_slip_moves_the_end_as_its_jacobian_says() {
        let midway = Pose::new(Vector3::new(1.0, 0.4, -0.1), Vector3::new(0.1, -0.2, 0.6));
        let rest = Pose::new(Vector3::new(2.0, 1.1, 0.3), Vector3::new(-0.3, 0.1, 0.9));
        let numeric: Matrix6<f64> = numeric_jacobian(|slip: &Pose| midway * slip * rest, &Pose::identity());
        assert!((numeric - wrt_slip(&midway, &(midway * rest))).amax() < 1e-8);
    }

    #[test]
    fn a_lasting_error_of_the_velocity_is_met_exactly() {
        let (mut trail, at) = (Trail::new(), |step: i64| Stamp::from_nanos(step * 1_000_000));
        let covariance = Matrix6::from_diagonal(&nalgebra::Vector6::new(4.0, 1.0, 1.0, 0.0, 0.0, 0.0));
        for step in 0..8000 {
            if step % 50 == 0 {
                trail.begin(
                    at(step),
                    covariance,
                    if step == 6000 { Health::Coasting } else { Health::Tracking },
                );
            }
            trail.extend(at(step + 1), &Pose::translation(0.002, 0.0, 0.0), &Vector3::zeros());
        }
        let motion = trail.motion(at(5003), at(7003), &Pose::identity()).unwrap();
        assert!((motion.earlier_from_later.translation.x - 4.0).abs() < 1e-9);
        assert!((motion.covariance - covariance * 4.0).amax() < 1e-9);
        assert_eq!(motion.health, Health::Coasting);
        assert!(trail.motion(at(3000), at(8000), &Pose::identity()).is_some());
        for (earlier, later) in [(2990, 4000), (7000, 8001), (7000, 6000)] {
            assert_eq!(trail.motion(at(earlier), at(later), &Pose::identity()), None);
        }
    }
}

//! The path so far, in bounded memory.

use radodo_geometry::{Pose, Stamp};

use crate::topic::{Message, Topic};
use crate::wire;

const MAX_POSES: usize = 4096;

pub(super) struct Trail {
    /// The last is the newest, however near it is to the one before.
    poses: Vec<(Stamp, Pose)>,
    /// In seconds. It doubles whenever the poses are thinned.
    spacing: f64,
}

impl Trail {
    pub(super) fn new() -> Self {
        Self { poses: Vec::new(), spacing: 0.1 }
    }

    pub(super) fn add(&mut self, stamp: Stamp, pose: Pose) {
        if matches!(self.poses[..], [.., kept, newest] if newest.0.seconds_since(kept.0).abs() < self.spacing)
        {
            self.poses.pop();
        }
        if self.poses.len() == MAX_POSES {
            self.poses = self.poses.iter().copied().step_by(2).collect();
            self.spacing *= 2.0;
        }
        self.poses.push((stamp, pose));
    }

    pub(super) fn messages(&self, now: Stamp, frame: &str) -> [Message; 2] {
        let poses = self.poses.iter().map(|(stamp, pose)| (wire::header(*stamp, frame), wire::pose(pose)));
        let positions = self.poses.iter().map(|(_, pose)| pose.translation.vector);
        [
            wire::message(Topic::Path, &(wire::header(now, frame), poses.collect::<Vec<_>>())),
            wire::cloud(Topic::PathPoints, now, frame, positions),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hour_is_thinned_evenly_and_keeps_both_ends() {
        let (mut trail, at) = (Trail::new(), |tick: i64| Stamp::from_nanos(tick * 10_000_000));
        (0..=360_001).for_each(|tick| trail.add(at(tick), Pose::identity()));
        let stamps: Vec<_> = trail.poses.iter().map(|(stamp, _)| *stamp).collect();
        assert!((MAX_POSES / 2..=MAX_POSES).contains(&stamps.len()));
        assert_eq!((stamps[0], stamps[stamps.len() - 1]), (at(0), at(360_001)));
        assert!(stamps.windows(2).all(|pair| pair[1].seconds_since(pair[0]) < 2.0));
    }
}

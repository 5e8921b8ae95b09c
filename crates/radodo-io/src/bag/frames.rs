//! The tree of frames that `/tf_static` gives.

use std::collections::BTreeMap;

use radodo_geometry::Pose;
use radodo_ros::Transform;

const MAX_FRAMES: usize = 4096;

/// Each frame's link to its parent.
#[derive(Default)]
pub(super) struct Frames(BTreeMap<String, Transform>);

impl Frames {
    pub(super) fn add(&mut self, links: &[Transform]) {
        let room = MAX_FRAMES - self.0.len();
        self.0.extend(links.iter().take(room).map(|link| (link.child.clone(), link.clone())));
    }

    /// `imu_from_radar`, if the two frames hang on one tree.
    pub(super) fn mounting<'a>(&'a self, imu: &'a str, radar: &'a str) -> Option<Pose> {
        let root_of = |frame: &'a str| {
            let step = |(frame, pose): &(&'a str, Pose)| {
                self.0.get(*frame).map(|link| (&*link.parent, link.parent_from_child * pose))
            };
            std::iter::successors(Some((frame.trim_matches('/'), Pose::identity())), step)
                .take(MAX_FRAMES)
                .last()
        };
        let ((imu_root, root_from_imu), (radar_root, root_from_radar)) = (root_of(imu)?, root_of(radar)?);
        (imu != radar && imu_root == radar_root).then(|| root_from_imu.inv_mul(&root_from_radar))
    }
}

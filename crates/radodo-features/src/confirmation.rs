//! Whether a detection is a lone, lasting scatterer, judged by the radar's last few scans.
//!
//! Most static echoes come from the ground, hedges and walls, and never repeat. They have good Doppler, but as
//! features they would waste slots and match their neighbours.

use nalgebra::Vector3;

/// How many past scans are kept.
pub(crate) const DEPTH: usize = 5;
/// How many points of each.
pub(crate) const WIDTH: usize = 128;
/// Squared distances, in deviations of the difference of two detections: the same scatterer, and a neighbour.
const SAME: f64 = 9.0;
const NEAR: f64 = 30.0;
/// Where unused places lie: far from everything.
const NOWHERE: f32 = 1e12;

/// The static points of a radar's last scans, in the world frame. Single precision halves the work.
#[derive(Clone, Debug)]
pub(crate) struct History {
    /// For each scan, the points' x, y and z less that scan's origin.
    points: Box<[[[f32; WIDTH]; 3]; DEPTH]>,
    origins: [Vector3<f64>; DEPTH],
    counts: [usize; DEPTH],
    next: usize,
}

/// What the history holds around a point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    /// Scans with a detection in the same place.
    pub(crate) repeats: usize,
    /// Further detections close enough to be mistaken for it.
    pub(crate) neighbours: usize,
}

impl Default for History {
    fn default() -> Self {
        let points = Box::new([[[NOWHERE; WIDTH]; 3]; DEPTH]);
        Self { points, origins: [Vector3::zeros(); DEPTH], counts: [0; DEPTH], next: 0 }
    }
}

impl History {
    pub(crate) fn clear(&mut self) {
        self.counts = [0; DEPTH];
    }

    /// Replaces the oldest scan.
    pub(crate) fn record(
        &mut self,
        origin: Vector3<f64>,
        points_in_world: impl Iterator<Item = Vector3<f64>>,
    ) {
        let scan = &mut self.points[self.next];
        scan[0].fill(NOWHERE);
        self.counts[self.next] = 0;
        for (index, point) in points_in_world.take(WIDTH).enumerate() {
            (0..3).for_each(|axis| scan[axis][index] = (point[axis] - origin[axis]) as f32);
            self.counts[self.next] = index + 1;
        }
        self.origins[self.next] = origin;
        self.next = (self.next + 1) % DEPTH;
    }

    /// `whitening` holds three directions, each divided by the deviation along it.
    pub(crate) fn evidence(&self, point_in_world: &Vector3<f64>, whitening: &[Vector3<f64>; 3]) -> Evidence {
        let whitening = whitening.map(|axis| axis.cast::<f32>());
        let (same_limit, near_limit) = (SAME as f32, NEAR as f32);
        let mut evidence = Evidence::default();
        for (([x, y, z], origin), count) in self.points.iter().zip(&self.origins).zip(self.counts) {
            let centre = (point_in_world - origin).cast::<f32>();
            let (mut same, mut near) = (0_u32, 0_u32);
            for ((x, y), z) in x[..count.next_multiple_of(8)].iter().zip(y).zip(z) {
                let (x, y, z) = (x - centre.x, y - centre.y, z - centre.z);
                let [a, b, c] = whitening.map(|axis| axis.x * x + axis.y * y + axis.z * z);
                let distance = a * a + b * b + c * c;
                same += u32::from(distance < same_limit);
                near += u32::from(distance < near_limit);
            }
            evidence.repeats += usize::from(same > 0);
            evidence.neighbours += near as usize - usize::from(same > 0);
        }
        evidence
    }
}

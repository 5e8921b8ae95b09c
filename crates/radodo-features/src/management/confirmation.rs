//! Whether a detection is a lone, lasting scatterer, judged by the radar's last few scans.
//!
//! Most static echoes come from the ground, hedges and walls, and never repeat. They have good Doppler, but as
//! features they would waste slots and match their neighbours.

use nalgebra::{Matrix3, Vector3};
use pulp::{Arch, Simd, WithSimd};

use crate::scan::{ROOM, Target};

/// How many past scans are kept.
const DEPTH: usize = 5;
/// How many points of each.
const WIDTH: usize = 128;
/// Squared distances, in deviations of the difference of two detections: the same scatterer, and a neighbour.
const SAME: f32 = 9.0;
const NEAR: f32 = 30.0;
/// Scans of the history in which a detection must have repeated.
const MIN_REPEATS: usize = 3;
/// How much each neighbour in the history counts against it.
const NEIGHBOUR_PENALTY: f64 = 0.5;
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
    /// Room for choosing among a scan's echoes.
    kept: Vec<usize>,
}

/// What the history holds around a point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    /// Scans with a detection in the same place.
    repeats: usize,
    /// Further detections close enough to be mistaken for it.
    neighbours: usize,
}

impl Evidence {
    pub(crate) fn confirms(self) -> bool {
        self.repeats >= MIN_REPEATS
    }

    /// The chance that the next scan has the point again, and that no neighbour is taken for it.
    pub(crate) fn promise(self) -> f64 {
        (self.repeats as f64 + 0.5) / (DEPTH + 1) as f64 / (1.0 + NEIGHBOUR_PENALTY * self.neighbours as f64)
    }
}

impl Default for History {
    fn default() -> Self {
        let points = Box::new([[[NOWHERE; WIDTH]; 3]; DEPTH]);
        Self {
            points,
            origins: [Vector3::zeros(); DEPTH],
            counts: [0; DEPTH],
            next: 0,
            kept: Vec::with_capacity(ROOM),
        }
    }
}

impl History {
    pub(crate) fn clear(&mut self) {
        self.counts = [0; DEPTH];
    }

    /// Replaces the oldest scan by the strongest static `targets` of a radar with these axes and origin in the world.
    pub(crate) fn record(&mut self, axes: &Matrix3<f64>, origin: Vector3<f64>, targets: &[Target]) {
        self.kept.clear();
        self.kept.extend((0..targets.len()).filter(|index| targets[*index].is_static()));
        if self.kept.len() > WIDTH {
            self.kept.select_nth_unstable_by(WIDTH, |a, b| {
                targets[*b].strength.total_cmp(&targets[*a].strength).then(a.cmp(b))
            });
            self.kept.truncate(WIDTH);
        }
        let scan = &mut self.points[self.next];
        scan[0].fill(NOWHERE);
        for (place, index) in self.kept.iter().enumerate() {
            let point = axes * targets[*index].position();
            (0..3).for_each(|axis| scan[axis][place] = point[axis] as f32);
        }
        (self.origins[self.next], self.counts[self.next]) = (origin, self.kept.len());
        self.next = (self.next + 1) % DEPTH;
    }

    /// What the last scans hold around `target`. `variances` are those of the difference of two detections.
    pub(crate) fn evidence(
        &self,
        target: &Target,
        variances: &Vector3<f64>,
        (axes, origin): &(Matrix3<f64>, Vector3<f64>),
    ) -> Evidence {
        let point_in_world = &(axes * target.position() + origin);
        let whitening = (axes * target.whitening(variances)).cast().data.0;
        Arch::new().dispatch(Search { history: self, point_in_world, whitening })
    }
}

/// A plain loop, which `pulp` compiles once for each instruction set.
struct Search<'a> {
    history: &'a History,
    point_in_world: &'a Vector3<f64>,
    /// Three directions, each divided by the deviation along it.
    whitening: [[f32; 3]; 3],
}

impl WithSimd for Search<'_> {
    type Output = Evidence;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Evidence {
        let (History { points, origins, counts, .. }, [a, b, c]) = (self.history, self.whitening);
        let mut evidence = Evidence::default();
        for scan in 0..DEPTH {
            let ([x, y, z], centre) = (&points[scan], (self.point_in_world - origins[scan]).cast::<f32>());
            let (mut same, mut near) = (0_u32, 0_u32);
            for place in 0..counts[scan].next_multiple_of(32).min(WIDTH) {
                let (x, y, z) = (x[place] - centre.x, y[place] - centre.y, z[place] - centre.z);
                let square = |axis: [f32; 3]| (axis[0] * x + axis[1] * y + axis[2] * z).powi(2);
                let distance = square(a) + square(b) + square(c);
                same += u32::from(distance < SAME);
                near += u32::from(distance < NEAR);
            }
            evidence.repeats += usize::from(same > 0);
            evidence.neighbours += near as usize - usize::from(same > 0);
        }
        evidence
    }
}

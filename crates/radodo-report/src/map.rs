//! The map: points thinned on a grid that coarsens to keep their number bounded, and `map.ply`.

use nalgebra::Vector3;
use radodo_odometry::Feature;
use rustc_hash::FxHashMap;

use crate::Error;
use crate::number::fixed;
use crate::staging::{StagedFile, Staging};

/// In metres: about a radar's range noise.
const FINEST_CELL: f32 = 0.1;
/// A cell is this many times as high as it is wide, since radars are worst in elevation.
const CELL_HEIGHT: f32 = 3.0;
/// These just fill hash tables of 2¹⁶ and 2¹² buckets.
const MOST_DETECTIONS: usize = 57_000;
const MOST_FEATURES: usize = 3_500;

/// One of the points in a cell, and how many there were. Their mean would draw the grid into every hedge.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub(crate) position_in_world: Vector3<f32>,
    pub(crate) hits: u32,
}

pub(crate) struct Cloud {
    cells: FxHashMap<[i32; 3], Point>,
    cells_per_metre: f32,
    most: usize,
}

impl Cloud {
    fn new(most: usize) -> Self {
        let cells = FxHashMap::with_capacity_and_hasher(most, Default::default());
        Self { cells, cells_per_metre: 1.0 / FINEST_CELL, most }
    }

    pub(crate) fn add(&mut self, position_in_world: Vector3<f64>) {
        // Beyond this a run has diverged, and a cell's index would overflow.
        if position_in_world.iter().all(|coordinate| coordinate.abs() < 1e8) {
            self.merge(Point { position_in_world: position_in_world.cast(), hits: 1 });
        }
        while self.cells.len() >= self.most {
            self.cells_per_metre /= 1.25;
            let points: Vec<Point> = self.cells.drain().map(|(_, point)| point).collect();
            points.into_iter().for_each(|point| self.merge(point));
        }
    }

    fn merge(&mut self, point: Point) {
        // Rounding by a cast, as `floor` is a library call in a default build. It also keeps the ground of
        // a level drive off the border between two cells.
        let index =
            |coordinate: f32| (coordinate * self.cells_per_metre + 0.5_f32.copysign(coordinate)) as i32;
        let position = point.position_in_world;
        let key = [position.x, position.y, position.z / CELL_HEIGHT].map(index);
        let cell = self.cells.entry(key).or_insert(Point { hits: 0, ..point });
        if point.hits > cell.hits {
            cell.position_in_world = position;
        }
        cell.hits = cell.hits.saturating_add(point.hits);
    }

    pub(crate) fn points(&self) -> impl ExactSizeIterator<Item = &Point> {
        self.cells.values()
    }
}

pub(crate) struct Map {
    pub(crate) detections: Cloud,
    /// Each where it was last seen.
    pub(crate) features: Cloud,
    tracked: Vec<Feature>,
}

impl Map {
    pub(crate) fn new() -> Self {
        Self {
            detections: Cloud::new(MOST_DETECTIONS),
            features: Cloud::new(MOST_FEATURES),
            tracked: Vec::new(),
        }
    }

    /// Takes the features now in the filter, and maps those that have left it.
    pub(crate) fn track(&mut self, mut features: Vec<Feature>) {
        features.sort_unstable_by_key(|feature| feature.id);
        for old in &self.tracked {
            if features.binary_search_by_key(&old.id, |feature| feature.id).is_err() {
                self.features.add(old.position_in_world);
            }
        }
        self.tracked = features;
    }

    pub(crate) fn write_ply(&self, staging: &Staging) -> Result<StagedFile, Error> {
        let header = format!(
            "ply\nformat ascii 1.0\ncomment radodo map: world frame, metres, cells {:.2} m wide\nelement vertex {}\n\
             property float x\nproperty float y\nproperty float z\n\
             property uchar red\nproperty uchar green\nproperty uchar blue\n\
             property uchar feature\nproperty uint hits\nend_header\n",
            1.0 / self.detections.cells_per_metre,
            self.detections.cells.len() + self.features.cells.len(),
        );
        let mut file = staging.file("map.ply", &header)?;
        let mut row = String::new();
        for (cloud, colour_and_kind) in
            [(&self.detections, "140 165 200 0 "), (&self.features, "255 190 70 1 ")]
        {
            for point in cloud.points() {
                row.clear();
                for &coordinate in &point.position_in_world {
                    fixed::<3>(&mut row, coordinate.into());
                    row.push(' ');
                }
                row.extend([colour_and_kind, &point.hits.to_string(), "\n"]);
                file.append(&row)?;
            }
        }
        Ok(file)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cloud_coarsens_and_loses_no_hit_or_region() {
        let mut cloud = Cloud::new(100);
        for step in 0..20_000 {
            cloud.add(Vector3::new(f64::from(step) * 0.05 - 500.0, 3.0, 0.0));
        }
        cloud.add(Vector3::new(f64::NAN, 0.0, 0.0));
        assert!((70..100).contains(&cloud.points().len()));
        assert_eq!(cloud.points().map(|point| point.hits).sum::<u32>(), 20_000);
        for x in [-490.0, 0.0, 490.0] {
            assert!(
                cloud
                    .points()
                    .any(|point| (point.position_in_world - Vector3::new(x, 3.0, 0.0)).norm() < 20.0)
            );
        }
    }
}

//! The figures kept of a run, how far each may move, and their insta files.

use std::path::Path;

use anyhow::{Context, Result, anyhow};

use crate::replay::{Outcome, Variant};

/// One figure of one run.
#[derive(Clone)]
pub(super) struct Reading {
    /// `<variant>.<figure>`.
    pub(super) key: String,
    pub(super) value: f64,
    tolerance: f64,
}

/// On another processor a match can go the other way, and the filter then keeps other features. So the tolerances
/// are not those of rounding: they grow with the distance driven.
pub(super) fn readings(variant: &Variant, outcome: &Outcome) -> Vec<Reading> {
    let position = |index: usize| outcome.poses[index].world_from_body.translation.vector;
    let count = outcome.poses.len();
    let distance: f64 =
        (10..count).step_by(10).map(|index| (position(index) - position(index - 10)).norm()).sum();
    let near = 0.003 + 3e-4 * distance;
    let (middle, end, covariance) = (position(count / 2), position(count - 1), &outcome.last.covariance);
    let turned = outcome.last.world_from_body.rotation * outcome.poses[0].world_from_body.rotation.inverse();
    let relative = |name, value: f64, floor: f64| (name, value, floor + 0.05 * value);
    let [static_detections, matches, cross_matches, features] = outcome.mean_counts;
    let mut figures = vec![
        ("poses", count as f64, 0.01 * count as f64),
        ("lost", f64::from(outcome.lost), 0.5),
        ("middle_x", middle.x, near),
        ("middle_y", middle.y, near),
        ("end_x", end.x, near),
        ("end_y", end.y, near),
        ("end_z", end.z, 3.0 * near),
        ("turned_deg", turned.scaled_axis().z.to_degrees(), 0.05),
        relative("sigma_horizontal", (covariance[(0, 0)] + covariance[(1, 1)]).sqrt(), 1e-4),
        relative("sigma_yaw_deg", covariance[(5, 5)].sqrt().to_degrees(), 1e-3),
        relative("static_detections", static_detections, 0.05),
        relative("matches", matches, 0.05),
        relative("cross_matches", cross_matches, 0.1),
        relative("features", features, 0.05),
    ];
    match outcome.errors() {
        Some(errors) => {
            figures.extend([
                ("end_error", errors.end_error, near),
                ("ape", errors.ape, near),
                ("ape_planar", errors.ape_planar, near),
            ]);
            figures.extend(errors.rpe_planar.map(|rpe| relative("rpe_planar", rpe, 5e-4)));
        }
        None => figures.push(("loop_gap", outcome.loop_gap(), 3.0 * near)),
    }
    let prefix = variant.name.replace(' ', "_");
    figures
        .into_iter()
        .map(|(name, value, tolerance)| Reading { key: format!("{prefix}.{name}"), value, tolerance })
        .collect()
}

/// A figure then and now. Either is `None` where it did not or does not exist.
pub(super) struct Change {
    pub(super) key: String,
    then: Option<f64>,
    now: Option<f64>,
    tolerance: f64,
}

impl Change {
    fn difference(&self) -> Option<f64> {
        Some(self.now? - self.then?)
    }

    pub(super) fn share_of_tolerance(&self) -> f64 {
        let share = self.difference().map(|difference| difference.abs() / self.tolerance);
        share.filter(|share| !share.is_nan()).unwrap_or(f64::INFINITY)
    }

    pub(super) fn cells(&self) -> [String; 4] {
        [self.then, self.now, self.difference(), Some(self.tolerance)]
            .map(|value| value.map_or("-".into(), |value| format!("{value:.4}")))
    }
}

type Figures = Vec<(String, f64)>;

pub(super) fn changes(stored: &Figures, readings: &[Reading]) -> Vec<Change> {
    let current = readings.iter().map(|Reading { key, value, tolerance }| {
        let then = stored.iter().find(|(stored, _)| stored == key).map(|(_, value)| *value);
        Change { key: key.clone(), then, now: Some(*value), tolerance: *tolerance }
    });
    let gone = stored.iter().filter(|(key, _)| readings.iter().all(|reading| reading.key != *key));
    current
        .chain(gone.map(|(key, value)| Change {
            key: key.clone(),
            then: Some(*value),
            now: None,
            tolerance: 0.0,
        }))
        .collect()
}

pub(super) fn load(path: &Path) -> Result<Option<Figures>> {
    let read = || parse(&insta::Snapshot::from_file(path).map_err(|error| anyhow!("{error}"))?);
    path.exists()
        .then(read)
        .transpose()
        .with_context(|| format!("cannot read the snapshot {}", path.display()))
}

/// Writes what insta would, which it does itself only inside a test.
pub(super) fn store(path: &Path, readings: &[Reading]) -> Result<()> {
    crate::table::write_file(
        path,
        &format!("---\nsource: {}\n---\n{}", file!().replace('\\', "/"), render(readings)),
    )
}

fn render(readings: &[Reading]) -> String {
    readings.iter().map(|reading| format!("{:<28}{:>12.5}\n", reading.key, reading.value)).collect()
}

fn parse(snapshot: &insta::Snapshot) -> Result<Figures> {
    let figure = |line: &str| {
        let (key, value) = line.split_once(' ').unwrap_or((line, ""));
        Ok((
            key.to_owned(),
            value.trim().parse().with_context(|| format!("`{line}` is not a name and a number"))?,
        ))
    };
    snapshot.as_text().context("it is not text")?.to_string().lines().map(figure).collect()
}

/// The same comparison as an insta assertion, so that `cargo test` and `cargo insta review` work too.
#[cfg(test)]
pub(super) fn assert_matches(path: &Path, readings: Vec<Reading>) {
    #[derive(Clone)]
    struct WithinTolerance(Vec<Reading>);

    impl insta::Comparator for WithinTolerance {
        fn matches(&self, stored: &insta::Snapshot, _: &insta::Snapshot) -> bool {
            changes(&parse(stored).unwrap(), &self.0).iter().all(|change| change.share_of_tolerance() <= 1.0)
        }

        fn dyn_clone(&self) -> Box<dyn insta::Comparator> {
            Box::new(self.clone())
        }
    }

    let (name, text) = (path.file_stem().unwrap().to_str().unwrap(), render(&readings));
    insta::with_settings!({
        snapshot_path => path.parent().unwrap(),
        prepend_module_to_snapshot => false,
        omit_expression => true,
        comparator => Box::new(WithinTolerance(readings)),
    }, { insta::assert_snapshot!(name, text) });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_moves_when_it_passes_its_tolerance_appears_vanishes_or_is_nan() {
        let reading = |key: &str, value| Reading { key: key.into(), value, tolerance: 0.1 };
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("case.snap");
        store(&path, &["near", "far", "nan", "gone"].map(|key| reading(key, 1.0))).unwrap();
        let now =
            [reading("near", 1.09), reading("far", 0.89), reading("nan", f64::NAN), reading("new", 1.0)];
        let mut moved = changes(&load(&path).unwrap().unwrap(), &now);
        moved.retain(|change| change.share_of_tolerance() > 1.0);
        assert_eq!(moved.iter().map(|change| &change.key).collect::<Vec<_>>(), ["far", "nan", "new", "gone"]);
    }
}

//! Experiments on recordings that are not the project's.

use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;

use super::{by_variant, end_errors, header, planar_errors};
use crate::recordings::Stored;
use crate::replay::{Outcome, Variant};
use crate::table::Table;

/// Recordings whose names differ only in a final number.
pub(super) struct Group {
    pub(super) name: String,
    members: Vec<String>,
    /// For each variant, its outcome on each member.
    pub(super) columns: Vec<Vec<Outcome>>,
}

impl Group {
    /// Its name, with its size or with what stands in for ground truth.
    pub(super) fn label(&self) -> String {
        match (&self.members[..], self.columns[0][0].comparison.is_some()) {
            ([only], false) => format!("`{only}`, loop gap"),
            ([only], true) => format!("`{only}`"),
            (members, _) => format!("Mean of {} `{}-*`", members.len(), self.name),
        }
    }
}

/// Replays the simulated or the real recordings in `data`.
pub(super) fn groups(data: &Path, simulated: bool, variants: &[Variant]) -> Result<Vec<Group>> {
    let mut recordings = Stored::all_in(data)?;
    recordings.retain(|stored| stored.is_simulated() == simulated);
    eprintln!("{}: {} recordings with {} settings", data.display(), recordings.len(), variants.len());
    let replayed =
        recordings.par_iter().with_max_len(1).map(|stored| stored.replay(variants, |sample| sample));
    let mut outcomes = replayed.collect::<Result<Vec<_>>>()?.into_iter();
    let kind =
        |stored: &Stored| stored.name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-').to_owned();
    let group = |members: &[Stored]| Group {
        name: kind(&members[0]),
        members: members.iter().map(|stored| stored.name.clone()).collect(),
        columns: by_variant(outcomes.by_ref().take(members.len()).collect()),
    };
    Ok(recordings.chunk_by(|a, b| kind(a) == kind(b)).map(group).collect())
}

pub(super) fn tables(data: &Path) -> Result<()> {
    let variants = Variant::presets()?;
    let mut real = Table::new(header(&["Recording"], &variants));
    for group in groups(data, false, &variants)? {
        for (index, name) in group.members.iter().enumerate().filter(|_| group.members.len() > 1) {
            real.row(
                format!("`{name}`"),
                group.columns.iter().map(|outcomes| planar_errors(&outcomes[index..=index])),
            );
        }
        real.row(group.label(), group.columns.iter().map(|outcomes| planar_errors(outcomes)));
    }
    if !real.is_empty() {
        real.publish("real", "Real: planar APE / planar RPE in m. Without ground truth, the distance in m from the first pose to the last.")?;
    }
    let mut simulated = Table::new(header(&["Kind", "Drives"], &variants));
    for group in groups(data, true, &variants)? {
        let cells = group.columns.iter().map(|outcomes| end_errors(outcomes));
        simulated
            .row(format!("`{}`", group.name), [group.members.len().to_string()].into_iter().chain(cells));
    }
    if !simulated.is_empty() {
        simulated.publish(
            "other-simulator",
            "Simulated, by another generator: end error in m, as 63rd percentile / worst.",
        )?;
    }
    Ok(())
}

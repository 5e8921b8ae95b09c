//! One part switched off at a time. The parts come from the settings, so a new switch appears by itself.

use std::path::Path;

use anyhow::Result;
use radodo::odometry::Selection;

use super::outside::{Group, groups};
use super::simulated::{PARKING_RUNS, runs_of, simulate};
use super::{end_errors, percentiles, planar_errors};
use crate::replay::Variant;
use crate::table::Table;

/// An addition is meant for some kinds of drive, and must not harm the others.
const SCENARIOS: [&str; 6] = ["nominal", "miscal", "coarse", "creep", "long", "front"];

pub(super) fn tables(data: Option<&Path>) -> Result<()> {
    let (method, additions) = (method()?, additions()?);
    if let Some(data) = data {
        real(data, "ablation-paper-real", &method)?;
        real(data, "ablation-additions-real", &additions)?;
    }

    let mut table = Table::new(["Settings", "End error"]);
    for (variant, outcomes) in method.iter().zip(simulate("nominal", PARKING_RUNS, &method)?.1) {
        table.row(&variant.name, [percentiles(&outcomes, |errors| Some(errors.end_error))]);
    }
    let caption = format!(
        "Simulated: {PARKING_RUNS} parking manoeuvres. In m, as 63rd percentile / 95th percentile / worst."
    );
    table.publish("ablation-paper-simulated", &caption)?;

    let (mut header, mut columns) = (vec!["Settings".to_owned()], Vec::new());
    for name in SCENARIOS {
        let (drives, outcomes) = simulate(name, runs_of(name)?, &additions)?;
        header.push(format!("`{name}` ({})", drives.len()));
        columns.push(outcomes.iter().map(|outcomes| end_errors(outcomes)).collect::<Vec<_>>());
    }
    let mut table = Table::new(header);
    for (index, variant) in additions.iter().enumerate() {
        table.row(&variant.name, columns.iter().map(|column| column[index].clone()));
    }
    let caption =
        "Simulated: end error in m, as 63rd percentile / worst, with the number of drives in brackets.";
    table.publish("ablation-additions-simulated", caption)
}

fn real(data: &Path, name: &str, variants: &[Variant]) -> Result<()> {
    let groups = groups(data, false, variants)?;
    anyhow::ensure!(!groups.is_empty(), "{} holds no real recording", data.display());
    let mut table = Table::new(["Settings".to_owned()].into_iter().chain(groups.iter().map(Group::label)));
    for (index, variant) in variants.iter().enumerate() {
        table.row(&variant.name, groups.iter().map(|group| planar_errors(&group.columns[index])));
    }
    table.publish(name, "Real: planar APE / planar RPE, or the loop gap, in m.")
}

fn switched_on(variant: &Variant) -> Vec<&'static str> {
    variant.settings.switches().filter_map(|(name, on)| on.then_some(name)).collect()
}

/// The paper's method, without each of its parts, with fewer features, and with simpler ways to choose them.
fn method() -> Result<Vec<Variant>> {
    let paper = Variant::paper();
    let mut variants = vec![paper.clone()];
    for switch in switched_on(&paper) {
        variants.push(paper.without(switch)?);
    }
    for max_features in [25, 12] {
        let mut fewer = Variant { name: format!("{max_features} features"), ..paper.clone() };
        fewer.settings.max_features = max_features;
        variants.push(fewer);
    }
    for (budget, max_features) in [("", paper.settings.max_features), ("12 features, ", 12)] {
        for (rule, selection) in [
            ("selection by strength", Selection::Strength),
            ("selection at random", Selection::Random),
            ("with `shortlist`", Selection::Information),
        ] {
            let mut other = Variant { name: format!("{budget}{rule}"), ..paper.clone() };
            let settings = &mut other.settings;
            (settings.max_features, settings.selection, settings.shortlist) = (max_features, selection, true);
            variants.push(other);
        }
    }
    Ok(variants)
}

/// The default without wheels, which would mask the rest, and that without each addition; then with the wheels.
fn additions() -> Result<Vec<Variant>> {
    let (base, of_paper) = (Variant::no_wheel()?, switched_on(&Variant::paper()));
    let mut variants = vec![base.clone()];
    for switch in switched_on(&base).into_iter().filter(|switch| !of_paper.contains(switch)) {
        variants.push(base.without(switch)?);
    }
    variants.push(Variant { name: "with `wheel`".into(), ..Variant::default() });
    Ok(variants)
}

//! The limits in `xtask/bounds.toml`, which no command rewrites.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use super::snapshot::Reading;

/// By the start of a recording's name, by variant, by figure.
pub(super) struct Bounds(BTreeMap<String, BTreeMap<String, BTreeMap<String, f64>>>);

impl Bounds {
    pub(super) fn load() -> Result<Self> {
        let path = crate::in_checkout("xtask/bounds.toml");
        let read = || anyhow::Ok(Self(toml::from_str(&std::fs::read_to_string(&path)?)?));
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    /// How many bounds apply to a recording, and a line for each that is broken. A loss is one, unless it is allowed.
    pub(super) fn check(&self, name: &str, readings: &[Reading]) -> Result<(usize, Vec<String>)> {
        let sections =
            || self.0.iter().filter(|(start, _)| name.starts_with(*start)).flat_map(|(_, variants)| variants);
        let may_be_lost =
            |variant: &str| sections().any(|(own, limits)| own == variant && limits.contains_key("lost"));
        let lost = readings.iter().filter(|reading| {
            reading.value > 0.0
                && reading.key.strip_suffix(".lost").is_some_and(|variant| !may_be_lost(variant))
        });
        let (mut checked, mut broken) =
            (0, lost.map(|reading| format!("{name}: {}", reading.key)).collect::<Vec<_>>());
        for (variant, limits) in sections() {
            for (figure, limit) in limits {
                let key = format!("{variant}.{figure}");
                let reading = readings.iter().find(|reading| reading.key == key);
                let value = reading
                    .with_context(|| format!("bounds.toml limits {key}, which {name} does not have"))?
                    .value;
                checked += 1;
                if value > *limit || value.is_nan() {
                    broken.push(format!("{name}: {key} is {value:.4}, above its bound of {limit}"));
                }
            }
        }
        Ok((checked, broken))
    }
}

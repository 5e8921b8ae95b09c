//! What `run` and `batch` share: the rig, the settings and a recording's name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use radodo::RunError;
use radodo::io::Recording;
use radodo::odometry::{Settings, SettingsError};
use radodo::report::Summary;

use crate::hosted;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Preset {
    /// The most accurate settings
    Default,
    /// The method of Diener et al. (2025), with our additions switched off
    Paper,
}

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Supplies or replaces the recording's rig
    #[arg(long, value_name = "FILE")]
    pub(crate) rig: Option<PathBuf>,
    /// The settings to start from
    #[arg(long, value_enum, default_value = "default")]
    preset: Preset,
    /// A TOML file of settings that replace the preset's
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Switches a part of the estimator off; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = one_of(Settings::default().switches().map(|(name, _)| name)))]
    without: Vec<String>,
    /// The most features tracked at once [default: 50]
    #[arg(long, value_name = "N")]
    max_features: Option<usize>,
    /// Writes results even where the input checks find a fatal fault
    #[arg(long)]
    pub(crate) despite_faults: bool,
}

/// Takes one of the hyphenated `names`, also with underscores, as files spell them.
pub(crate) fn one_of(names: impl Iterator<Item = impl ToString>) -> impl TypedValueParser<Value = String> {
    let value = |name: String| PossibleValue::new(name.clone()).alias(name.replace('-', "_"));
    PossibleValuesParser::new(names.map(|name| value(name.to_string()))).map(|name| name.replace('_', "-"))
}

impl Options {
    /// [`radodo::run`], or its lenient twin with `--despite-faults`.
    pub(crate) fn run(
        &self,
        recording: &Recording,
        name: &str,
        settings: &Settings,
        folder: &Path,
        bag: bool,
        mut progress: impl FnMut(f64),
    ) -> Result<Summary, RunError> {
        radodo::run_watched(
            recording,
            name,
            settings,
            folder,
            radodo::Extras { despite_faults: self.despite_faults, bag },
            |share, scans, estimator| {
                hosted::keep_scans(scans, estimator);
                share.into_iter().for_each(&mut progress);
            },
        )
    }

    /// The preset, overridden by the file, overridden by the flags.
    pub(crate) fn settings(&self) -> anyhow::Result<Settings> {
        let mut settings = match self.preset {
            Preset::Default => Settings::default(),
            Preset::Paper => Settings::paper(),
        };
        if let Some(path) = &self.config {
            settings = overridden(&settings, &radodo::io::read_text(path)?)
                .with_context(|| path.display().to_string())?;
        }
        for name in &self.without {
            settings.switch_off(name)?;
        }
        settings.max_features = self.max_features.unwrap_or(settings.max_features);
        settings.validate()?;
        Ok(settings)
    }
}

fn overridden(settings: &Settings, toml_text: &str) -> anyhow::Result<Settings> {
    // Read alone first, since only then does an error know its line.
    if let Err(error) = toml::from_str::<Settings>(toml_text)?.validate() {
        let SettingsError::OutOfRange { name, .. } = error else { return Err(error.into()) };
        let values: BTreeMap<String, toml::Spanned<toml::Value>> = toml::from_str(toml_text)?;
        let start = values.get(name).map_or(0, |value| value.span().start);
        anyhow::bail!(
            "line {}: {error}",
            1 + toml_text.bytes().take(start).filter(|byte| *byte == b'\n').count()
        );
    }
    let mut table = toml::Table::try_from(settings)?;
    table.extend(toml_text.parse::<toml::Table>()?);
    Ok(table.try_into()?)
}

/// The parts of a recording's absolute path, without a file's extension. The last is its name.
pub(crate) fn name_parts(recording: &Path) -> Vec<String> {
    // A link keeps its own name, but `..` has none until it is resolved.
    let full = if recording.file_name().is_some() {
        std::path::absolute(recording)
    } else {
        recording.canonicalize()
    };
    let mut full = full.unwrap_or_else(|_| recording.to_owned());
    if full.is_file() {
        full.set_extension("");
    }
    let parts = full.components().filter_map(|part| match part {
        std::path::Component::Normal(name) => Some(name.to_string_lossy().into_owned()),
        _ => None,
    });
    parts.collect()
}

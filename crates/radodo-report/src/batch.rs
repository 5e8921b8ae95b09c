//! The tables of many runs.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use radodo_metrics::{Errors, Measure, Spread};
use radodo_odometry::Settings;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::read_json;
use crate::page::batch_page;
use crate::staging::Staging;
use crate::{Error, Shard, Summary};

/// How a recording of a batch fared. It prints in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// It ran to its end.
    Done,
    /// It ran to its end, but the estimate was lost and not regained. Its errors count in the table.
    Lost,
    /// It gave no results.
    Failed,
}

/// One recording's row in a [`Batch`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BatchRun {
    pub(crate) name: String,
    pub(crate) outcome: Outcome,
    pub(crate) problem: Option<String>,
    /// The summary's doubts and warnings. An older shard lacks them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) to_check: Vec<String>,
    pub(crate) scans: Option<usize>,
    pub(crate) distance: Option<f64>,
    estimator_seconds: Option<f64>,
    pub(crate) errors: Option<Errors>,
}

impl BatchRun {
    /// The row of the recording `name`, from its summary or from why it has none.
    pub fn new(name: &str, result: Result<&Summary, &str>) -> Self {
        let (outcome, problem) = match result.map(|summary| &summary.lost) {
            Ok(None) => (Outcome::Done, None),
            Ok(Some(lost)) => (Outcome::Lost, Some(lost.to_string())),
            Err(cause) => (Outcome::Failed, Some(cause.to_owned())),
        };
        let summary = result.ok();
        Self {
            name: name.to_owned(),
            outcome,
            problem,
            to_check: summary.into_iter().flat_map(Summary::points_to_check).cloned().collect(),
            scans: summary.map(|summary| summary.scans),
            distance: summary.map(|summary| summary.distance),
            estimator_seconds: summary.map(|summary| summary.estimator_seconds),
            errors: summary.and_then(|summary| summary.errors),
        }
    }
}

/// The results of many recordings under one set of settings. It prints as the table of their errors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Batch {
    shard: Option<Shard>,
    /// How many the whole batch has, of which a shard holds some.
    recordings: usize,
    settings: Value,
    /// In order of name.
    pub(crate) runs: Vec<BatchRun>,
}

impl Batch {
    /// The batch of `runs`.
    pub fn new(settings: &Settings, mut runs: Vec<BatchRun>) -> Self {
        runs.sort_by(|a, b| a.name.cmp(&b.name));
        Self { shard: None, recordings: runs.len(), settings: json!(settings), runs }
    }

    /// The same runs as one shard of a batch that has `recordings` in all.
    #[must_use]
    pub fn into_shard(self, shard: Shard, recordings: usize) -> Self {
        Self { shard: Some(shard), recordings, ..self }
    }

    /// Joins shards. Each path is a shard's `batch.I-of-N.json`, or a folder with such files.
    ///
    /// It refuses unless all `N` are there, each once, and ran with the same settings and list of recordings.
    pub fn merge(paths: &[impl AsRef<Path>]) -> Result<Self, Error> {
        let mut shards = BTreeMap::new();
        for path in paths {
            for file in shard_files(path.as_ref())? {
                let part: Self = read_json(&file)?;
                let shard =
                    part.shard.ok_or_else(|| Error::Shards(format!("{} is not a shard", file.display())))?;
                if shards.insert((shard.count, shard.number), part).is_some() {
                    return Err(Error::Shards(format!("shard {shard} is given twice")));
                }
            }
        }
        let refuse = |cause: String| Err(Error::Shards(cause));
        let Some((&(count, _), first)) = shards.first_key_value() else {
            return refuse("none is given".to_owned());
        };
        if let Some((other, _)) = shards.keys().find(|(other, _)| *other != count) {
            return refuse(format!("some are of {count} shards and some of {other}"));
        }
        if let Some(missing) = (1..=count).find(|&number| !shards.contains_key(&(count, number))) {
            return refuse(format!(
                "shard {missing}/{count} is missing ({} of {count} are there)",
                shards.len()
            ));
        }
        let settings = first.settings.clone();
        if let Some(((_, number), _)) = shards.iter().find(|(_, part)| part.settings != settings) {
            return refuse(format!("shards 1/{count} and {number}/{count} ran with different settings"));
        }
        let totals: Vec<_> = shards.values().map(|part| part.recordings).collect();
        let mut runs: Vec<_> = shards.into_values().flat_map(|part| part.runs).collect();
        runs.sort_by(|a, b| a.name.cmp(&b.name));
        runs.dedup_by(|a, b| a.name == b.name);
        if totals.iter().any(|&total| total != runs.len()) {
            return refuse("their jobs were not all given the same recordings".to_owned());
        }
        Ok(Self { shard: None, recordings: runs.len(), settings, runs })
    }

    /// How many recordings had `outcome`.
    pub fn count(&self, outcome: Outcome) -> usize {
        self.runs.iter().filter(|run| run.outcome == outcome).count()
    }

    /// Writes `batch.json`, `batch.csv`, `runs.csv` and `report.html`. A shard's names have `.I-of-N` before the
    /// extension, so that shards can share `folder`.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        #[derive(Serialize)]
        struct Stored<'a> {
            radodo_version: &'a str,
            table: BTreeMap<&'a str, Spread>,
            #[serde(flatten)]
            batch: &'a Batch,
        }
        let table = self.table().into_iter().map(|(measure, spread)| (measure.key, spread)).collect();
        let stored = Stored { radodo_version: env!("CARGO_PKG_VERSION"), table, batch: self };
        let tag =
            self.shard.map(|Shard { number, count }| format!(".{number}-of-{count}")).unwrap_or_default();
        let staging = Staging::new(folder.as_ref(), &tag)?;
        let files = [
            staging.file(&format!("batch{tag}.csv"), &self.table_csv())?,
            staging.file(&format!("runs{tag}.csv"), &self.runs_csv())?,
            staging.file(&format!("report{tag}.html"), &batch_page(self))?,
            staging.json(&format!("batch{tag}.json"), &stored)?,
        ];
        staging.commit(files)
    }

    /// The runs that are done, but have points to check.
    pub(crate) fn doubtful(&self) -> impl Iterator<Item = &BatchRun> {
        self.runs.iter().filter(|run| run.outcome == Outcome::Done && !run.to_check.is_empty())
    }

    pub(crate) fn scored(&self) -> impl Iterator<Item = (&BatchRun, &Errors)> {
        self.runs.iter().filter_map(|run| Some((run, run.errors.as_ref()?)))
    }

    pub(crate) fn spread(&self, key: &str) -> Option<Spread> {
        Spread::of(self.scored().filter_map(|(_, errors)| value_of(errors, key)))
    }

    /// Each measure that some run has, with its spread.
    pub(crate) fn table(&self) -> Vec<(Measure, Spread)> {
        let fullest = self.scored().max_by_key(|(_, errors)| errors.measures().count());
        let measures = fullest.into_iter().flat_map(|(_, errors)| errors.measures());
        measures.filter_map(|measure| Some((measure, self.spread(measure.key)?))).collect()
    }

    fn table_csv(&self) -> String {
        let rows = self.table().into_iter().map(
            |(Measure { key, unit, .. }, Spread { runs, mean, p63, p95, max, .. })| {
                format!("{key},{unit},{runs},{p63},{p95},{max},{mean}\n")
            },
        );
        format!("measure,unit,runs,p63,p95,max,mean\n{}", rows.collect::<String>())
    }

    fn runs_csv(&self) -> String {
        let keys: Vec<_> = self.table().into_iter().map(|(measure, _)| measure.key).collect();
        // Measures newer than the first release follow `problem`, so that it keeps its place.
        let place = keys.iter().position(|&key| key == "drift").unwrap_or(keys.len());
        let line = |first: &str, measures: Vec<String>, problem: &str| {
            format!("{first}{},{problem}{}\n", measures[..place].concat(), measures[place..].concat())
        };
        let headings = keys.iter().map(|key| format!(",{key}")).collect();
        let mut csv = line("name,outcome,scans,distance,estimator_seconds", headings, "problem");
        for run in &self.runs {
            let facts =
                [number_cell(run.scans), number_cell(run.distance), number_cell(run.estimator_seconds)]
                    .concat();
            let measures =
                keys.iter().map(|key| number_cell(run.errors.and_then(|errors| value_of(&errors, key))));
            let first = format!("{},{}{facts}", text_cell(&run.name), run.outcome);
            csv += &line(&first, measures.collect(), &text_cell(run.problem.as_deref().unwrap_or("")));
        }
        csv
    }
}

fn value_of(errors: &Errors, key: &str) -> Option<f64> {
    errors.measures().find(|measure| measure.key == key)?.value
}

/// A cell with the comma before it.
fn number_cell(number: Option<impl Display>) -> String {
    number.map_or(",".to_owned(), |number| format!(",{number}"))
}

/// Quoted where need be, and led by an apostrophe where a spreadsheet would take it for a formula.
fn text_cell(text: &str) -> String {
    let formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let guard = if formula { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

fn shard_files(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|source| Error::Read { path: path.to_owned(), source })?;
    files.retain(|file| {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        name.starts_with("batch.") && name.contains("-of-") && name.ends_with(".json")
    });
    if files.is_empty() {
        return Err(Error::Shards(format!("{} holds no batch.I-of-N.json", path.display())));
    }
    Ok(files)
}

impl Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Done => "done",
            Self::Lost => "lost",
            Self::Failed => "failed",
        })
    }
}

impl Display for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.runs.iter().map(|run| run.name.chars().count()).fold("recording".len(), usize::max);
        let headings =
            ["end error", "traj. error", "planar APE", "planar RPE"].map(|heading| format!("{heading:>13}"));
        writeln!(f, "{:width$}  outcome{}  (m)", "recording", headings.concat())?;
        for run in &self.runs {
            let cells = ["end_error", "trajectory_error", "ape_planar", "rpe_planar"].map(|key| {
                let value = run.errors.and_then(|errors| value_of(&errors, key));
                value.map_or(format!("{:>13}", "-"), |value| format!("{value:13.4}"))
            });
            writeln!(f, "{:width$}  {:7}{}", run.name, run.outcome, cells.concat())?;
        }
        let [done, lost, failed] =
            [Outcome::Done, Outcome::Lost, Outcome::Failed].map(|outcome| self.count(outcome));
        write!(
            f,
            "\n{done} done, {lost} lost, {failed} failed; {} scored against ground truth",
            self.scored().count()
        )?;
        if let doubtful @ 1.. = self.doubtful().count() {
            write!(f, "\n{doubtful} of those done with points to check, which the report lists")?;
        }
        if self.scored().next().is_some() {
            write!(f, "\n\n{:18}{:>10}{:>10}{:>10}{:>10}  (m)", "", "63rd", "95th", "max", "mean")?;
        }
        for key in ["end_error", "trajectory_error", "ape_planar", "rpe_planar"] {
            if let Some(Spread { mean, p63, p95, max, .. }) = self.spread(key) {
                write!(f, "\n{key:18}{p63:10.4}{p95:10.4}{max:10.4}{mean:10.4}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::text_cell;

    #[test]
    fn names_stay_text_in_a_spreadsheet() {
        for (name, cell) in [
            ("drive-1", "drive-1"),
            ("=1+1", "'=1+1"),
            (" @a", "' @a"),
            ("-a,\"b\"", "\"'-a,\"\"b\"\"\""),
            ("a;=b\n", "\"a;=b\n\""),
        ] {
            assert_eq!(text_cell(name), cell);
        }
    }
}

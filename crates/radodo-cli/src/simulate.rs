//! `radodo simulate`: a seeded recording with ground truth.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use clap::builder::TypedValueParser;
use radodo::io::{AtomicFile, Recording};
use radodo::sim::{Drive, Effect, Manoeuvre, RadarLayout, Scenario};

use crate::occupied::{TRUE_RIG, recording_files};
use crate::options::one_of;
use crate::{Status, terminal};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Radars {
    /// One at each corner
    Corners,
    /// One in the front bumper
    Front,
}

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Picks the drive; the same seed and options give the same recording
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The recording folder to write
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The kind of drive
    #[arg(long, value_name = "NAME", default_value = "nominal", value_parser = one_of(Scenario::names()))]
    scenario: String,
    /// Drives this many laps of about 135 m in place of the scenario's manoeuvre
    #[arg(long, value_name = "N", conflicts_with = "rest")]
    laps: Option<u32>,
    /// Stands still for this long in place of the scenario's manoeuvre
    #[arg(long, value_name = "SECONDS")]
    rest: Option<f64>,
    /// Where the radars sit, in place of the scenario's layout
    #[arg(long, value_enum)]
    radars: Option<Radars>,
    /// Scans a second, of each radar [default: 20]
    #[arg(long, value_name = "HZ")]
    scan_rate: Option<f64>,
    /// The most detections in a scan [default: 256]
    #[arg(long, value_name = "N")]
    max_detections: Option<usize>,
    /// Switches every effect off, but for those named by --with
    #[arg(long)]
    white_noise: bool,
    /// Switches an effect on; may be repeated
    #[arg(long, value_name = "EFFECT", value_delimiter = ',', value_parser = effect())]
    with: Vec<Effect>,
    /// Switches any of the same effects off; may be repeated
    #[arg(long, value_name = "EFFECT", value_delimiter = ',', value_parser = effect(), hide_possible_values = true)]
    without: Vec<Effect>,
}

fn effect() -> impl TypedValueParser<Value = Effect> {
    one_of(Effect::all()).try_map(|name| name.parse::<Effect>())
}

impl Args {
    fn scenario(&self) -> anyhow::Result<Scenario> {
        if let Some(effect) = self.with.iter().find(|effect| self.without.contains(effect)) {
            anyhow::bail!("`{effect}` is named by both --with and --without");
        }
        let mut scenario = Scenario::named(&self.scenario)?;
        scenario.manoeuvre =
            self.laps.map(Manoeuvre::Laps).or(self.rest.map(Manoeuvre::Rest)).unwrap_or(scenario.manoeuvre);
        scenario.radars = match self.radars {
            Some(Radars::Corners) => RadarLayout::Corners,
            Some(Radars::Front) => RadarLayout::Front,
            None => scenario.radars,
        };
        scenario.scan_rate = self.scan_rate.unwrap_or(scenario.scan_rate);
        scenario.max_detections = self.max_detections.unwrap_or(scenario.max_detections);
        if self.white_noise {
            scenario = scenario.white_noise_only();
        }
        let scenario = self.with.iter().copied().fold(scenario, Scenario::with);
        Ok(self.without.iter().copied().fold(scenario, Scenario::without))
    }
}

pub(crate) fn execute(args: &Args) -> anyhow::Result<Status> {
    let drive = Drive::new(&args.scenario()?, args.seed)?;
    if !recording_files(&args.out).is_empty() && !args.out.join(TRUE_RIG).exists() {
        anyhow::bail!("{} holds a recording that was not simulated; write elsewhere", args.out.display());
    }
    let progress = terminal::progress();
    let samples = drive
        .samples()
        .inspect(|sample| progress(sample.stamp().seconds_since(drive.start()) / drive.duration()));
    let ground_truth: Vec<_> = drive.ground_truth().collect();
    radodo::io::write_folder(&args.out, drive.rig(), samples.map(Ok), Some(&ground_truth))?;
    drop(progress);

    let Args { scenario, seed, out, .. } = args;
    let true_rig = Recording::open(out, None)?.rig_toml(drive.true_rig());
    let mut file = AtomicFile::create(out.join(TRUE_RIG))?;
    write!(
        file,
        "# The real rig of this simulated drive. The tyre scale is {}.\n\n{true_rig}",
        drive.tyre_scale()
    )
    .with_context(|| format!("cannot write into {}", out.display()))?;
    file.commit()?;
    terminal::print(format_args!(
        "Wrote {}: simulated, {scenario}, seed {seed}, {:.1} s",
        out.display(),
        drive.duration()
    ))?;
    Ok(Status::Done)
}

//! `radodo check`: what a recording holds and what is wrong with it.

use std::path::PathBuf;

use radodo::check::{Checker, Report, Stream};
use radodo::io::{self, Recording, Warning};
use serde_json::json;

use crate::{Status, terminal};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A recording folder, a packed .rdo, a ROS 1 or ROS 2 bag, or a SNAIL or HeRCULES sequence
    recording: PathBuf,
    /// Supplies or replaces the rig
    #[arg(long, value_name = "FILE")]
    rig: Option<PathBuf>,
    /// Prints JSON in place of text
    #[arg(long)]
    json: bool,
}

struct Outcome {
    kind: String,
    report: Report,
    true_poses: usize,
    warnings: Vec<Warning>,
}

pub(crate) fn execute(args: &Args) -> anyhow::Result<Status> {
    let outcome = match examine(args) {
        Ok(outcome) => outcome,
        Err(error) => {
            let suggested_rig = error.suggested_rig();
            if args.json {
                let failure =
                    json!({ "fatal": true, "error": error.to_string(), "suggested_rig": suggested_rig });
                terminal::print(format_args!("{failure:#}"))?;
            } else if let Some(rig) = suggested_rig {
                terminal::print(rig.trim_end())?;
            }
            return Err(error.into());
        }
    };
    terminal::print(if args.json { format!("{:#}", outcome.json()) } else { outcome.text(args) })?;
    Ok(if outcome.report.is_fatal() { Status::BadInput } else { Status::Done })
}

fn examine(args: &Args) -> Result<Outcome, io::Error> {
    let recording = Recording::open(&args.recording, args.rig.as_deref())?;
    let mut checker = Checker::new(recording.rig());
    let mut samples = recording.samples()?;
    for sample in with_progress(&mut samples) {
        checker.push(&sample?);
    }
    let truth = recording.ground_truth()?.unwrap_or_default();
    Ok(Outcome {
        kind: recording.kind().to_owned(),
        report: checker.finish(),
        true_poses: truth.poses.len(),
        warnings: [samples.warnings(), truth.warnings].concat(),
    })
}

/// The samples, with a progress bar for as long as they are being read.
pub(crate) fn with_progress(
    samples: &mut io::Samples,
) -> impl Iterator<Item = Result<radodo::sensors::Sample, io::Error>> {
    let progress = terminal::progress();
    (0_u64..).map_while(move |count| {
        if count % 256 == 0 {
            progress(samples.progress());
        }
        samples.next()
    })
}

impl Outcome {
    fn json(&self) -> serde_json::Value {
        json!({
            "kind": self.kind,
            "fatal": self.report.is_fatal(),
            "streams": self.report.streams,
            "ground_truth_poses": self.true_poses,
            "findings": self.report.findings,
            "warnings": self.warnings.iter().map(ToString::to_string).collect::<Vec<_>>(),
        })
    }

    fn text(&self, args: &Args) -> String {
        let Report { streams, findings, .. } = &self.report;
        let width =
            streams.iter().map(|stream| stream.sensor.chars().count()).fold("Stream".len(), usize::max);
        let origin = streams.first().map_or(0.0, |imu| imu.start);
        let mut lines = vec![format!("{}: {}\n", args.recording.display(), self.kind)];
        lines.push(format!("{:width$}  Samples  Rate Hz  Starts s   Lasts s  Gaps", "Stream"));
        lines.extend(streams.iter().map(|stream| stream_row(stream, width, origin)));
        if self.true_poses > 0 {
            lines.push(format!("Ground truth has {} poses.", self.true_poses));
        }
        lines.push("\nMountings, from the IMU".to_owned());
        for Stream { sensor, mounting, detections_per_scan, .. } in streams {
            let detections = detections_per_scan.unwrap_or(0.0);
            lines.extend(
                mounting
                    .as_ref()
                    .map(|words| format!("{sensor:width$}  {words}; {detections:.0} detections a scan")),
            );
        }
        lines.push(String::new());
        lines.extend(
            findings.iter().map(|finding| {
                format!("{}: {finding}", if finding.is_fatal() { "fatal" } else { "warning" })
            }),
        );
        lines.extend(self.warnings.iter().map(|warning| format!("warning: {warning}")));
        lines.push(self.verdict());
        lines.join("\n")
    }

    fn verdict(&self) -> String {
        let unconfirmed = self.report.streams.iter().filter(|stream| stream.confirmed == Some(false));
        let unconfirmed: Vec<_> = unconfirmed.map(|stream| stream.sensor.as_str()).collect();
        if self.report.is_fatal() {
            "This recording cannot be run as it is.".to_owned()
        } else if unconfirmed.is_empty() {
            "Ready to run: the radars' motion agrees with the IMU's.".to_owned()
        } else {
            let cause = match self.report.findings.is_empty() {
                true => "there is too little of it, or the fit is loose",
                false => "see the warnings above",
            };
            format!("Ready to run, though the motion does not confirm {}: {cause}.", unconfirmed.join(", "))
        }
    }
}

fn stream_row(stream: &Stream, width: usize, origin: f64) -> String {
    let Stream { sensor, samples, duration, longest_interval, .. } = stream;
    let rate = stream.rate.map_or("-".to_owned(), |rate| format!("{rate:.1}"));
    let gaps = match stream.gaps {
        0 => "none".to_owned(),
        count => format!("{count}, up to {longest_interval:.2} s"),
    };
    format!("{sensor:width$}  {samples:7}  {rate:>7}  {:8.2}  {duration:8.2}  {gaps}", stream.start - origin)
}

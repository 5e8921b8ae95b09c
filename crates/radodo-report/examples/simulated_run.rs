//! Writes the results of a simulated drive into the folder named on the command line.

use std::time::{Duration, Instant};

use radodo_odometry::{Estimator, Settings};
use radodo_report::RunWriter;
use radodo_sim::{Drive, Scenario};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args_os().nth(1).unwrap_or_else(|| "out".into());
    let (drive, settings) = (Drive::new(&Scenario::default(), 1)?, Settings::default());
    let mut estimator = Estimator::new(drive.rig(), &settings)?;
    let mut writer = RunWriter::new(folder, "simulated", drive.rig(), &settings)?;
    writer.score_against(drive.ground_truth());

    let mut spent = Duration::ZERO;
    for sample in drive.samples() {
        let start = Instant::now();
        let scans = estimator.push(&sample)?;
        spent += start.elapsed();
        writer.add(scans)?;
        writer.observe(&estimator);
    }
    writer.add(estimator.finish())?;

    // The rig's file format belongs to radodo-io, which this example does without.
    println!("{}", writer.finish(&estimator, spent, "")?);
    Ok(())
}

//! Counts what the radars deliver in each named scenario.

use radodo_sensors::Sample;
use radodo_sim::{Drive, Scenario, ScenarioError};

fn main() -> Result<(), ScenarioError> {
    println!("{:<14}{:>9}{:>8}{:>19}", "scenario", "seconds", "scans", "detections a scan");
    for name in Scenario::names() {
        let drive = Drive::new(&Scenario::named(name)?, 1)?;
        let (mut scans, mut detections) = (0, 0);
        for sample in drive.samples() {
            if let Sample::Scan(scan) = sample {
                scans += 1;
                detections += scan.detections.len();
            }
        }
        println!("{name:<14}{:>9.1}{scans:>8}{:>19}", drive.duration(), detections / scans);
    }
    Ok(())
}

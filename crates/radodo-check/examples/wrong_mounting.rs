//! Checks a simulated drive against a rig in which two radars have each other's rotation.

use radodo_check::Checker;
use radodo_sim::{Drive, Scenario, ScenarioError};

fn main() -> Result<(), ScenarioError> {
    let drive = Drive::new(&Scenario::default(), 3)?;
    let mut rig = drive.rig().clone();
    rig.radars[0].body_from_radar.rotation = drive.rig().radars[1].body_from_radar.rotation;
    rig.radars[1].body_from_radar.rotation = drive.rig().radars[0].body_from_radar.rotation;

    let mut checker = Checker::new(&rig);
    drive.samples().for_each(|sample| checker.push(&sample));
    for finding in checker.finish().findings {
        println!("{finding}");
    }
    Ok(())
}

//! Writes the bag of a radar that stands still into memory, and prints its `metadata.yaml`.

use std::io::Cursor;

use nalgebra::Vector3;
use radodo_geometry::{Pose, Stamp};
use radodo_odometry::{Estimator, Settings};
use radodo_sensors::{ImuSample, Radar, Rig, Sample, Scan};
use radodo_topics::BagWriter;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rig = Rig::new(vec![Radar::new("front", Pose::identity())]);
    let mut estimator = Estimator::new(&rig, &Settings::default())?;
    let mut bag = BagWriter::new(Cursor::new(Vec::new()), &rig)?;
    for stamp in (0..200).map(|tick| Stamp::from_nanos(tick * 10_000_000)) {
        let imu = ImuSample::new(stamp, Vector3::z() * 9.81, Vector3::zeros());
        for sample in [Sample::Imu(imu), Sample::Scan(Scan::new(stamp, 0, Vec::new()))] {
            let scans = estimator.push(&sample)?.to_vec();
            bag.follow(&estimator, &scans)?;
        }
    }
    print!("{}", bag.finish(&estimator, "parked.mcap")?);
    Ok(())
}

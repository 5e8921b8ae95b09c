//! Writes `fixtures/`: simulated drives, thinned until they are small enough to keep in the repository.

use std::fs;

use anyhow::Result;
use radodo::geometry::{Pose, Stamp, StampedPose};
use radodo::sensors::Sample;
use radodo::sim::{Drive, Effect, Manoeuvre, RadarLayout, Scenario};

/// Each fixture's name, scenario and seed.
fn fixtures() -> Result<[(&'static str, Scenario, u64); 4]> {
    let thinned = |name, scan_rate, max_detections| -> Result<Scenario> {
        let mut scenario = Scenario::named(name)?;
        (scenario.scan_rate, scenario.max_detections) = (scan_rate, max_detections);
        Ok(scenario)
    };
    let mut front = thinned("turned-imu", 10.0, 48)?.with(Effect::RollingStart);
    (front.manoeuvre, front.radars) = (Manoeuvre::Ramp, RadarLayout::Front);
    let mut coarse = thinned("coarse", 6.0, 32)?.with(Effect::RadarPause).with(Effect::LostScans);
    coarse.manoeuvre = Manoeuvre::Parallel;
    Ok([
        ("parking", thinned("perpendicular", 8.0, 48)?, 3),
        ("miscal", thinned("miscal", 6.0, 40)?, 5),
        ("coarse", coarse, 6),
        ("front", front, 1),
    ])
}

pub(crate) fn write() -> Result<()> {
    let staging = tempfile::tempdir_in(crate::in_checkout("fixtures"))?;
    for (name, scenario, seed) in fixtures()? {
        let drive = Drive::new(&scenario, seed)?;
        // Short stamps, fewer poses and fewer digits save a third of the bytes.
        let shorten = |stamp: &mut Stamp| {
            *stamp = Stamp::default().plus_seconds(100.0 + stamp.seconds_since(drive.start()))
        };
        let samples = drive.samples().map(|mut sample| {
            match &mut sample {
                Sample::Imu(imu) => shorten(&mut imu.stamp),
                Sample::Scan(scan) => shorten(&mut scan.stamp),
                Sample::Wheel(wheel) => shorten(&mut wheel.stamp),
                _ => {}
            }
            Ok(sample)
        });
        let mut truth: Vec<StampedPose> = drive.ground_truth().step_by(2).collect();
        for pose in &mut truth {
            shorten(&mut pose.stamp);
            let shift = pose.world_from_body.translation.vector.map(|value| (value * 1e5).round() / 1e5);
            pose.world_from_body = Pose::from_parts(shift.into(), pose.world_from_body.rotation);
        }
        let (new, folder) = (staging.path().join(name), crate::in_checkout("fixtures").join(name));
        radodo::io::write_folder(&new, drive.rig(), samples, Some(&truth))?;
        if folder.exists() {
            fs::rename(&folder, new.with_extension("old"))?;
        }
        fs::rename(new, &folder)?;
        println!("wrote {}: {:.1} s", folder.display(), drive.duration());
    }
    Ok(())
}

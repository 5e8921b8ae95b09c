//! Errors that no result shows by itself are put into a simulated drive, and looked for in the filter.

use nalgebra::Vector3;
use radodo_sensors::{Sample, Scan};
use radodo_sim::{Drive, Scenario};

use crate::sequencer::Sequencer;
use crate::settings::Settings;
use crate::state::Belief;

fn belief_after(drive: &Drive, spoil: impl Fn(&mut Sample)) -> Belief {
    let mut sequencer = Sequencer::new(drive.rig(), &Settings::default()).unwrap();
    for mut sample in drive.samples() {
        spoil(&mut sample);
        sequencer.push(&sample).unwrap();
    }
    sequencer.pipeline.belief
}

/// Makes each Doppler that of a radar whose velocity vectors are `lag` seconds older than its positions.
fn delay_doppler(drive: &Drive, scan: &mut Scan, lag: f64) {
    let mounting = drive.true_rig().radars[scan.radar].body_from_radar;
    let world_from_radar =
        |delay: f64| drive.truth_at(scan.stamp.plus_seconds(-delay)).world_from_body * mounting;
    let poses = [0.0, -1e-3, 1e-3, lag - 1e-3, lag + 1e-3].map(world_from_radar);
    for seen in &mut scan.detections {
        let direction = seen.direction_in_radar();
        let in_world = poses[0].transform_point(&(direction * seen.range).into());
        let place = |pose: usize| poses[pose].inverse_transform_point(&in_world).coords;
        let velocity = |later: usize| -> Vector3<f64> { (place(later) - place(later + 1)) / 2e-3 };
        seen.doppler += direction.dot(&(velocity(3) - velocity(1)));
    }
}

#[test]
fn a_known_doppler_lag_is_recovered() {
    let drive = Drive::new(&Scenario::named("long").unwrap(), 1).unwrap();
    for lag in [0.0, 0.03] {
        let belief = belief_after(&drive, |sample| {
            if let Sample::Scan(scan) = sample {
                delay_doppler(&drive, scan, lag);
            }
        });
        for mounting in &belief.mountings {
            assert!((mounting.doppler_lag - lag).abs() < 0.005, "{} for {lag}", mounting.doppler_lag);
        }
    }
}

#[test]
fn a_known_gyro_scale_is_recovered_within_its_prior_and_far_outside() {
    let drive = Drive::new(&Scenario::named("long").unwrap(), 1).unwrap();
    let gain = |factor: f64| {
        let spoil = |sample: &mut Sample| {
            if let Sample::Imu(imu) = sample {
                imu.angular_rate *= factor;
            }
        };
        1.0 + belief_after(&drive, spoil).gyro_scale
    };
    // The simulated gyro has a small error of its own.
    let own = gain(1.0);
    for factor in [1.008, 0.87] {
        let left = gain(factor) * factor / own - 1.0;
        assert!(left.abs() < 0.001, "{left} is left of {factor}");
    }
}

//! The paper's feature management against simpler ones.

use radodo_odometry::{Selection, Settings};

use crate::{Run, drive};

#[test]
fn with_twelve_features_information_beats_strength_and_chance() {
    let mut totals = [0.0; 3];
    // The mean of half as many drives is uncertain by a tenth.
    for seed in 0..120 {
        let drive = drive("nominal", seed);
        let samples: Vec<_> = drive.samples().collect();
        for (total, selection) in
            totals.iter_mut().zip([Selection::Information, Selection::Strength, Selection::Random])
        {
            let mut settings = Settings::paper();
            (settings.max_features, settings.selection) = (12, selection);
            *total += Run::replay(drive.rig(), &settings, samples.iter().cloned()).errors(&drive).end_error;
        }
    }
    let [information, strength, random] = totals;
    println!("{:.2} of strength, {:.2} of chance", information / strength, information / random);
    assert!(information <= 0.8 * strength.min(random));
}

#[test]
fn a_start_at_rest_is_not_taken_for_a_climb() {
    // Here a climb of 19 m/s fits as many places of the first scan as rest does.
    let run = Run::of(&drive("nominal", 55), &Settings::paper());
    assert!(run.states.iter().all(|state| state.velocity_in_body.z.abs() < 1.0));
}

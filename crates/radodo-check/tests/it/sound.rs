//! Drives as the simulator makes them: nothing is fatal, and nothing is said that is not so.

use radodo_check::{Checker, Fault, Finding};
use radodo_sim::{Drive, Scenario};

/// Whether `scenario` really has what `finding` warns of.
fn is_true_of(scenario: &str, finding: &Finding) -> bool {
    let has = match scenario {
        "dropout" | "imu-gap" => Some(Fault::Gap),
        _ => None,
    };
    !finding.is_fatal() && has == Some(finding.fault)
}

fn assert_sound(seeds: std::ops::Range<u64>) {
    let mut untrue = Vec::new();
    for (name, seed) in Scenario::names().flat_map(|name| seeds.clone().map(move |seed| (name, seed))) {
        let drive = Drive::new(&Scenario::named(name).unwrap(), seed).unwrap();
        let mut checker = Checker::new(drive.rig());
        drive.samples().for_each(|sample| checker.push(&sample));
        let findings = checker.finish().findings.into_iter().filter(|finding| !is_true_of(name, finding));
        untrue.extend(findings.map(|finding| format!("{name} {seed}: {finding}")));
    }
    assert!(untrue.is_empty(), "{untrue:#?}");
}

#[test]
fn no_scenario_has_a_sound_sensor_blamed() {
    assert_sound(0..1);
}

#[test]
#[ignore = "takes minutes"]
fn nor_do_two_hundred_further_drives() {
    assert_sound(1..12);
}

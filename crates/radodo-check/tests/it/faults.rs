//! Faults that the estimator copes with: none is fatal, and none is blamed on a sound sensor.

use radodo_check::{Fault, Finding};

use crate::input::Input;

#[test]
fn a_fault_is_named_by_warnings_and_nothing_else_is_blamed() {
    let input = Input::simulated("nominal", 1);
    for (change, fault, words) in [
        ("bursts:4", Fault::Stamps, "batches of about 4"),
        ("shared-stamps:8", Fault::Stamps, "batches of about 8"),
        ("clock-step:-1", Fault::Stamps, "steps back by 1.00 s, 7.5 s after"),
        ("clock-step:0.2", Fault::Stamps, "steps ahead by 0.20 s"),
        ("clock-step:3e8", Fault::Stamps, "steps ahead by 300000000.00 s"),
        ("imu-strays:1000", Fault::Stamps, "steps once more"),
        ("imu-strays:2", Fault::Stamps, "steps once more"),
        ("one-stray:0.7", Fault::Stamps, "one stamp is 0.70 s ahead of its neighbours"),
        ("imu-step:100,sorted", Fault::Stamps, "steps ahead by 100.00 s"),
        ("imu-every:10", Fault::Rate, "10.000 Hz"),
        ("frozen-imu:2", Fault::ImuReadings, "repeats one reading for 2.0 s"),
        ("planar-imu,no-wheel", Fault::ImuReadings, "constant in az, gx, gy"),
        ("rattle:5", Fault::ImuReadings, "shakes"),
        ("gyro-bias:7", Fault::ImuReadings, "offset of about 8."),
        ("gyro-scale:0.8", Fault::ImuReadings, "times the turn"),
        ("bins:0.6,no-wheel", Fault::DopplerSteps, "steps of 0.60 m/s"),
        ("jam:0", Fault::NotDoppler, "fits a static world in only"),
        ("unsigned", Fault::WheelSpeed, "positive in reverse"),
        ("axis-off:8", Fault::VehicleForward, "8° off"),
    ] {
        let findings = input.with(change).findings();
        let is_named = |finding: &Finding| {
            !finding.is_fatal() && finding.fault == fault && finding.message.contains(words)
        };
        assert!(!findings.is_empty() && findings.iter().all(is_named), "{change}: {findings:#?}");
    }
}

#[test]
fn an_imu_at_rest_is_named_and_not_the_radars() {
    let input = Input::simulated("rest", 1);
    for (change, words) in [("rattle:5", "shakes"), ("gyro-bias:7", "offset")] {
        let findings = input.with(change).findings();
        let [finding] = &findings[..] else { panic!("{change}: {findings:#?}") };
        assert!(
            !finding.is_fatal() && finding.sensor == "imu" && finding.message.contains(words),
            "{finding}"
        );
    }
}

#[test]
fn what_leaves_the_world_in_view_gives_no_finding() {
    let input = Input::simulated("nominal", 2);
    for change in
        ["own-returns:200", "wrap:1,max-doppler:1", "spikes:0.02", "sparse:7,no-wheel", "imu-every:5"]
    {
        assert_eq!(input.with(change).findings(), [], "{change}");
    }
}

#[test]
fn a_sound_gyro_is_given_no_offset_where_only_the_wheels_witness() {
    assert_eq!(Input::simulated("wrap", 106).findings(), []);
}

fn assert_runs(input: &Input, change: &str) {
    let findings = input.with(change).findings();
    assert!(!findings.iter().any(Finding::is_fatal), "{change}: {findings:#?}");
}

#[test]
fn no_passing_fault_is_fatal() {
    let changes = "yaw-bias:8,no-wheel yaw-rate-scale:1.3 accel-scale:1.1 engine:8 gyro-clip:0.1 accel-clip:9 \
                   imu-step:-2 first-strays:1000 radar-strays:1000 doppler-offset:0.3 trailer:200,no-wheel \
                   sparse:6,bins:0.49,rattle:5 blind:0.1 jam:0.2 jam-one:0 frozen-radar:0.3 knock:20 \
                   wheel-dies:0.3 wheel-spins:3 wheel-sticks:0.35";
    for input in [Input::simulated("parallel", 2), Input::simulated("rolling", 4)] {
        changes.split(' ').for_each(|change| assert_runs(&input, change));
    }
}

/// In the first two, some change of the rig fits the traffic by chance.
#[test]
fn traffic_that_hides_the_world_is_not_fatal() {
    assert_runs(&Input::simulated("perpendicular", 7), "sparse:2,convoy:8,no-wheel");
    assert_runs(&Input::simulated("rolling", 23), "sparse:4,convoy:12,no-wheel");
    assert_runs(&Input::simulated("front", 5), "sparse:2,convoy:8");
}

#[test]
fn a_convoy_is_not_taken_for_a_wrong_mounting() {
    for (scenario, seed) in [("long", 1), ("nominal", 1), ("rolling", 4)] {
        let findings = Input::simulated(scenario, seed).with("sparse:2,convoy:8").findings();
        let is_true =
            |finding: &Finding| !finding.is_fatal() && finding.message.contains("moves along with it");
        assert!(findings.iter().all(is_true), "{scenario}: {findings:#?}");
    }
}

//! Mistakes of the set-up: each is fatal and rightly named, also beside a fault that is not.

use radodo_check::{Fault, Finding};

use crate::input::Input;

#[test]
fn a_mistake_is_the_only_fatal_finding() {
    let input = Input::simulated("nominal", 1);
    for (change, fault, words) in [
        ("wrap:1", Fault::DopplerWrap, "max_doppler = 1.00"),
        ("yaw-rate-scale:-1", Fault::GyroSign, "its z rate alone by `gyro_sign = [1, 1, -1]`"),
        ("no-gyro", Fault::ImuReadings, "gyro is always exactly zero"),
        ("no-gravity", Fault::AccelUnit, "gravity was removed"),
        ("imu-stamps-wrap", Fault::Stamps, "go backward"),
        ("whole-seconds", Fault::Stamps, "keep all their digits"),
        ("swap-blocks:3", Fault::Stamps, "out of order"),
        ("swap-blocks:16", Fault::Stamps, "out of order"),
        ("jam:0,no-wheel", Fault::NotDoppler, "fields.doppler"),
        ("strength-for-doppler", Fault::NotDoppler, "fields.doppler"),
        ("accel-scale:-1", Fault::Mounting, "accelerations have the other sign"),
        ("imu-turned:90", Fault::Mounting, "turned against the rig"),
        ("wheel-scale:3.6", Fault::WheelSpeed, "km/h"),
        ("rattle:2,doppler-scale:-1", Fault::DopplerSign, "doppler_sign = -1"),
        ("gyro-bias:5,turned:90", Fault::Mounting, "rpy_deg"),
        ("own-returns:60,doppler-scale:3.6", Fault::DopplerUnit, "km/h"),
        ("bursts:4,gyro-scale:57.3", Fault::GyroUnit, "deg/s"),
        ("bursts:4,lag:0.6", Fault::TimeOffset, "time_offset"),
    ] {
        assert_only_fatal(&input, change, fault, words);
    }
}

fn assert_only_fatal(input: &Input, change: &str, fault: Fault, words: &str) {
    let fatal: Vec<_> = input.with(change).findings().into_iter().filter(Finding::is_fatal).collect();
    let is_named = |finding: &Finding| finding.fault == fault && finding.to_string().contains(words);
    assert!(!fatal.is_empty() && fatal.iter().all(is_named), "{change}: {fatal:#?}");
}

#[test]
fn gravity_and_a_little_motion_show_an_imu_that_is_upside_down() {
    let input = Input::simulated("ramp", 1);
    assert_only_fatal(&input, "imu-rolled:180", Fault::Mounting, "y axis along −y");
    let findings = input.with("sparse:4,accel-scale:-1").findings();
    let [finding] = &findings[..] else { panic!("{findings:#?}") };
    assert!(finding.is_fatal() && finding.message.contains("accelerations have the other sign"), "{finding}");
}

#[test]
fn scans_too_sparse_for_a_velocity_are_held_against_their_ranges() {
    let input = Input::simulated("ramp", 1).with("sparse:4");
    assert_eq!(input.findings(), []);
    for (change, fault, words) in [
        ("wrap:0.95", Fault::DopplerWrap, "max_doppler = 0.9"),
        ("doppler-scale:-1", Fault::DopplerSign, "doppler_sign = -1"),
        ("doppler-scale:3.6", Fault::DopplerUnit, "km/h"),
    ] {
        let findings = input.with(change).findings();
        let is_named = |finding: &Finding| finding.fault == fault && finding.remedy.contains(words);
        assert!(!findings.is_empty() && findings.iter().all(is_named), "{change}: {findings:#?}");
    }
}

#[test]
fn a_slight_turn_shows_a_yaw_rate_of_the_other_sign() {
    let mut straight = Input::simulated("long", 1);
    let start = straight.samples[0].stamp();
    straight.samples.retain(|sample| sample.stamp().seconds_since(start) < 11.0);
    // The first is no more than the gyro's stated offset could be.
    for (rate, is_fatal) in [(0.03, false), (0.06, true)] {
        let input = straight.with(&format!("weave:{rate}"));
        assert_eq!(input.findings(), []);
        let findings = input.with("yaw-rate-scale:-1").findings();
        let [finding] = &findings[..] else { panic!("{rate} rad/s: {findings:#?}") };
        assert_eq!((finding.fault, finding.is_fatal()), (Fault::GyroSign, is_fatal), "{rate} rad/s");
    }
}

#[test]
fn a_wrap_at_the_top_speed_alone_is_a_warning() {
    let findings = Input::simulated("nominal", 1).with("wrap:2.1").findings();
    let is_named = |finding: &Finding| !finding.is_fatal() && finding.remedy.contains("max_doppler = 2.10");
    assert!(!findings.is_empty() && findings.iter().all(is_named), "{findings:#?}");
}

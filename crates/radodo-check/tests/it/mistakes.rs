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
        ("imu-turned:90", Fault::Mounting, "turned against the rig"),
        ("wheel-scale:3.6", Fault::WheelSpeed, "km/h"),
        ("rattle:2,doppler-scale:-1", Fault::DopplerSign, "doppler_sign = -1"),
        ("gyro-bias:5,turned:90", Fault::Mounting, "rpy_deg"),
        ("own-returns:60,doppler-scale:3.6", Fault::DopplerUnit, "km/h"),
        ("bursts:4,gyro-scale:57.3", Fault::GyroUnit, "deg/s"),
        ("bursts:4,lag:0.6", Fault::TimeOffset, "time_offset"),
    ] {
        let fatal: Vec<_> = input.with(change).findings().into_iter().filter(Finding::is_fatal).collect();
        let is_named = |finding: &Finding| finding.fault == fault && finding.to_string().contains(words);
        assert!(!fatal.is_empty() && fatal.iter().all(is_named), "{change}: {fatal:#?}");
    }
}

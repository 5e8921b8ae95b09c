use radodo_sensors::Sample;
use radodo_sim::{Drive, Effect, Manoeuvre, Scenario};

use crate::{doppler_residuals, scans};

fn drive(name: &str, seed: u64) -> Drive {
    let mut scenario = Scenario::named(name).unwrap();
    scenario.scan_rate = 4.0;
    Drive::new(&scenario, seed).unwrap()
}

fn moving_share(drive: &Drive, scans: impl Iterator<Item = radodo_sensors::Scan>) -> f64 {
    let residuals: Vec<_> = scans.flat_map(|scan| doppler_residuals(drive, &scan)).collect();
    residuals.iter().filter(|residual| residual.abs() > 0.15).count() as f64 / residuals.len() as f64
}

#[test]
fn every_scenario_streams_finite_samples_in_order() {
    for name in Scenario::names() {
        let drive = drive(name, 0);
        drive.true_rig().validate().unwrap();
        let samples: Vec<_> = drive.samples().take(3000).collect();
        assert!(samples.is_sorted_by_key(Sample::stamp), "{name}");
        assert!(samples.last().unwrap().stamp() <= drive.ground_truth().last().unwrap().stamp, "{name}");
        for sample in samples {
            match sample {
                Sample::Imu(imu) => {
                    assert!(imu.is_finite() && imu.specific_force.norm() < 13.0, "{name}: {imu:?}")
                }
                Sample::Scan(scan) => assert!(scan.detections.iter().all(|seen| seen.is_finite()), "{name}"),
                _ => {}
            }
        }
    }
}

#[test]
fn a_seed_gives_the_same_drive_everywhere() {
    assert!(drive("nominal", 1).samples().eq(drive("nominal", 1).samples()));
    let fingerprint = |seed| {
        scans(&drive("nominal", seed)).flat_map(|scan| scan.detections).map(|seen| seen.range).sum::<f64>()
    };
    assert!((fingerprint(1) - 292376.27).abs() < 0.1, "{}", fingerprint(1));
    assert!((fingerprint(1) - fingerprint(2)).abs() > 1.0);
}

#[test]
fn parking_goes_10_to_20_m_from_rest_to_rest_and_reverses() {
    for seed in 0..100 {
        let drive = drive("nominal", seed);
        let speeds: Vec<_> =
            drive.ground_truth().map(|pose| drive.truth_at(pose.stamp).velocity_in_body.x).collect();
        let length = speeds.iter().map(|speed| speed.abs() * 0.02).sum::<f64>();
        assert!((10.0..20.0).contains(&length), "seed {seed}: {length} m");
        assert!(
            speeds[0].abs() + speeds[speeds.len() - 1].abs() < 1e-9
                && speeds.iter().any(|&speed| speed < -0.7)
        );
    }
}

#[test]
fn every_effect_changes_the_samples_and_has_a_name() {
    let mut base = Scenario::default();
    base.scan_rate = 1.0;
    let samples = |scenario: &Scenario| Drive::new(scenario, 4).unwrap().samples().collect::<Vec<_>>();
    let nominal = samples(&base);
    for effect in Effect::all() {
        assert_eq!(effect.to_string().parse(), Ok(effect));
        let toggled = if base.has(effect) { base.clone().without(effect) } else { base.clone().with(effect) };
        assert!(samples(&toggled) != nominal, "{effect}");
    }
}

#[test]
fn scans_are_as_full_and_as_spoilt_as_documented() {
    let (nominal, crowd, bus) = (drive("nominal", 1), drive("crowd", 1), drive("bus", 1));
    let mean = scans(&nominal).map(|scan| scan.detections.len()).sum::<usize>() / scans(&nominal).count();
    assert!((70..120).contains(&mean), "{mean}");
    let share = moving_share(&nominal, scans(&nominal));
    assert!((0.1..0.3).contains(&share), "{share}");
    let share = moving_share(&crowd, scans(&crowd));
    assert!(share > 0.4, "{share}");
    let middle = bus.episode(Effect::Bus).unwrap().start.plus_seconds(6.0);
    let share = moving_share(
        &bus,
        scans(&bus).filter(|scan| scan.radar < 2 && scan.stamp.seconds_since(middle).abs() < 1.0),
    );
    assert!(share > 0.5, "{share}");
}

#[test]
fn silent_sensors_are_silent_while_the_car_moves() {
    let drive = Drive::new(&Scenario::named("dropout").unwrap().with(Effect::ImuGap), 1).unwrap();
    let [dead, pause, gap] =
        [Effect::DeadRadar, Effect::RadarPause, Effect::ImuGap].map(|effect| drive.episode(effect).unwrap());
    assert!(
        [&dead, &pause, &gap].iter().all(|during| drive.truth_at(during.start).velocity_in_body.norm() > 0.3)
    );
    assert!(
        scans(&drive).all(|scan| !pause.contains(&scan.stamp) && (scan.radar < 3 || scan.stamp < dead.start))
    );
    assert!(scans(&drive).any(|scan| scan.stamp > pause.end));
    assert!(!drive.samples().any(|sample| matches!(sample, Sample::Imu(imu) if gap.contains(&imu.stamp))));
}

#[test]
fn special_drives_do_what_their_names_say() {
    let end = |name| drive(name, 1).ground_truth().last().unwrap().world_from_body.translation.vector;
    assert!(end("long").norm() < 1e-6 && end("rest").norm() < 1e-9);
    assert!((end("creep").x - 1.0).abs() < 0.01 && end("ramp").z > 1.0);
    let rolling = drive("rolling", 1);
    assert!(rolling.truth_at(rolling.start()).velocity_in_body.x > 0.9);
    let mut coarse =
        scans(&drive("coarse", 1)).flat_map(|scan| scan.detections).collect::<Vec<_>>().into_iter();
    assert!(coarse.all(|seen| seen.elevation.is_none() && seen.doppler % 0.25 == 0.0));
    let wrap = drive("wrap", 1);
    let limit = wrap.rig().radars[0].max_doppler.unwrap();
    assert!(scans(&wrap).flat_map(|scan| scan.detections).all(|seen| seen.doppler.abs() <= limit));
    assert!(moving_share(&wrap, scans(&wrap)) > 0.3);
}

#[test]
fn nonsense_is_refused() {
    assert!(Scenario::named("crowds").unwrap_err().to_string().contains("crowd, miscal"));
    for spoil in [
        |scenario: &mut Scenario| scenario.manoeuvre = Manoeuvre::Laps(0),
        |scenario: &mut Scenario| scenario.manoeuvre = Manoeuvre::Rest(f64::NAN),
        |scenario: &mut Scenario| scenario.scan_rate = 0.0,
        |scenario: &mut Scenario| scenario.imu.gyro_bias_sigma = -1.0,
    ] {
        let mut scenario = Scenario::default();
        spoil(&mut scenario);
        assert!(Drive::new(&scenario, 0).is_err(), "{scenario:?}");
    }
}

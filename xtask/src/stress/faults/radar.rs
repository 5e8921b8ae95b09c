//! Faults of the radars, and scenes that deceive them.

use std::ops::Range;

use nalgebra::{Rotation3, Vector3};
use radodo::sensors::{Detection, Sample, Scan};

use super::{Dice, Kind, Tape};

pub(super) const KINDS: &[Kind] = &[
    ("radar-blind", blind),
    ("radar-silent", silent),
    ("radar-jammed", jammed),
    ("radar-frozen", frozen),
    ("radar-knocked", knocked),
    ("radar-noisy", noisy),
    ("radar-sparse", sparse),
    ("doppler-steps", steps),
    ("doppler-bias", doppler_bias),
    ("doppler-scale", doppler_scale),
    ("own-returns", own_returns),
    ("lorry", lorry),
];

/// The radars that a fault strikes: one of them, or all.
#[derive(Clone, Copy, Debug)]
enum Struck {
    Radar(usize),
    All,
}

impl Struck {
    fn one(tape: &Tape, dice: &mut Dice) -> Self {
        Self::Radar(dice.index(tape.rig.radars.len()))
    }

    fn any(tape: &Tape, dice: &mut Dice) -> Self {
        if dice.chance(0.5) { Self::All } else { Self::one(tape, dice) }
    }

    fn includes(self, scan: &Scan) -> bool {
        !matches!(self, Self::Radar(radar) if radar != scan.radar)
    }

    fn each(self, tape: &mut Tape, seconds: &Range<f64>, mut spoil: impl FnMut(f64, &mut Scan)) -> String {
        for (time, sample) in tape.during(seconds) {
            match sample {
                Sample::Scan(scan) if self.includes(scan) => spoil(time, scan),
                _ => {}
            }
        }
        format!("{self:?}, {seconds:.1?} s")
    }
}

/// The elevation of an added detection, which it has only if the scan's own have one.
fn level_as_in(scan: &Scan) -> Option<f64> {
    scan.detections.first().and_then(|first| first.elevation).map(|_| 0.0)
}

fn blind(tape: &mut Tape, dice: &mut Dice) -> String {
    let seconds = tape.stretch(dice);
    Struck::any(tape, dice).each(tape, &seconds, |_, scan| scan.detections.clear())
}

fn silent(tape: &mut Tape, dice: &mut Dice) -> String {
    let (struck, seconds) = (Struck::any(tape, dice), tape.episode(dice, 12.0));
    tape.samples.retain(|(time, sample)| {
        !(seconds.contains(time) && matches!(sample, Sample::Scan(scan) if struck.includes(scan)))
    });
    format!("{struck:?}, {seconds:.1?} s")
}

fn jammed(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, speed, spared) = (tape.stretch(dice), dice.size(2.0, 20.0), dice.between(-0.3, 0.3));
    let place = Struck::any(tape, dice).each(tape, &seconds, |_, scan| {
        for seen in &mut scan.detections {
            if !dice.chance(spared) {
                (seen.range, seen.azimuth) = (dice.between(1.0, 60.0), dice.between(-1.1, 1.1));
                seen.doppler = dice.between(-speed, speed);
            }
        }
    });
    format!("±{speed:.0} m/s, {:.0} % spared, {place}", 100.0 * spared.max(0.0))
}

fn frozen(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, mut held) = (tape.episode(dice, 12.0), vec![None; tape.rig.radars.len()]);
    Struck::any(tape, dice).each(tape, &seconds, |_, scan| {
        scan.detections = held[scan.radar].get_or_insert_with(|| scan.detections.clone()).clone();
    })
}

fn knocked(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, degrees) = (tape.instant(dice)..f64::INFINITY, dice.sign() * dice.size(0.5, 10.0));
    let place = Struck::one(tape, dice).each(tape, &seconds, |_, scan| {
        scan.detections.iter_mut().for_each(|seen| seen.azimuth += degrees.to_radians());
    });
    format!("{degrees:.1}°, {place}")
}

fn noisy(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, [angle, doppler]) = (tape.stretch(dice), [dice.size(0.5, 4.0), dice.size(0.5, 6.0)]);
    let stated = tape.rig.radars[0].clone();
    let place = Struck::any(tape, dice).each(tape, &seconds, |_, scan| {
        for seen in &mut scan.detections {
            seen.azimuth += dice.normal(angle * stated.azimuth_sigma);
            seen.doppler += dice.normal(doppler * stated.doppler_sigma);
        }
    });
    format!("azimuth ×{angle:.1}, Doppler ×{doppler:.1}, {place}")
}

fn sparse(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, count) = (tape.stretch(dice), 3 + dice.index(8));
    let place = Struck::All.each(tape, &seconds, |_, scan| {
        scan.detections.sort_by(|a, b| b.rcs.unwrap_or(0.0).total_cmp(&a.rcs.unwrap_or(0.0)));
        scan.detections.truncate(count);
    });
    format!("{count} detections, {place}")
}

fn steps(tape: &mut Tape, dice: &mut Dice) -> String {
    let (step, offset) = (dice.size(0.08, 0.7), dice.between(0.0, 0.01));
    let place = Struck::any(tape, dice).each(tape, &(0.0..f64::INFINITY), |_, scan| {
        for seen in &mut scan.detections {
            seen.doppler = ((seen.doppler - offset) / step).round() * step + offset;
        }
    });
    format!("{step:.2} m/s, {place}")
}

fn doppler_bias(tape: &mut Tape, dice: &mut Dice) -> String {
    let (seconds, bias) = (tape.stretch(dice), dice.sign() * dice.size(0.03, 0.5));
    let place = Struck::one(tape, dice)
        .each(tape, &seconds, |_, scan| scan.detections.iter_mut().for_each(|seen| seen.doppler += bias));
    format!("{bias:.2} m/s, {place}")
}

fn doppler_scale(tape: &mut Tape, dice: &mut Dice) -> String {
    let factor = 1.0 + dice.sign() * dice.size(0.01, 0.08);
    let place = Struck::any(tape, dice).each(tape, &(0.0..f64::INFINITY), |_, scan| {
        scan.detections.iter_mut().for_each(|seen| seen.doppler *= factor)
    });
    format!("×{factor:.3}, {place}")
}

fn own_returns(tape: &mut Tape, dice: &mut Dice) -> String {
    let count = dice.size(5.0, 50.0) as usize;
    let points: Vec<_> = (0..count).map(|_| (dice.between(0.5, 6.0), dice.between(-0.7, 0.7))).collect();
    let place = Struck::any(tape, dice).each(tape, &(0.0..f64::INFINITY), |_, scan| {
        let elevation = level_as_in(scan);
        for (range, azimuth) in &points {
            let (range, azimuth) = (range + dice.normal(0.05), azimuth + dice.normal(0.01));
            scan.detections.push(Detection::new(range, azimuth, elevation, dice.normal(0.02)).with_rcs(10.0));
        }
    });
    format!("{count} points, {place}")
}

/// A lorry of 16 m passes alongside, and hides what is behind it.
fn lorry(tape: &mut Tape, dice: &mut Dice) -> String {
    let abreast = if dice.chance(0.6) { dice.between(0.0, 1.0) } else { tape.instant(dice) };
    let (speed, side) = (dice.sign() * dice.size(0.7, 5.0), dice.sign() * dice.between(2.5, 4.0));
    let radars = tape.rig.radars.clone();
    // The radars stand upright on the car, however the IMU is turned.
    let (forward, up) = (
        tape.rig.vehicle.map_or(Vector3::x(), |vehicle| vehicle.forward_in_body),
        radars[0].body_from_radar.rotation * Vector3::z(),
    );
    let body_from_car = Rotation3::from_basis_unchecked(&[forward, up.cross(&forward), up]);
    let points: Vec<_> =
        (0..80).map(|_| Vector3::new(dice.between(-8.0, 8.0), side, dice.between(-0.3, 0.8))).collect();
    Struck::All.each(tape, &(0.0..abreast + 40.0 / speed.abs()), |time, scan| {
        let (radar, elevation) = (&radars[scan.radar], level_as_in(scan));
        let (radar_from_body, mut shadow) =
            (radar.body_from_radar.inverse(), f64::INFINITY..f64::NEG_INFINITY);
        let mut added = Vec::new();
        for point in &points {
            let in_body = body_from_car * (point + Vector3::x() * speed * (time - abreast));
            let place = radar_from_body.transform_point(&in_body.into()).coords;
            let doppler = place.normalize().dot(&(radar_from_body * forward)) * speed + dice.normal(0.03);
            let mut seen = Detection::from_cartesian(place.x, place.y, elevation.map(|_| place.z), doppler);
            (seen.range, seen.azimuth) = (seen.range + dice.normal(0.08), seen.azimuth + dice.normal(0.01));
            if seen.azimuth.abs() < 0.5 * radar.fov_azimuth && dice.chance(8.0 / seen.range) {
                shadow = shadow.start.min(seen.azimuth)..shadow.end.max(seen.azimuth);
                added.push(seen.with_rcs(15.0));
            }
        }
        scan.detections.retain(|seen| !shadow.contains(&seen.azimuth));
        scan.detections.extend(added);
    });
    format!("{speed:.1} m/s, abreast at {abreast:.1} s")
}

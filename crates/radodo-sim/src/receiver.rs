//! What a radar makes of its echoes: merging, ghosts, clutter, noise and rounding.

use radodo_sensors::{Detection, Radar};

use crate::echoes::{Echo, echoes};
use crate::random::Random;
use crate::{Drive, Effect};

/// Echoes closer than this in range (m), azimuth (rad) and Doppler (m/s) are not told apart.
const RESOLUTION: [f64; 3] = [0.3, 0.06, 0.2];
const DOPPLER_STEP: f64 = 0.25;

/// The detections of the rig's radar number `index` at `time`, nearest first.
pub(crate) fn detections(drive: &Drive, index: usize, time: f64, random: &mut Random) -> Vec<Detection> {
    let (scenario, radar) = (&drive.scenario, &drive.hardware.actual.radars[index]);
    let mut echoes = echoes(drive, index, time, random);
    if scenario.has(Effect::Merging) {
        echoes = merged(echoes);
    }
    if scenario.has(Effect::Ghosts) {
        let ghosts: Vec<_> = echoes.iter().filter_map(|echo| ghost(echo, radar, random)).collect();
        echoes.extend(ghosts);
    }
    if scenario.has(Effect::Clutter) {
        echoes.extend((0..random.count(6.0)).map(|_| false_alarm(radar, random)));
    }
    if echoes.len() > scenario.max_detections {
        echoes.sort_by(|a, b| b.margin.total_cmp(&a.margin));
        echoes.truncate(scenario.max_detections);
    }
    let mut detections: Vec<_> = echoes.iter().map(|echo| measure(drive, index, echo, random)).collect();
    detections.sort_by(|a, b| a.range.total_cmp(&b.range));
    detections
}

/// Rounds to a multiple of `1 / per_unit`, so that it prints in few digits.
pub(crate) fn rounded(value: f64, per_unit: f64) -> f64 {
    // Adding zero turns −0 into 0.
    (value * per_unit).round() / per_unit + 0.0
}

/// Replaces echoes that share a resolution cell by their centre of power.
fn merged(mut echoes: Vec<Echo>) -> Vec<Echo> {
    echoes.sort_by(|a, b| a.range.total_cmp(&b.range));
    let mut cells: Vec<Echo> = Vec::with_capacity(echoes.len());
    for echo in echoes {
        let mut near = cells.iter_mut().rev().take_while(|cell| echo.range - cell.range < RESOLUTION[0]);
        let shared = near.find(|cell| {
            (cell.azimuth - echo.azimuth).abs() < RESOLUTION[1]
                && (cell.doppler - echo.doppler).abs() < RESOLUTION[2]
        });
        let Some(cell) = shared else {
            cells.push(echo);
            continue;
        };
        let ratio = 10_f64.powf(0.1 * (echo.margin - cell.margin));
        let (share, louder) = (ratio / (1.0 + ratio), 10.0 * (1.0 + ratio).log10());
        cell.range += share * (echo.range - cell.range);
        cell.azimuth += share * (echo.azimuth - cell.azimuth);
        cell.elevation += share * (echo.elevation - cell.elevation);
        cell.doppler += share * (echo.doppler - cell.doppler);
        cell.rcs += louder;
        cell.margin += louder;
    }
    cells
}

fn ghost(echo: &Echo, radar: &Radar, random: &mut Random) -> Option<Echo> {
    if echo.margin < 12.0 || !random.chance(0.25) {
        return None;
    }
    let mut ghost = Echo { rcs: echo.rcs - 12.0, margin: echo.margin - 12.0, ..*echo };
    match random.between(0.0, 3.0) as u8 {
        // A second round trip, off the car itself.
        0 => (ghost.range, ghost.doppler) = (2.0 * echo.range, 2.0 * echo.doppler),
        // A grating lobe.
        1 => ghost.azimuth = (echo.azimuth.sin() - 0.7_f64.copysign(echo.azimuth)).asin(),
        // The mirror image in the ground.
        _ => ghost.elevation = -echo.elevation - 1.3 / echo.range,
    }
    (ghost.range < radar.max_range && ghost.elevation.abs() < 0.5 * radar.fov_elevation).then_some(ghost)
}

fn false_alarm(radar: &Radar, random: &mut Random) -> Echo {
    Echo {
        range: 1.0 + (radar.max_range - 1.0) * random.between(0.0, 1.0).powi(2),
        azimuth: radar.fov_azimuth * random.between(-0.5, 0.5),
        elevation: radar.fov_elevation * random.between(-0.5, 0.5),
        doppler: random.normal(3.0),
        rcs: random.normal(5.0) - 12.0,
        margin: random.between(0.0, 12.0),
    }
}

fn measure(drive: &Drive, index: usize, echo: &Echo, random: &mut Random) -> Detection {
    let (scenario, radar) = (&drive.scenario, &drive.hardware.actual.radars[index]);
    let (mut scale, mut widening) = (1.0, 1.0);
    if scenario.has(Effect::UnevenNoise) {
        scale = (0.5 + 0.9 * (-echo.margin / 12.0).exp()) * if random.chance(0.03) { 3.0 } else { 1.0 };
        // The aperture shrinks as the cosine.
        widening = 0.85 / echo.azimuth.cos();
    }
    let [azimuth_ripple, elevation_ripple] = &drive.hardware.ripples[index];
    let mut range = (echo.range + random.normal(scale * radar.range_sigma)).max(0.1);
    let mut azimuth = echo.azimuth
        + azimuth_ripple.at(echo.azimuth)
        + random.normal(scale * widening * radar.azimuth_sigma);
    let mut elevation =
        echo.elevation + elevation_ripple.at(echo.azimuth) + random.normal(scale * radar.elevation_sigma);
    let mut doppler = echo.doppler + random.normal(scale * radar.doppler_sigma);
    let mut rcs = echo.rcs;
    if let Some(limit) = radar.max_doppler {
        doppler = (doppler + limit).rem_euclid(2.0 * limit) - limit;
    }
    if scenario.has(Effect::DopplerSteps) {
        doppler = rounded(doppler, 1.0 / DOPPLER_STEP);
    }
    if scenario.has(Effect::Quantisation) {
        (range, doppler, rcs) = (rounded(range, 1e2), rounded(doppler, 1e3), rounded(rcs, 1.0));
        (azimuth, elevation) = (rounded(azimuth, 1e4), rounded(elevation, 1e4));
    }
    Detection::new(range, azimuth, (!scenario.has(Effect::NoElevation)).then_some(elevation), doppler)
        .with_rcs(rcs)
}

//! A drive in memory, and the things that happen to real ones.

use std::f64::consts::TAU;

use nalgebra::{UnitQuaternion, Vector3};
use radodo_check::{Checker, Finding};
use radodo_geometry::Stamp;
use radodo_sensors::{Detection, ImuSample, Rig, Sample, Scan};
use radodo_sim::{Drive, Scenario};

/// The samples are in order of arrival.
#[derive(Clone)]
pub(crate) struct Input {
    pub(crate) rig: Rig,
    pub(crate) samples: Vec<Sample>,
}

/// A fixed sequence of numbers that look random.
struct Dice(u64);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        low + (high - low) * (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    fn normal(&mut self) -> f64 {
        (0..3).map(|_| self.between(-1.0, 1.0)).sum()
    }

    fn normals(&mut self) -> Vector3<f64> {
        Vector3::from_fn(|_, _| self.normal())
    }
}

fn stamp_of(sample: &mut Sample) -> &mut Stamp {
    match sample {
        Sample::Imu(imu) => &mut imu.stamp,
        Sample::Wheel(wheel) => &mut wheel.stamp,
        Sample::Scan(scan) => &mut scan.stamp,
        other => panic!("{other:?}"),
    }
}

impl Input {
    pub(crate) fn simulated(scenario: &str, seed: u64) -> Self {
        let drive = Drive::new(&Scenario::named(scenario).unwrap(), seed).unwrap();
        Self { rig: drive.rig().clone(), samples: drive.samples().take(9000).collect() }
    }

    pub(crate) fn findings(&self) -> Vec<Finding> {
        let mut checker = Checker::new(&self.rig);
        self.samples.iter().for_each(|sample| checker.push(sample));
        checker.finish().findings
    }

    /// `changes` are names with a size, such as `rattle:5,no-wheel`.
    pub(crate) fn with(&self, changes: &str) -> Self {
        let mut input = self.clone();
        for change in changes.split(',') {
            let (name, size) = change.split_once(':').unwrap_or((change, "0"));
            let size = size.parse().unwrap();
            let is_known = input.change_imu(name, size)
                || input.change_stamps(name, size)
                || input.change_scans(name, size)
                || input.change_car(name, size);
            assert!(is_known, "{name}");
        }
        input
    }

    /// `change` also takes the share of the drive that has passed.
    fn each(&mut self, mut change: impl FnMut(&mut Sample, f64)) {
        let count = self.samples.len() as f64;
        self.samples.iter_mut().zip(0..).for_each(|(sample, n)| change(sample, f64::from(n) / count));
    }

    fn imu(&mut self, mut change: impl FnMut(&mut ImuSample, f64)) {
        self.each(|sample, share| {
            if let Sample::Imu(imu) = sample {
                change(imu, share);
            }
        });
    }

    fn scans(&mut self, mut change: impl FnMut(&mut Scan, f64)) {
        self.each(|sample, share| {
            if let Sample::Scan(scan) = sample {
                change(scan, share);
            }
        });
    }

    fn doppler(&mut self, change: impl Fn(f64) -> f64) {
        self.scans(|scan, _| {
            scan.detections.iter_mut().for_each(|point| point.doppler = change(point.doppler))
        });
    }

    fn wheel(&mut self, mut change: impl FnMut(f64, f64) -> f64) {
        self.each(|sample, share| {
            if let Sample::Wheel(wheel) = sample {
                wheel.speed = change(wheel.speed, share);
            }
        });
    }

    fn change_imu(&mut self, name: &str, size: f64) -> bool {
        let (mut dice, start, mut held) = (Dice(1), self.samples[0].stamp(), None);
        match name {
            "gyro-bias" => {
                self.imu(|imu, _| imu.angular_rate += Vector3::new(0.6, -0.4, 1.0) * size.to_radians())
            }
            "yaw-bias" => self.imu(|imu, _| imu.angular_rate.z += size.to_radians()),
            "gyro-scale" => self.imu(|imu, _| imu.angular_rate *= size),
            "yaw-rate-scale" => self.imu(|imu, _| imu.angular_rate.z *= size),
            "accel-scale" => self.imu(|imu, _| imu.specific_force *= size),
            "no-gravity" => self.imu(|imu, _| imu.specific_force.z -= 9.81),
            "rattle" => self.imu(|imu, _| {
                imu.specific_force += dice.normals() * 0.8 * size;
                imu.angular_rate += dice.normals() * 0.025 * size;
            }),
            "engine" => self.imu(|imu, _| {
                let phase = TAU * 31.7 * imu.stamp.seconds_since(start);
                let shake = Vector3::from_fn(|axis, _| (phase + axis as f64).sin()) * size;
                imu.specific_force += shake;
                imu.angular_rate += shake.zxy() * 0.02;
            }),
            "spikes" => self.imu(|imu, _| {
                if dice.between(0.0, 1.0) < size {
                    imu.specific_force += dice.normals() * 80.0;
                    imu.angular_rate += dice.normals() * 20.0;
                }
            }),
            "gyro-clip" => self.imu(|imu, _| imu.angular_rate.apply(|rate| *rate = rate.clamp(-size, size))),
            "accel-clip" => {
                self.imu(|imu, _| imu.specific_force.apply(|force| *force = force.clamp(-size, size)))
            }
            "no-gyro" => self.imu(|imu, _| imu.angular_rate.fill(0.0)),
            "planar-imu" => {
                self.imu(|imu, _| {
                    (imu.angular_rate.x, imu.angular_rate.y, imu.specific_force.z) = (0.0, 0.0, 9.81)
                });
            }
            "frozen-imu" => self.imu(|imu, share| {
                if share > 0.35 && imu.stamp.seconds_since(held.get_or_insert(*imu).stamp) < size {
                    *imu = held.map_or(*imu, |held| {
                        ImuSample::new(imu.stamp, held.specific_force, held.angular_rate)
                    });
                }
            }),
            "imu-every" => {
                let mut kept = (0..size as u32).cycle().map(|n| n == 0);
                self.samples.retain(|sample| !matches!(sample, Sample::Imu(_)) || kept.next() == Some(true));
            }
            "imu-turned" | "imu-rolled" => {
                let axis = if name == "imu-rolled" { Vector3::x() } else { Vector3::z() };
                let turn = UnitQuaternion::new(axis * size.to_radians());
                self.imu(|imu, _| {
                    (imu.specific_force, imu.angular_rate) =
                        (turn * imu.specific_force, turn * imu.angular_rate)
                });
            }
            _ => return false,
        }
        true
    }

    fn change_stamps(&mut self, name: &str, size: f64) -> bool {
        let mut shift = |applies: fn(&Sample, f64) -> bool| {
            self.each(|sample, share| {
                if applies(sample, share) {
                    *stamp_of(sample) = sample.stamp().plus_seconds(size);
                }
            });
        };
        match name {
            "clock-step" => shift(|_, share| share > 0.45),
            "imu-step" => shift(|sample, share| matches!(sample, Sample::Imu(_)) && share > 0.45),
            "imu-strays" => {
                shift(|sample, share| matches!(sample, Sample::Imu(_)) && (0.3..0.4).contains(&share))
            }
            "one-stray" => {
                let mut readings = self.samples.iter_mut().filter(|sample| matches!(sample, Sample::Imu(_)));
                let stamp = stamp_of(readings.nth(500).unwrap());
                *stamp = stamp.plus_seconds(size);
            }
            "sorted" => self.samples.sort_by_key(Sample::stamp),
            "first-strays" => shift(|sample, share| matches!(sample, Sample::Imu(_)) && share < 0.02),
            "radar-strays" => shift(|sample, share| {
                matches!(sample, Sample::Scan(scan) if scan.radar == 0) && (0.3..0.4).contains(&share)
            }),
            "bursts" | "shared-stamps" => {
                let spacing = if name == "bursts" { 3e-5 } else { 0.0 };
                let mut readings: Vec<_> =
                    self.samples.iter_mut().filter(|s| matches!(s, Sample::Imu(_))).collect();
                for batch in readings.chunks_mut(size as usize) {
                    let arrival = batch[batch.len() - 1].stamp();
                    for (sample, place) in batch.iter_mut().zip(0..) {
                        *stamp_of(sample) = arrival.plus_seconds(spacing * f64::from(place));
                    }
                }
                self.samples.sort_by_key(Sample::stamp);
            }
            "imu-stamps-wrap" => {
                self.imu(|imu, _| imu.stamp = Stamp::from_nanos(imu.stamp.nanos() % 1_000_000_000))
            }
            "whole-seconds" => self.imu(|imu, _| {
                imu.stamp = Stamp::from_nanos(imu.stamp.nanos() / 1_000_000_000 * 1_000_000_000)
            }),
            "swap-blocks" => {
                let block = self.samples.len() / size as usize;
                self.samples[block..].chunks_exact_mut(2 * block).for_each(|pair| pair.rotate_left(block));
            }
            "lag" => self.rig.radars[0].time_offset += size,
            _ => return false,
        }
        true
    }

    fn change_scans(&mut self, name: &str, size: f64) -> bool {
        let (mut dice, start) = (Dice(2), self.samples[0].stamp());
        let mut held = vec![Vec::new(); self.rig.radars.len()];
        match name {
            "doppler-scale" => self.doppler(|doppler| doppler * size),
            "strength-for-doppler" => self.scans(|scan, _| {
                scan.detections.iter_mut().for_each(|point| point.doppler = point.rcs.unwrap());
            }),
            "bins" => self.doppler(|doppler| (doppler / size).round() * size),
            "doppler-offset" => self.doppler(|doppler| doppler + size),
            "wrap" => self.doppler(|doppler| (doppler + size).rem_euclid(2.0 * size) - size),
            "max-doppler" => self.rig.radars.iter_mut().for_each(|radar| radar.max_doppler = Some(size)),
            "sparse" => self.scans(|scan, _| {
                scan.detections.sort_by(|a, b| b.rcs.unwrap_or(0.0).total_cmp(&a.rcs.unwrap_or(0.0)));
                scan.detections.truncate(size as usize);
            }),
            "own-returns" | "trailer" => self.scans(|scan, _| {
                let (mut places, reach) =
                    (Dice(3 + scan.radar as u64), if name == "trailer" { 12.0 } else { 4.0 });
                let level = scan.detections.first().and_then(|point| point.elevation).map(|_| 0.03);
                scan.detections.extend((0..size as u32).map(|_| {
                    let range = places.between(0.6, reach) + 0.05 * dice.normal();
                    let azimuth = places.between(-0.7, 0.7) + 0.01 * dice.normal();
                    Detection::new(range, azimuth, level, 0.02 * dice.normal())
                }));
            }),
            "convoy" => self.scans(|scan, _| {
                let (mut places, time) = (Dice(9 + scan.radar as u64), scan.stamp.seconds_since(start));
                let level = scan.detections.first().and_then(|point| point.elevation).map(|_| 0.01);
                scan.detections.extend((0..size as u32).map(|_| {
                    let (sin, cos) = (0.25 * time + places.between(0.0, TAU)).sin_cos();
                    let (range, azimuth) = (places.between(8.0, 50.0) + 2.0 * sin, places.between(-0.6, 0.6));
                    Detection::new(range, azimuth, level, 0.5 * cos + 0.03 * dice.normal())
                }));
            }),
            "blind" => self.scans(|scan, share| scan.detections.retain(|_| share < size)),
            "jam" | "jam-one" => self.scans(|scan, share| {
                if share >= size && (name == "jam" || scan.radar == 0) {
                    scan.detections.iter_mut().for_each(|point| point.doppler = dice.between(-15.0, 15.0));
                }
            }),
            "frozen-radar" => self.scans(|scan, share| match scan.radar == 0 && share > size {
                true => scan.detections.clone_from(&held[0]),
                false => held[scan.radar].clone_from(&scan.detections),
            }),
            "knock" => self.scans(|scan, share| {
                if scan.radar == 0 && share > 0.4 {
                    scan.detections.iter_mut().for_each(|point| point.azimuth += size.to_radians());
                }
            }),
            "turned" => {
                let turn = UnitQuaternion::new(Vector3::z() * size.to_radians());
                self.rig.radars[0].body_from_radar.append_rotation_wrt_center_mut(&turn);
            }
            _ => return false,
        }
        true
    }

    /// Adds to a straight drive a turn about the rear axle, left and right by up to `most` rad/s.
    fn weave(&mut self, most: f64) {
        let (rig, start, mut speed) = (self.rig.clone(), self.samples[0].stamp(), 0.0);
        let axle = rig.vehicle.as_ref().unwrap().rear_axle_in_body;
        self.each(|sample, _| {
            let (sin, cos) = sample.stamp().seconds_since(start).sin_cos();
            let (rate, gain) = (Vector3::z() * most * sin, Vector3::z() * most * cos);
            match sample {
                Sample::Wheel(wheel) => speed = wheel.speed,
                Sample::Imu(imu) => {
                    imu.angular_rate += rate;
                    imu.specific_force += Vector3::y() * rate.z * speed - gain.cross(&axle);
                }
                Sample::Scan(scan) => {
                    let mount = rig.radars[scan.radar].body_from_radar;
                    let added = mount.rotation.inverse() * rate.cross(&(mount.translation.vector - axle));
                    scan.detections
                        .iter_mut()
                        .for_each(|point| point.doppler -= point.direction_in_radar().dot(&added));
                }
                other => panic!("{other:?}"),
            }
        });
    }

    fn change_car(&mut self, name: &str, size: f64) -> bool {
        let mut held = 0.0;
        match name {
            "no-wheel" => self.rig.wheel = None,
            "unsigned" => self.wheel(|speed, _| speed.abs()),
            "wheel-scale" => self.wheel(|speed, _| speed * size),
            "wheel-dies" => self.wheel(|speed, share| if share > size { 0.0 } else { speed }),
            "wheel-spins" => {
                self.wheel(|speed, share| if (0.3..0.6).contains(&share) { speed * size } else { speed })
            }
            "wheel-sticks" => self.wheel(|speed, share| {
                held = if share > size { held } else { speed };
                held
            }),
            "weave" => self.weave(size),
            "axis-off" => {
                let turn = UnitQuaternion::new(Vector3::z() * size.to_radians());
                self.rig.vehicle.iter_mut().for_each(|car| car.forward_in_body = turn * car.forward_in_body);
            }
            _ => return false,
        }
        true
    }
}

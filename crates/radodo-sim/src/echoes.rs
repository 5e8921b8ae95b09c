//! What comes back to a radar's antenna in one cycle, before any error of measurement.

use nalgebra::{Isometry2, Point2, Point3, Vector3};
use radodo_geometry::Pose;
use radodo_sensors::Radar;

use crate::car_park::Scatterer;
use crate::motion::{HALF_SPAN, Stencil};
use crate::random::Random;
use crate::shadow::{CAR_LOSS, Shadows};
use crate::{Drive, Effect};

/// The range in metres at which 0 dBsm on the boresight is just detected.
const REFERENCE_RANGE: f64 = 42.0;
const MIN_RANGE: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Echo {
    pub(crate) range: f64,
    pub(crate) azimuth: f64,
    pub(crate) elevation: f64,
    pub(crate) doppler: f64,
    pub(crate) rcs: f64,
    /// In dB above the threshold of detection.
    pub(crate) margin: f64,
}

/// The echoes that the rig's radar number `index` can detect at `time`.
pub(crate) fn echoes(drive: &Drive, index: usize, time: f64, random: &mut Random) -> Vec<Echo> {
    let radar = &drive.hardware.actual.radars[index];
    let stencil = drive.motion.stencil(time, &(drive.hardware.car_from_body * radar.body_from_radar));
    let site_from_radar = stencil.site_from_part();
    let boresight = site_from_radar * Vector3::x();
    let level = Isometry2::new(site_from_radar.translation.vector.xy(), boresight.y.atan2(boresight.x));
    let mut view = View {
        drive,
        radar,
        time,
        radar_from_site: site_from_radar.inverse(),
        stencil,
        edges: [(0.5 * radar.fov_azimuth).tan(), (0.5 * radar.fov_elevation).sin()],
        shadows: Shadows::new(&level),
        random,
        echoes: Vec::with_capacity(256),
    };
    view.scatterers();
    if drive.scenario.has(Effect::DiffuseEchoes) {
        view.diffuse(&level);
    }
    view.echoes
}

struct View<'a> {
    drive: &'a Drive,
    radar: &'a Radar,
    time: f64,
    stencil: Stencil,
    radar_from_site: Pose,
    /// The tangent of the largest azimuth and the sine of the largest elevation.
    edges: [f64; 2],
    shadows: Shadows,
    random: &'a mut Random,
    echoes: Vec<Echo>,
}

impl View<'_> {
    fn scatterers(&mut self) {
        let (drive, time) = (self.drive, self.time);
        let movers = drive.movers.iter().filter(|mover| mover.is_present(time));
        let poses = |mover: &crate::traffic::Mover| {
            [-HALF_SPAN, 0.0, HALF_SPAN].map(|offset| mover.site_from_mover(&drive.motion, time + offset))
        };
        let movers: Vec<_> = movers.map(|mover| (mover, poses(mover))).collect();
        if drive.scenario.has(Effect::Occlusion) {
            let parked = drive.car_park.cars.iter().map(|car| (*car, CAR_LOSS));
            for (outline, loss) in
                parked.chain(movers.iter().filter_map(|(mover, poses)| mover.obstacle(poses[1])))
            {
                self.shadows.cast(&outline, loss);
            }
        }
        for scatterer in &drive.car_park.scatterers {
            self.scatterer(scatterer, scatterer.position, Vector3::zeros(), 0.0);
        }
        for (mover, poses) in movers {
            let ground = drive.motion.terrain.above(&poses[1].translation.vector.into(), 0.0).z;
            for scatterer in &mover.scatterers {
                let [before, now, after] = poses.map(|pose| pose * scatterer.position.xy());
                let position = Point3::new(now.x, now.y, ground + scatterer.position.z);
                self.scatterer(scatterer, position, (0.5 * (after - before)).push(0.0), mover.doppler_spread);
            }
        }
    }

    /// `travel` is how far it moves in [`HALF_SPAN`].
    fn scatterer(
        &mut self,
        scatterer: &Scatterer,
        mut position: Point3<f64>,
        travel: Vector3<f64>,
        spread: f64,
    ) {
        // Fading seldom adds more than this.
        let Some(gain) = self.gain(&position).filter(|gain| gain + scatterer.rcs > -12.0) else { return };
        let view = (position.coords - self.stencil.site_from_part().translation.vector).normalize();
        let mut rcs = scatterer.rcs;
        if self.drive.scenario.has(Effect::MissedDetections) {
            // The power of a sum of many small reflections is exponentially distributed.
            let power = -(1.0 - self.random.between(0.0, 1.0)).ln();
            rcs += scatterer.fading(&view, self.time) + 10.0 * power.log10();
            if self.random.chance(0.1) {
                return;
            }
        }
        if rcs + gain > 0.0 {
            if self.drive.scenario.has(Effect::Wander) {
                position += scatterer.wander(&view, self.time);
            }
            self.push(&position, &travel, spread, rcs, gain);
        }
    }

    fn diffuse(&mut self, site_from_level: &Isometry2<f64>) {
        let park = &self.drive.car_park;
        for hedge in &park.hedges {
            for _ in 0..self.random.count(4.0) {
                let offset = self.random.normal_vector(0.7);
                self.patch(&(hedge + offset.xy()), 0.2 + offset.z.abs(), -5.0, 0.03);
            }
        }
        for _ in 0..self.random.count(8.0) {
            let ahead = Point2::new(self.random.between(2.0, 8.0), self.random.normal(3.0));
            self.patch(&(site_from_level * ahead), 0.0, -22.0, 0.0);
        }
        let [low, high] = park.walls;
        for (corner, axis) in [(low, 0), (low, 1), (high, 0), (high, 1)] {
            // The glint is at the foot of the perpendicular, and so slides along with the car.
            let mut glint = Point2::from(site_from_level.translation.vector);
            glint[axis] = corner[axis];
            self.patch(&glint, 0.8, 15.0, 0.0);
            for _ in 0..self.random.count(10.0) {
                glint[1 - axis] = self.random.between(low[1 - axis], high[1 - axis]);
                let height = self.random.between(0.2, 2.0);
                self.patch(&glint, height, 0.0, 0.0);
            }
        }
    }

    /// A static echo that belongs to no lasting point.
    fn patch(&mut self, place: &Point2<f64>, height: f64, rcs: f64, spread: f64) {
        let position = self.drive.motion.terrain.above(place, height);
        let rcs = rcs + self.random.normal(5.0);
        if let Some(gain) = self.gain(&position).filter(|gain| gain + rcs > 0.0) {
            self.push(&position, &Vector3::zeros(), spread, rcs, gain);
        }
    }

    /// The margin of 0 dBsm at `position`, if that is in the field of view.
    fn gain(&self, position: &Point3<f64>) -> Option<f64> {
        let in_radar = (self.radar_from_site * position).coords;
        if in_radar.y.abs() > self.edges[0] * in_radar.x {
            return None;
        }
        let range = in_radar.norm();
        let seen =
            in_radar.z.abs() <= self.edges[1] * range && (MIN_RANGE..self.radar.max_range).contains(&range);
        // The radar equation, with an antenna whose gain falls as the cosine off the boresight.
        let power = (REFERENCE_RANGE / range).powi(4) * (in_radar.x / range);
        seen.then(|| 10.0 * power.log10() - self.shadows.loss_at(&position.xy()))
    }

    fn push(&mut self, position: &Point3<f64>, travel: &Vector3<f64>, spread: f64, rcs: f64, gain: f64) {
        let in_radar = (self.radar_from_site * position).coords;
        let [before, _, after] = &self.stencil.0;
        let range_before = (position.coords - travel - before.translation.vector).norm();
        let range_after = (position.coords + travel - after.translation.vector).norm();
        let range = in_radar.norm();
        self.echoes.push(Echo {
            range,
            azimuth: in_radar.y.atan2(in_radar.x),
            elevation: (in_radar.z / range).asin(),
            doppler: (range_after - range_before) / (2.0 * HALF_SPAN) + self.random.normal(spread),
            rcs,
            margin: rcs + gain,
        });
    }
}

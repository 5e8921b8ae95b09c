//! A radar's own velocity from one scan: the one under which most detections stand still.

use nalgebra::{Matrix3, Vector3};
use radodo_sensors::{Detection, Radar, Scan};

use crate::report::{Fault, Notes};

const MAX_RAYS: usize = 40;
const MIN_STATIC: usize = 6;
const TRIALS: usize = 40;
/// With this many rays, agreement by chance is rare and a static world should show.
const TELLING_RAYS: usize = 15;

/// Up to `count` finite detections, from all over the scan.
pub(crate) fn spread(scan: &Scan, count: usize) -> impl Iterator<Item = &Detection> {
    let (all, count) = (scan.detections.len(), count.min(scan.detections.len()));
    (0..count)
        .map(move |index| &scan.detections[index * all / count])
        .filter(|detection| detection.is_finite())
}

#[derive(Clone, Debug, Default)]
pub(crate) struct EgoVelocity {
    /// Directions, and the speed of closing along each.
    rays: Vec<(Vector3<f64>, f64)>,
    previous: Vector3<f64>,
    draws: u64,
    telling_scans: u64,
    fitted_scans: u64,
}

impl EgoVelocity {
    /// The velocity in the radar's frame and in the unit of its Doppler, where a third of the scan agrees on one.
    pub(crate) fn fit(&mut self, scan: &Scan, radar: &Radar) -> Option<Vector3<f64>> {
        self.rays.clear();
        self.rays.extend(spread(scan, MAX_RAYS).map(|point| (point.direction_in_radar(), -point.doppler)));
        let count = self.rays.len();
        // A scan whose Doppler reaches the limit may have wrapped, and would give a wrong velocity.
        let at_limit = radar.max_doppler.map_or(0, |limit| {
            self.rays.iter().filter(|ray| (0.9..1.01).contains(&(ray.1.abs() / limit))).count()
        });
        if count < MIN_STATIC || 16 * at_limit > count {
            return None;
        }
        // The gate grows with the speeds, so that it holds whatever their unit is.
        let usual_speed = crate::median(self.rays.iter().map(|ray| ray.1.abs()))?;
        let gate = 3.0 * radar.doppler_sigma + (0.02 + radar.azimuth_sigma) * usual_speed;
        let support = |rays: &[_], velocity: Vector3<f64>| (agreeing(rays, velocity, gate).count(), velocity);
        let followed = solve(agreeing(&self.rays, self.previous, 2.0 * gate)).unwrap_or_default();
        let mut best = support(&self.rays, followed);
        for _ in 0..TRIALS {
            if 3 * best.0 >= 2 * count {
                break;
            }
            let drawn = [self.draw(count), self.draw(count), self.draw(count)].map(|index| &self.rays[index]);
            let trial = solve(drawn.into_iter()).map(|velocity| support(&self.rays, velocity));
            best = trial.filter(|trial| trial.0 > best.0).unwrap_or(best);
        }
        let refined = solve(agreeing(&self.rays, best.1, gate)).map(|velocity| support(&self.rays, velocity));
        let velocity =
            refined.filter(|(agreed, _)| *agreed >= MIN_STATIC.max(count / 3 + 2)).map(|best| best.1);
        if count >= TELLING_RAYS {
            self.telling_scans += 1;
            self.fitted_scans += u64::from(velocity.is_some());
        }
        self.previous = velocity.unwrap_or(self.previous);
        velocity
    }

    /// An index below `count`, from a fixed sequence (Knuth's linear congruential one).
    fn draw(&mut self, count: usize) -> usize {
        self.draws =
            self.draws.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.draws >> 33) as usize % count
    }

    pub(crate) fn seldom_fits(&self) -> bool {
        5 * self.fitted_scans < self.telling_scans
    }

    /// A crowd can hide the world from one radar for long, so the bar is lower where it is so for all.
    pub(crate) fn judge(&self, all_seldom_fit: bool, notes: &mut Notes) {
        let Self { telling_scans, fitted_scans, .. } = *self;
        if telling_scans >= 40 && (all_seldom_fit || 30 * fitted_scans < telling_scans) {
            notes.fatal(
                Fault::NotDoppler,
                format!("its Doppler fits a static world in only {fitted_scans} of {telling_scans} scans"),
                "name the column of raw radial speed by `fields.doppler`, or set `doppler_unit` or `doppler_sigma`",
            );
        }
    }
}

fn agreeing(
    rays: &[(Vector3<f64>, f64)],
    velocity: Vector3<f64>,
    gate: f64,
) -> impl Iterator<Item = &(Vector3<f64>, f64)> {
    rays.iter().filter(move |(u, speed)| {
        (u.x * velocity.x + u.y * velocity.y + u.z * velocity.z - speed).abs() < gate
    })
}

/// Least squares. A slight pull to zero settles the vertical part where the rays lie in one plane.
fn solve<'a>(rays: impl Iterator<Item = &'a (Vector3<f64>, f64)>) -> Option<Vector3<f64>> {
    let mut normal = Matrix3::from_diagonal(&Vector3::new(1e-6, 1e-6, 1e-3));
    let mut projected = Vector3::zeros();
    for (direction, speed) in rays {
        normal += direction * direction.transpose();
        projected += direction * *speed;
    }
    Some(normal.try_inverse()? * projected).filter(|velocity| velocity.norm() < 1e9)
}

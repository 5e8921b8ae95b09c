//! A radar's own velocity from one scan: the one under which most detections stand still.

use nalgebra::{Matrix3, Vector3};
use radodo_sensors::{Detection, Radar, Scan};

use crate::doppler::{DopplerValues, unwrapped_support};
use crate::report::{Fault, Notes};
use crate::screen::Screen;

const MAX_RAYS: usize = 40;
const MIN_STATIC: usize = 6;
/// With this many rays, agreement by chance is rare and a static world should show.
const TELLING_RAYS: usize = 15;
/// Metres within which a detection that reads rest may be a part of the vehicle.
const OWN_REACH: f64 = 5.0;
/// So many scans in a row do not fit by chance.
const STREAK: u64 = 10;

/// A direction, and the speed of closing along it.
pub(crate) type Ray = (Vector3<f64>, f64);

/// Up to `count` finite detections, from all over the scan.
pub(crate) fn spread(scan: &Scan, count: usize) -> impl Iterator<Item = &Detection> {
    let (all, count) = (scan.detections.len(), count.min(scan.detections.len()));
    (0..count)
        .map(move |index| &scan.detections[index * all / count])
        .filter(|detection| detection.is_finite())
}

#[derive(Clone, Debug, Default)]
pub(crate) struct EgoVelocity {
    pub(crate) values: DopplerValues,
    screen: Option<Screen>,
    /// The detections that are looked at, and their rays.
    chosen: Vec<Detection>,
    rays: Vec<Ray>,
    agreed: Vec<Ray>,
    previous: Vector3<f64>,
    telling_scans: u64,
    fitted_scans: u64,
    /// The scans in a row that fitted, up to a streak.
    streak: u64,
    wrapped_scans: u64,
    /// The scans in motion that also showed many detections at rest nearby.
    own_scans: u64,
    /// The scans that had enough rays to try, and those of them that fitted.
    tried: (u64, u64),
}

impl EgoVelocity {
    /// The velocity in the radar's frame and in the unit of its Doppler, where a third of the scan agrees on one.
    pub(crate) fn fit(&mut self, scan: &Scan, radar: &Radar) -> Option<Vector3<f64>> {
        let left_out = self.choose(scan, radar);
        self.rays.clear();
        self.rays.extend(self.chosen.iter().map(|point| (point.direction_in_radar(), -point.doppler)));
        self.values.push(&self.rays);
        let count = self.rays.len();
        // A scan whose Doppler reaches the limit may have wrapped, and would give a wrong velocity.
        let at_limit = radar.max_doppler.map_or(0, |limit| {
            self.rays.iter().filter(|ray| (0.9..1.01).contains(&(ray.1.abs() / limit))).count()
        });
        self.wrapped_scans += u64::from(16 * at_limit > count);
        if count < MIN_STATIC || 16 * at_limit > count {
            return None;
        }
        // The gate grows with the speeds, so that it holds whatever their unit is.
        let usual_speed = crate::median(self.rays.iter().map(|ray| ray.1.abs()))?;
        let gate = (3.0 * radar.doppler_sigma).hypot(0.6 * self.values.step())
            + (0.02 + radar.azimuth_sigma) * usual_speed;
        let support = |rays: &[_], velocity: Vector3<f64>| (agreeing(rays, velocity, gate).count(), velocity);
        let followed = solve(agreeing(&self.rays, self.previous, 2.0 * gate)).unwrap_or_default();
        let mut best = support(&self.rays, followed);
        if 3 * best.0 < 2 * count {
            let screen = self.screen.get_or_insert_with(|| Screen::new(radar));
            let found = support(&self.rays, screen.search(&self.chosen, gate));
            best = if found.0 > best.0 { found } else { best };
        }
        let refined = solve(agreeing(&self.rays, best.1, gate)).map(|velocity| support(&self.rays, velocity));
        self.agreed.clear();
        self.agreed.extend(agreeing(&self.rays, refined.unwrap_or(best).1, gate));
        if let Some(limit) = radar.max_doppler {
            // Rays that have all wrapped alike agree too, and only their spread tells them from slower ones.
            let support = |turns| unwrapped_support(&self.rays, &self.agreed, turns, limit, gate);
            let is_within = self.agreed.iter().all(|ray| ray.1.abs() <= 1.01 * limit);
            if is_within && (-4..=4).any(|turns| turns != 0 && support(turns) + 1 >= self.agreed.len()) {
                self.wrapped_scans += 1;
                return None;
            }
        } else if count >= TELLING_RAYS {
            self.values.try_unwrapping(&self.rays, &self.agreed, gate);
        }
        // Where Doppler often wraps, a third of a scan can be one band of it.
        let needed = if self.often_wraps() { 2 * count / 3 } else { count / 3 + 2 };
        let velocity = refined.filter(|(agreed, _)| *agreed >= MIN_STATIC.max(needed)).map(|best| best.1);
        if count >= TELLING_RAYS {
            self.telling_scans += 1;
            self.fitted_scans += u64::from(velocity.is_some());
        }
        self.tried = (self.tried.0 + 1, self.tried.1 + u64::from(velocity.is_some()));
        if self.streak < STREAK {
            self.streak = if velocity.is_some() { self.streak + 1 } else { 0 };
        }
        self.own_scans += u64::from(
            left_out >= MIN_STATIC && velocity.is_some_and(|velocity| velocity.xy().norm() > 5.0 * gate),
        );
        self.previous = velocity.unwrap_or(self.previous);
        velocity
    }

    /// Leaves out what may be the vehicle itself, where enough else is seen or the radar is known to see it. At rest,
    /// that reads the same. Gives the number left out.
    fn choose(&mut self, scan: &Scan, radar: &Radar) -> usize {
        let is_apart =
            |point: &&Detection| point.range > OWN_REACH || point.doppler.abs() > 3.0 * radar.doppler_sigma;
        let apart = || spread(scan, 16 * MAX_RAYS).filter(is_apart);
        let all = apart().count();
        self.chosen.clear();
        if all >= TELLING_RAYS || self.own_scans >= STREAK {
            let is_taken = |(index, _): &(usize, _)| index * MAX_RAYS % all < MAX_RAYS;
            self.chosen.extend(apart().enumerate().filter(is_taken).map(|(_, point)| *point));
            spread(scan, 16 * MAX_RAYS).count() - all
        } else {
            self.chosen.extend(spread(scan, MAX_RAYS));
            0
        }
    }

    /// A crowd, a jammer or the Doppler's limit can hide the world for long, but not in every second.
    pub(crate) fn never_fits(&self) -> bool {
        5 * self.fitted_scans < self.telling_scans && self.streak < STREAK && !self.often_wraps()
    }

    /// Among traffic a few scans fit by chance, and their velocity is nobody's.
    pub(crate) fn mostly_fits(&self) -> bool {
        2 * self.tried.1 > self.tried.0
    }

    /// A few vehicles fit some velocity scan after scan. Many detections do so only if they stand still.
    pub(crate) fn is_dense(&self) -> bool {
        2 * self.telling_scans > self.tried.0
    }

    fn often_wraps(&self) -> bool {
        self.wrapped_scans > self.telling_scans / 4
    }

    /// One radar that sees no world may be covered or jammed. `is_fatal` says that the column is wrong, or that no
    /// other sensor is left to estimate from.
    pub(crate) fn judge(&self, is_fatal: bool, notes: &mut Notes) {
        self.values.judge_wrap(notes);
        let Self { telling_scans, fitted_scans, .. } = *self;
        if telling_scans < 40 || 5 * fitted_scans >= telling_scans || self.often_wraps() || !notes.is_usable()
        {
            return;
        }
        let message =
            format!("its Doppler fits a static world in only {fitted_scans} of {telling_scans} scans");
        let remedy = match self.streak < STREAK {
            true => {
                "name the column of raw radial speed by `fields.doppler`, or set `doppler_unit` or `doppler_sigma`; \
                     if those are right, see whether it is jammed or sees only traffic"
            }
            false => "see whether it is jammed or sees only traffic for a time",
        };
        notes.add(is_fatal, Fault::NotDoppler, message, remedy);
    }
}

/// The speed of closing along `direction` at `velocity`.
pub(crate) fn along(direction: &Vector3<f64>, velocity: &Vector3<f64>) -> f64 {
    direction.x * velocity.x + direction.y * velocity.y + direction.z * velocity.z
}

fn agreeing(rays: &[Ray], velocity: Vector3<f64>, gate: f64) -> impl Iterator<Item = Ray> {
    rays.iter().copied().filter(move |(direction, speed)| (along(direction, &velocity) - speed).abs() < gate)
}

/// Least squares. A slight pull to zero settles the vertical part where the rays lie in one plane.
pub(crate) fn solve(rays: impl Iterator<Item = Ray>) -> Option<Vector3<f64>> {
    let mut normal = Matrix3::from_diagonal(&Vector3::new(1e-6, 1e-6, 1e-3));
    let mut projected = Vector3::zeros();
    for (direction, speed) in rays {
        normal += direction * direction.transpose();
        projected += direction * speed;
    }
    Some(normal.try_inverse()? * projected).filter(|velocity| velocity.norm() < 1e9)
}

//! The latest detections of all radars, and how widely they support a velocity.
//!
//! Support is counted in places and not in detections: a lorry gives many detections from few places, and the world
//! gives a few from many. It grows as a logarithm for each radar, so that radars that agree outweigh one that sees much.

use nalgebra::{Matrix3, Vector3};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::witnesses::Witnesses;

/// How many detections are kept of each radar, and for how many seconds.
const RAYS: usize = 64;
const FRESH: f64 = 0.35;
/// The side of a place, in metres.
const PLACE: f64 = 4.0;
/// A residual within this many deviations fits. One within three times as many shows how many fit by chance.
const FITS: f64 = 2.5;
/// What is allowed beyond a reading's noise, for mountings and clocks that are not calibrated yet: in m/s, and as a
/// share of the speed.
const SLACK: f64 = 0.03;
const SLACK_SHARE: f64 = 0.025;

/// Doppler is unwrapped up to this many times.
const MAX_WRAPS: u64 = 5;

/// A detection that is static if `reading + direction·velocity` is zero.
#[derive(Clone, Copy, Debug)]
struct Ray {
    direction: Vector3<f64>,
    reading: f64,
    /// One bit, which some places share.
    place: u128,
    age: f64,
}

/// One radar's part.
#[derive(Clone, Debug)]
struct Seat {
    rays: Vec<Ray>,
    next: usize,
    variance: f64,
    /// Doppler wraps by this many m/s.
    wrap: Option<f64>,
}

impl Seat {
    fn variance_at(&self, velocity: &Vector3<f64>) -> f64 {
        self.variance + SLACK * SLACK + SLACK_SHARE.powi(2) * velocity.norm_squared()
    }
}

/// A scan for the panel. All vectors are along the body's axes.
pub(crate) struct Testimony {
    pub(crate) radar: usize,
    pub(crate) body_from_radar: Matrix3<f64>,
    /// The radar's velocity less the body's.
    pub(crate) lever_velocity: Vector3<f64>,
    pub(crate) doppler_variance: f64,
    pub(crate) max_doppler: Option<f64>,
}

/// Velocities are held less `carried`, so that older detections speak of the present.
#[derive(Clone, Debug)]
pub(super) struct Panel {
    seats: Vec<Seat>,
    /// The sum of the changes of velocity that the IMU has measured.
    pub(super) carried: Vector3<f64>,
    age: f64,
    /// For one round: the fresh rays that the filter's velocity does not explain, by radar.
    open: Vec<(usize, Ray)>,
    heard: usize,
    acceleration_sigma: f64,
    chance: SplitMix64,
}

impl Panel {
    pub(super) fn new(radars: usize) -> Self {
        let seat = |_| Seat { rays: Vec::with_capacity(RAYS), next: 0, variance: 0.0, wrap: None };
        Self {
            seats: (0..radars).map(seat).collect(),
            carried: Vector3::zeros(),
            age: 0.0,
            open: Vec::with_capacity(radars * RAYS),
            heard: 0,
            acceleration_sigma: 0.0,
            chance: SplitMix64::seed_from_u64(0),
        }
    }

    pub(super) fn pass_time(&mut self, age: f64, change_of_velocity: &Vector3<f64>) {
        self.age = age;
        self.carried += change_of_velocity;
    }

    /// `rays` are each detection's direction in the radar's frame, its range and its Doppler.
    pub(super) fn hear(
        &mut self,
        testimony: &Testimony,
        rays: impl ExactSizeIterator<Item = (Vector3<f64>, f64, f64)>,
    ) {
        let seat = &mut self.seats[testimony.radar];
        (seat.variance, seat.wrap) =
            (testimony.doppler_variance, testimony.max_doppler.map(|limit| 2.0 * limit));
        let (stride, offset) = (rays.len().div_ceil(RAYS).max(1), testimony.lever_velocity + self.carried);
        for (in_radar, range, doppler) in rays.step_by(stride) {
            let [x, y] = [in_radar.x, in_radar.y].map(|along| (along * range / PLACE + 1e4) as u32);
            let direction = testimony.body_from_radar * in_radar;
            let ray = Ray {
                direction,
                reading: doppler + direction.dot(&offset),
                place: 1 << ((x + 15 * y) % 128),
                age: self.age,
            };
            match seat.rays.get_mut(seat.next) {
                Some(oldest) => *oldest = ray,
                None => seat.rays.push(ray),
            }
            seat.next = (seat.next + 1) % RAYS;
        }
    }

    /// A ray's residual, and its square in units of its variance.
    #[inline]
    fn residual(&self, seat: &Seat, ray: &Ray, velocity: &Vector3<f64>) -> (f64, f64) {
        let mut residual = ray.reading + ray.direction.dot(&(velocity - self.carried));
        if let Some(wrap) = seat.wrap {
            residual -= wrap * (residual / wrap).round();
        }
        let staleness = self.acceleration_sigma * (self.age - ray.age);
        let variance = seat.variance_at(velocity) + staleness * staleness;
        (residual, residual * residual / variance)
    }

    /// Opens a round, and returns the evidence for the `incumbent`. What that explains can then speak for no rival.
    pub(super) fn open_round(&mut self, incumbent: Option<&Vector3<f64>>, acceleration_sigma: f64) -> f64 {
        self.acceleration_sigma = acceleration_sigma;
        self.open.clear();
        for (radar, seat) in self.seats.iter().enumerate() {
            self.open
                .extend(seat.rays.iter().filter(|ray| self.age - ray.age < FRESH).map(|ray| (radar, *ray)));
        }
        self.heard = self.open.chunk_by(|a, b| a.0 == b.0).count();
        let Some(incumbent) = incumbent else { return 0.0 };
        let (evidence, mut open) = (self.evidence(incumbent), std::mem::take(&mut self.open));
        open.retain(|(radar, ray)| self.residual(&self.seats[*radar], ray, incumbent).1 >= FITS * FITS);
        self.open = open;
        evidence
    }

    pub(super) fn evidence(&self, velocity: &Vector3<f64>) -> f64 {
        let of_radar = |rays: &[(usize, Ray)]| {
            let (seat, mut fitting, mut near, mut all) = (&self.seats[rays[0].0], 0_u128, 0_u128, 0_u128);
            for (_, ray) in rays {
                all |= ray.place;
                match self.residual(seat, ray, velocity).1 {
                    squared if squared < FITS * FITS => fitting |= ray.place,
                    squared if squared < 9.0 * FITS * FITS => near |= ray.place,
                    _ => {}
                }
            }
            let places = |bits: u128| f64::from(bits.count_ones());
            // Where Doppler wraps, the near misses can have no room, and a fast enough velocity fits all.
            let wrapped_share =
                seat.wrap.map_or(0.0, |wrap| 2.0 * FITS * seat.variance_at(velocity).sqrt() / wrap);
            (places(fitting) - (0.5 * places(near & !fitting)).max(wrapped_share * places(all)))
                .max(0.0)
                .ln_1p()
        };
        // Radars often see the same vehicle, so four of them count as two.
        self.open.chunk_by(|a, b| a.0 == b.0).map(of_radar).sum::<f64>() / (self.heard.max(1) as f64).sqrt()
    }

    /// The velocity of a few open rays, drawn by chance. One alone suffices along a car's axis.
    pub(super) fn draw(
        &mut self,
        trial: usize,
        witnesses: &Witnesses,
        prior: &Matrix3<f64>,
    ) -> Option<Vector3<f64>> {
        let mut pick = || {
            let (radar, ray) = self.open.get(self.chance.next_u32() as usize % self.open.len().max(1))?;
            let turns = (self.chance.next_u64() % (2 * MAX_WRAPS + 1)) as f64 - MAX_WRAPS as f64;
            let unwrapping =
                if trial.is_multiple_of(2) { turns * self.seats[*radar].wrap.unwrap_or(0.0) } else { 0.0 };
            Some((ray.direction, ray.reading - ray.direction.dot(&self.carried) + unwrapping))
        };
        if let Some((car, forward)) =
            witnesses.car.and_then(|car| Some((car, car.forward?))).filter(|_| trial.is_multiple_of(2))
        {
            let (direction, reading) = pick()?;
            let along = Some(direction.dot(&forward)).filter(|along| along.abs() > 0.2)?;
            return Some(
                forward * ((direction.dot(&car.axle_from_body) - reading) / along) - car.axle_from_body,
            );
        }
        let (mut information, mut moment) = (prior * SLACK.powi(2), Vector3::zeros());
        for _ in 0..if witnesses.car.is_none() && trial.is_multiple_of(3) { 3 } else { 2 } {
            let (direction, reading) = pick()?;
            information += direction * direction.transpose();
            moment -= direction * reading;
        }
        Some(information.cholesky()?.solve(&moment))
    }

    /// The least-squares fit to the open rays that `velocity` explains. `prior` settles what they leave open.
    pub(super) fn refine(&self, velocity: &Vector3<f64>, prior: &Matrix3<f64>) -> Vector3<f64> {
        let (mut information, mut moment) = (prior + Matrix3::identity() * 10.0, Vector3::zeros());
        for (radar, ray) in &self.open {
            let seat = &self.seats[*radar];
            let (residual, squared) = self.residual(seat, ray, velocity);
            if squared < FITS * FITS {
                let weighted = ray.direction / seat.variance_at(velocity);
                information += weighted * ray.direction.transpose();
                moment -= weighted * residual;
            }
        }
        information.cholesky().map_or(*velocity, |factor| velocity + factor.solve(&moment))
    }
}

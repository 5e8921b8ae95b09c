//! What moves: pedestrians, cars and the bus.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use nalgebra::{Isometry2, Point2, Point3, Vector2};

use crate::car_park::{Outline, Scatterer, car_scatterers};
use crate::motion::Motion;
use crate::random::Random;
use crate::{Effect, Scenario};

#[derive(Clone, Debug)]
enum Route {
    /// To and fro along x, so that a drive of any length has company.
    Shuttle { site_from_middle: Isometry2<f64>, reach: f64, top_speed: f64, phase: f64 },
    /// Broadside ahead of the driven car, crossing its view during this time.
    Ahead(Range<f64>),
}

#[derive(Clone, Debug)]
pub(crate) struct Mover {
    route: Route,
    /// About its middle, with heights above the ground.
    pub(crate) scatterers: Vec<Scatterer>,
    /// The deviation in m/s that swinging limbs add to Doppler.
    pub(crate) doppler_spread: f64,
    /// Half its length and width, and the dB that it takes from what it hides.
    body: Option<(Vector2<f64>, f64)>,
}

impl Mover {
    pub(crate) fn is_present(&self, time: f64) -> bool {
        !matches!(&self.route, Route::Ahead(during) if !during.contains(&time))
    }

    pub(crate) fn site_from_mover(&self, motion: &Motion, time: f64) -> Isometry2<f64> {
        match &self.route {
            Route::Shuttle { site_from_middle, reach, top_speed, phase } => {
                site_from_middle
                    * Isometry2::translation(reach * (top_speed / reach * time + phase).sin(), 0.0)
            }
            Route::Ahead(during) => {
                let across = 2.0 * (time - 0.5 * (during.start + during.end));
                motion.path.at(time + motion.start).site_from_car
                    * Isometry2::new(Vector2::new(6.5, across), FRAC_PI_2)
            }
        }
    }

    /// What it hides, and by how many dB.
    pub(crate) fn obstacle(&self, site_from_middle: Isometry2<f64>) -> Option<(Outline, f64)> {
        self.body.map(|(half_size, loss)| (Outline { site_from_middle, half_size }, loss))
    }
}

/// The movers of a drive. They keep to the neighbourhood of the path, but do not steer round anything.
pub(crate) fn traffic(
    scenario: &Scenario,
    motion: &Motion,
    bus: Option<Range<f64>>,
    random: &mut Random,
) -> Vec<Mover> {
    let (few, many) =
        (usize::from(scenario.has(Effect::MovingObjects)), usize::from(scenario.has(Effect::Crowd)));
    let route = |reach: f64, top_speed: f64, heading: f64, random: &mut Random| {
        let passed = motion.site_from_car(random.between(0.0, motion.duration())).translation.vector.xy();
        let middle = passed + Vector2::new(random.normal(6.0), random.sign() * random.between(3.5, 10.0));
        Route::Shuttle {
            site_from_middle: Isometry2::new(middle, heading),
            reach,
            top_speed,
            phase: random.angle(),
        }
    };
    let mut movers = Vec::new();
    for _ in 0..4 * few + 95 * many {
        let route = route(10.0, random.between(0.8, 1.8), random.angle(), random);
        let limbs = [0.3, 0.6, 0.9, 1.2, 1.5].map(|height| {
            let place = Point2::from(random.normal_vector(0.15).xy());
            Scatterer::new(Point3::new(place.x, place.y, height), -5.0, 0.15, random)
        });
        movers.push(Mover { route, scatterers: limbs.into(), doppler_spread: 0.3, body: None });
    }
    for _ in 0..few + 8 * many {
        let (route, half_size) =
            (route(25.0, random.between(1.0, 4.0), 0.0, random), Vector2::new(2.25, 0.9));
        let scatterers = car_scatterers(&half_size, random);
        movers.push(Mover {
            route,
            scatterers,
            doppler_spread: 0.0,
            body: Some((half_size, crate::shadow::CAR_LOSS)),
        });
    }
    if let Some(during) = bus {
        let panel = |_| {
            Scatterer::new(
                Point3::new(random.between(-6.0, 6.0), 1.25, random.between(0.3, 1.5)),
                5.0,
                0.06,
                random,
            )
        };
        let (scatterers, body) = ((0..200).map(panel).collect(), Some((Vector2::new(6.0, 1.25), 60.0)));
        movers.push(Mover { route: Route::Ahead(during), scatterers, doppler_spread: 0.0, body });
    }
    movers
}

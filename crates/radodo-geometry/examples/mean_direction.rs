//! The mean of directions around the pole, where azimuth and elevation cannot be averaged but ⊞ and ⊟ still work.

use radodo_geometry::nalgebra::Vector2;
use radodo_geometry::{Bearing, Manifold};

fn main() {
    let sightings = [0.0, 120.0, -120.0].map(|azimuth_deg: f64| {
        Bearing::from_azimuth_elevation(azimuth_deg.to_radians(), 80_f64.to_radians())
    });

    let mut mean = sightings[0];
    for iteration in 1..=4 {
        let step = sightings.iter().map(|sighting| sighting.minus(&mean)).sum::<Vector2<f64>>() / 3.0;
        mean = mean.plus(&step);
        println!(
            "after {iteration}: {:.6}° from straight up",
            mean.direction().z.min(1.0).acos().to_degrees()
        );
    }
}

//! Occlusion: a depth buffer over the half plane in front of a radar.

use nalgebra::{Isometry2, Point2, Vector2};

use crate::car_park::Outline;

/// The dB lost behind a car. It is finite because radar also sees underneath.
pub(crate) const CAR_LOSS: f64 = 24.0;
const RAYS: usize = 256;
/// Keeps a vehicle's own near side out of its shadow, in metres.
const SKIN: f64 = 0.2;

/// For each ray, the distance to the nearest obstacle and the dB lost behind it.
///
/// Distance is `x + |y|` and the rays are evenly spaced in `y / (x + |y|)`, which needs no trigonometry.
pub(crate) struct Shadows {
    radar_from_site: Isometry2<f64>,
    rays: [(f64, f64); RAYS],
}

impl Shadows {
    pub(crate) fn new(site_from_radar: &Isometry2<f64>) -> Self {
        Self { radar_from_site: site_from_radar.inverse(), rays: [(f64::INFINITY, 0.0); RAYS] }
    }

    /// A rectangle hides what its two diagonals hide, and they leave its near sides in view.
    pub(crate) fn cast(&mut self, outline: &Outline, loss: f64) {
        let radar_from_middle = self.radar_from_site * outline.site_from_middle;
        for side in [-1.0, 1.0] {
            let corner = Point2::new(outline.half_size.x - SKIN, side * (outline.half_size.y - SKIN));
            self.cast_segment(
                (radar_from_middle * corner).coords,
                (radar_from_middle * -corner).coords,
                loss,
            );
        }
    }

    pub(crate) fn loss_at(&self, place_in_site: &Point2<f64>) -> f64 {
        let place = (self.radar_from_site * place_in_site).coords;
        let (distance, loss) = self.rays[ray_through(&place)];
        if place.x + place.y.abs() > distance { loss } else { 0.0 }
    }

    fn cast_segment(&mut self, a: Vector2<f64>, b: Vector2<f64>, loss: f64) {
        if a.x <= 0.0 && b.x <= 0.0 {
            return;
        }
        let along = b - a;
        let ends =
            [a, b].map(|end| ray_through(&if end.x > 0.0 { end } else { a - along * (a.x / along.x) }));
        for index in ends[0].min(ends[1])..=ends[0].max(ends[1]) {
            let y = (2 * index + 1) as f64 / RAYS as f64 - 1.0;
            let distance = a.perp(&along) / Vector2::new(1.0 - y.abs(), y).perp(&along);
            // An end ray may just miss the segment, and meet its line anywhere.
            let distance = distance.max(a.x.min(b.x));
            if distance > 0.0 && distance < self.rays[index].0 {
                self.rays[index] = (distance, loss);
            }
        }
    }
}

fn ray_through(place: &Vector2<f64>) -> usize {
    let y = place.y / (place.x.max(0.0) + place.y.abs());
    (((y + 1.0) * 0.5 * RAYS as f64) as usize).min(RAYS - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_car_hides_its_far_side_and_what_is_behind_it() {
        let mut shadows = Shadows::new(&Isometry2::identity());
        let site_from_middle = Isometry2::translation(10.0, 0.0);
        shadows.cast(&Outline { site_from_middle, half_size: Vector2::new(2.0, 1.0) }, CAR_LOSS);
        for (x, y, loss) in
            [(8.0, 0.0, 0.0), (8.0, 0.9, 0.0), (12.0, 0.0, CAR_LOSS), (30.0, 2.0, CAR_LOSS), (30.0, 4.0, 0.0)]
        {
            assert_eq!(shadows.loss_at(&Point2::new(x, y)), loss, "at {x}, {y}");
        }
    }
}

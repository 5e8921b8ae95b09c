//! The path for the top view, thinned where it is straight, so that a long drive keeps its corners.

use nalgebra::Vector3;

const MOST_WAYPOINTS: usize = 4000;
/// Closer poses add nothing that can be seen.
const LEAST_SECONDS: f64 = 0.1;

#[derive(Clone, Copy)]
pub(crate) struct Waypoint {
    /// Seconds since the first pose.
    pub(crate) time: f64,
    /// In the world frame, as is the reference.
    pub(crate) estimate: Vector3<f64>,
    pub(crate) reference: Option<Vector3<f64>>,
}

#[derive(Default)]
pub(crate) struct Route {
    pub(crate) waypoints: Vec<Waypoint>,
}

impl Route {
    pub(crate) fn add(&mut self, waypoint: Waypoint) {
        if matches!(self.waypoints[..], [.., before, last] if last.time - before.time < LEAST_SECONDS) {
            self.waypoints.pop();
        }
        self.waypoints.push(waypoint);
        if self.waypoints.len() > MOST_WAYPOINTS {
            self.thin();
        }
    }

    /// Drops the quarter that is missed least. No two are neighbours, since each is judged by those beside it.
    fn thin(&mut self) {
        let triples = self.waypoints.windows(3).enumerate().step_by(2);
        let mut candidates: Vec<_> = triples
            .map(|(index, three)| (detour_metres(&three[0], &three[1], &three[2]), index + 1))
            .collect();
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut is_kept = vec![true; self.waypoints.len()];
        candidates[..candidates.len() / 2].iter().for_each(|&(_, index)| is_kept[index] = false);
        let mut is_kept = is_kept.into_iter();
        self.waypoints.retain(|_| is_kept.next() == Some(true));
    }

    /// The estimate from one time to another.
    pub(crate) fn between(&self, from: f64, until: f64) -> impl Iterator<Item = Vector3<f64>> {
        let [first, last] =
            [from, until].map(|time| self.waypoints.partition_point(|point| point.time < time));
        let at = |next: usize, time: f64| {
            let (before, after) = (self.waypoints.get(next.saturating_sub(1))?, self.waypoints.get(next)?);
            Some(before.estimate.lerp(&after.estimate, share(before, after, time)))
        };
        let inside = self.waypoints.get(first..last).unwrap_or_default().iter().map(|point| point.estimate);
        at(first, from).into_iter().chain(inside).chain(at(last, until))
    }
}

/// How far `time` lies from `before` towards `after`.
fn share(before: &Waypoint, after: &Waypoint, time: f64) -> f64 {
    (time - before.time) / (after.time - before.time).max(f64::MIN_POSITIVE)
}

/// How far `point` lies from where a steady motion between its neighbours would put it.
fn detour_metres(before: &Waypoint, point: &Waypoint, after: &Waypoint) -> f64 {
    let share = share(before, after, point.time);
    let off = |[before, point, after]: [Vector3<f64>; 3]| (before.lerp(&after, share) - point).xy().norm();
    let reference = match [before.reference, point.reference, after.reference] {
        [Some(before), Some(point), Some(after)] => off([before, point, after]),
        [None, None, None] => 0.0,
        // The edge of a gap in the reference.
        _ => f64::INFINITY,
    };
    off([before.estimate, point.estimate, after.estimate]).max(reference)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Round a square of 50 m at 5 m/s.
    fn place(time: f64) -> Vector3<f64> {
        let side = |phase: f64| (((time + phase) % 40.0 - 20.0).abs() - 5.0).clamp(0.0, 10.0) * 5.0;
        Vector3::new(side(0.0), side(10.0), 0.0)
    }

    #[test]
    fn an_hour_of_laps_keeps_its_ends_and_its_corners() {
        let mut route = Route::default();
        let times = || (0..=72_000).map(|step| f64::from(step) / 20.0);
        times().for_each(|time| route.add(Waypoint { time, estimate: place(time), reference: None }));
        let waypoints = &route.waypoints;
        assert!(waypoints.len() <= MOST_WAYPOINTS);
        assert_eq!((waypoints[0].time, waypoints[waypoints.len() - 1].time), (0.0, 3600.0));
        let miss = |time: f64| (route.between(time, time).next().unwrap() - place(time)).norm();
        let worst = times().map(miss).fold(0.0, f64::max);
        assert!(worst < 0.5, "{worst}");
    }
}

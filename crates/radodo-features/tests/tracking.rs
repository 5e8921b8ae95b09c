//! The tracker on a car that drives straight at a known speed, past poles that two radars both see.

use radodo_features::{CoreStates, Matches, ScanBuffer, ScanPrediction, Tracker, TrackerSettings};
use radodo_filter::{Covariance, Rows};
use radodo_geometry::Pose;
use radodo_geometry::nalgebra::{SMatrix, Vector3};
use radodo_sensors::model::{BodyMotion, RadarView};
use radodo_sensors::{Detection, Radar};

const PERIOD: f64 = 0.025;
const SCANS: usize = 60;
const VELOCITY: Vector3<f64> = Vector3::new(1.0, 0.0, 0.0);

/// A thing in the world: where it starts, and its velocity.
type Target = [Vector3<f64>; 2];

fn poles(count: i32) -> Vec<Target> {
    let place = |pole: i32| Vector3::new(12.0 + 2.0 * f64::from(pole), f64::from(3 * (pole % 3) - 3), 0.5);
    (0..count).map(|pole| [place(pole), Vector3::zeros()]).collect()
}

/// The features in the world at the end, and the last scan's matches.
fn drive(settings: TrackerSettings, targets: impl Fn(usize) -> Vec<Target>) -> (Vec<Vector3<f64>>, Matches) {
    let radars =
        [0.7, -0.7].map(|side| Radar::new("", Pose::new(Vector3::y() * side, Vector3::z() * 0.5 * side)));
    let mut covariance = Covariance::new(0, settings.max_features).unwrap();
    let (mut tracker, mut buffer, mut rows) =
        (Tracker::new(&radars, settings), ScanBuffer::default(), Rows::new());
    let (mut pose, mut matches) = (Pose::identity(), Matches::default());
    for scan in 1..=SCANS {
        let slots = tracker.advance(&Pose::from(VELOCITY * PERIOD), PERIOD);
        covariance.predict(&SMatrix::<f64, 6, 0>::zeros(), &(SMatrix::identity() * 1e-10), slots).unwrap();
        pose *= Pose::from(VELOCITY * PERIOD);

        let (radar, motion) = (&radars[scan % 2], BodyMotion::new(VELOCITY, Vector3::zeros()));
        let radar_from_world = (pose * radar.body_from_radar).inverse();
        let detect = |[start, velocity]: Target| {
            let point =
                radar_from_world.transform_point(&(start + velocity * (scan as f64 * PERIOD)).into()).coords;
            let doppler = point.normalize().dot(&(radar_from_world * (velocity - VELOCITY)));
            Detection::from_cartesian(point.x, point.y, Some(point.z), doppler)
        };
        let view = RadarView::new(&radar.body_from_radar, &motion, 0.0);
        let prediction =
            ScanPrediction::new(scan % 2, view, &motion, pose, CoreStates::default(), &covariance);
        let loaded = buffer.begin(radar, &targets(scan).into_iter().map(detect).collect::<Vec<_>>());
        let screened = loaded.screen(&view.velocity_in_radar(), &prediction.velocity_covariance());
        rows.clear();
        matches = tracker.track(&mut covariance, &prediction, screened, &mut rows).unwrap().1;
        tracker.correct(covariance.update(&rows).unwrap().step);
    }
    (tracker.features().map(|(_, point)| pose.transform_point(&point.into()).coords).collect(), matches)
}

fn all_are_poles(features: &[Vector3<f64>], count: i32) -> bool {
    features.iter().all(|feature| poles(count).iter().any(|[pole, _]| (feature - pole).norm() < 1e-3))
}

#[test]
fn a_pole_is_one_feature_for_both_radars_unless_that_is_switched_off() {
    let (features, matches) = drive(TrackerSettings::default(), |_| poles(8));
    assert!(all_are_poles(&features, 8) && matches.across_radars > 0);
    assert_eq!((features.len(), matches.total), (8, 8));

    let mut apart = TrackerSettings::default();
    apart.cross_matching = false;
    let (features, matches) = drive(apart, |_| poles(8));
    assert_eq!((features.len(), matches.total, matches.across_radars), (16, 8, 0));
}

#[test]
fn what_moves_or_never_repeats_is_no_feature() {
    let (features, _) = drive(TrackerSettings::default(), |scan| {
        let clutter = [Vector3::new(5.0 + (scan * 7 % 31) as f64, 8.0, 0.0), Vector3::zeros()];
        let walker = [Vector3::new(9.0, 1.0, 0.0), Vector3::new(0.5, 0.0, 0.0)];
        [poles(6), vec![clutter, walker]].concat()
    });
    assert!(features.len() == 6 && all_are_poles(&features, 6), "{features:?}");
}

#[test]
fn a_feature_takes_only_the_nearer_of_two_echoes_in_its_gate() {
    let twins =
        poles(6).into_iter().map(|[pole, still]| [pole + Vector3::x() * 0.1, still]).collect::<Vec<_>>();
    let (features, matches) = drive(TrackerSettings::default(), |scan| {
        if scan < SCANS / 2 { poles(6) } else { [twins.clone(), poles(6)].concat() }
    });
    assert!(all_are_poles(&features, 6));
    assert_eq!((features.len(), matches.total), (6, 6));
}

#[test]
fn the_budgets_of_features_and_matches_hold() {
    let mut settings = TrackerSettings::default();
    (settings.max_features, settings.max_matches) = (7, 3);
    let (features, matches) = drive(settings, |_| poles(20));
    assert_eq!((features.len(), matches.total), (7, 3));
}

#[test]
#[expect(deprecated, reason = "released calls keep working")]
fn the_released_names_and_calls_give_what_the_stages_do() {
    use radodo_features::{Echoes, Outlook};

    let (radar, motion) = (Radar::new("", Pose::identity()), BodyMotion::new(VELOCITY, Vector3::zeros()));
    let detect =
        |[pole, _]: Target| Detection::from_cartesian(pole.x, pole.y, Some(pole.z), -pole.normalize().x);
    let detections: Vec<_> = poles(9).into_iter().map(detect).collect();
    let view = RadarView::new(&radar.body_from_radar, &motion, 0.0);
    let fresh = || {
        let tracker = Tracker::new(std::slice::from_ref(&radar), TrackerSettings::default());
        (tracker, Covariance::new(0, 50).unwrap(), Rows::new())
    };

    let ((mut tracker, mut covariance, mut rows), mut echoes) = (fresh(), Echoes::default());
    let outlook = Outlook::new(0, view, &motion, Pose::identity(), CoreStates::default(), &covariance);
    echoes.load(&radar, radar.doppler_sigma, &detections);
    echoes.remove_doppler_lag(&view, 0.0);
    let consensus = echoes.screen(&VELOCITY, &outlook.velocity_covariance());
    let matches = tracker.observe(&mut covariance, &outlook, &mut echoes, &mut rows).unwrap();
    echoes.push_doppler_rows(&outlook, 0.01, &mut rows);
    assert!(echoes.len() == 9 && echoes.measures_elevation() && !echoes.in_dead_band() && !rows.is_empty());
    let released = (consensus, matches.total, rows.len(), echoes.static_points_in_body(&outlook).count());

    let ((mut tracker, mut covariance, mut rows), mut buffer) = (fresh(), ScanBuffer::default());
    let screened = buffer.begin(&radar, &detections).screen(&VELOCITY, &outlook.velocity_covariance());
    let consensus = screened.consensus();
    let (tracked, matches, _) = tracker.track(&mut covariance, &outlook, screened, &mut rows).unwrap();
    tracked.push_doppler_rows(&outlook, 0.01, &mut rows);
    assert_eq!(
        released,
        (consensus, matches.total, rows.len(), tracked.static_points_in_body(&outlook).count())
    );
}

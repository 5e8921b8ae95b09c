//! A whole filter around the tracker: its core is a constant velocity, and one radar watches a row of poles.

use radodo_features::{CoreStates, ScanBuffer, ScanPrediction, Tracker, TrackerSettings};
use radodo_filter::{Covariance, FilterError, Rows};
use radodo_geometry::Pose;
use radodo_geometry::nalgebra::{SMatrix, Vector3};
use radodo_sensors::model::{BodyMotion, RadarView};
use radodo_sensors::{Detection, Radar};

const PERIOD: f64 = 0.05;
const TRUE_SPEED: f64 = 1.5;

fn poles(time: f64) -> Vec<Detection> {
    let detect = |pole: i32| {
        let (x, y) =
            (10.0 + 2.0 * f64::from(pole) - TRUE_SPEED * time, if pole % 2 == 0 { 5.0 } else { -4.0 });
        Detection::from_cartesian(x, y, Some(0.0), -TRUE_SPEED * x / x.hypot(y))
    };
    (0..12).map(detect).collect()
}

fn main() -> Result<(), FilterError> {
    let radar = Radar::new("front", Pose::identity());
    let settings = TrackerSettings::default();
    let mut covariance = Covariance::new(3, settings.max_features)?;
    (0..3).try_for_each(|axis| covariance.add_variance(axis, 0.25))?;
    let mut tracker = Tracker::new(std::slice::from_ref(&radar), settings);
    let mut states = CoreStates::default();
    states.velocity = Some(0);

    // The outputs of a prediction: the velocity, which stays, then the shift and the turn that move the features.
    let mut jacobian = SMatrix::<f64, 9, 3>::identity();
    jacobian.fixed_rows_mut::<3>(3).fill_diagonal(PERIOD);
    let noise = SMatrix::<f64, 9, 9>::identity() * 1e-8;

    let (mut pose, mut velocity) = (Pose::identity(), Vector3::new(1.0, 0.0, 0.0));
    let (mut buffer, mut rows) = (ScanBuffer::default(), Rows::new());
    for scan in 1..=20 {
        let old_from_new = Pose::from(velocity * PERIOD);
        let slots = tracker.advance(&old_from_new, PERIOD);
        covariance.predict(&jacobian, &noise, slots)?;
        pose *= old_from_new;

        let motion = BodyMotion::new(velocity, Vector3::zeros());
        let view = RadarView::new(&radar.body_from_radar, &motion, 0.0);
        let prediction = ScanPrediction::new(0, view, &motion, pose, states, &covariance);
        let loaded = buffer.begin(&radar, &poles(f64::from(scan) * PERIOD));
        let screened = loaded.screen(&view.velocity_in_radar(), &prediction.velocity_covariance());

        rows.clear();
        let (tracked, matches, _) = tracker.track(&mut covariance, &prediction, screened, &mut rows)?;
        tracked.push_doppler_rows(&prediction, 0.01, &mut rows);
        let step = covariance.update(&rows)?.step;
        velocity += Vector3::from_column_slice(&step[..3]);
        tracker.correct(&step[3..]);
        println!("{:.3} m/s, {} of {} features matched", velocity.x, matches.total, tracker.features().len());
    }
    Ok(())
}

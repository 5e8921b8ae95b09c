//! Integrates one second of IMU readings through a turn, and predicts how a radar then sees a pole.

use radodo_geometry::Pose;
use radodo_geometry::nalgebra::Vector3;
use radodo_sensors::Imu;
use radodo_sensors::model::{AnchorMotion, BodyMotion, Navigation, PolarPoint, Preintegration, RadarView};

fn main() {
    let (imu, rate) = (Imu::default(), Vector3::new(0.0, 0.0, 0.3));
    let mut interval = Preintegration::default();
    for _ in 0..100 {
        let force = Vector3::new(0.0, 0.6, 9.80665);
        interval.step(&rate, &force, 0.01, [imu.gyro_noise_density, imu.accel_noise_density]);
    }
    let start = Navigation { world_from_body: Pose::identity(), velocity_in_body: Vector3::x() * 2.0 };
    let moved = interval.propagate(&start);
    let position = moved.navigation.world_from_body.translation;
    println!("at ({:.3}, {:.3}) m, ± {:.1} mm", position.x, position.y, moved.noise[0].sqrt() * 1e3);

    let body_from_radar = Pose::translation(2.4, 0.0, 0.1);
    let pole = PolarPoint::from_position(&Vector3::new(10.0, 3.0, 0.0));
    let pole = AnchorMotion::new(&body_from_radar, &moved.old_from_new).apply(&pole).point;
    let view =
        RadarView::new(&body_from_radar, &BodyMotion::new(moved.navigation.velocity_in_body, rate), 0.0);
    let seen = view.observe(&body_from_radar.transform_point(&pole.position().into()).coords).value;
    println!("the pole: {:.2} m, {:.1}°, {:.2} m/s", seen.x, seen.y.to_degrees(), seen.w);
}

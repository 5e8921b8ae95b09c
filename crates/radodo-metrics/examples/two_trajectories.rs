//! Scores a drive round a circle whose gyro reads 1 % too much.

use radodo_metrics::geometry::{Pose, Stamp, StampedPose, nalgebra::Vector3};
use radodo_metrics::{CompareError, Comparison};

fn circle(turn_rate: f64) -> Vec<StampedPose> {
    let step = Pose::new(Vector3::x() * 0.1, Vector3::z() * turn_rate * 0.05);
    let poses = std::iter::successors(Some(Pose::identity()), |pose| Some(pose * step));
    let stamps = (0..400).map(|index| Stamp::from_nanos(index * 50_000_000));
    stamps.zip(poses).map(|(stamp, world_from_body)| StampedPose { stamp, world_from_body }).collect()
}

fn main() -> Result<(), CompareError> {
    let errors = Comparison::new(&circle(0.202), &circle(0.2))?.errors();
    println!("{} poses over {:.1} m", errors.matched_poses, errors.path_length);
    for measure in errors.measures() {
        if let Some(value) = measure.value {
            println!("{:<26}{value:.4} {:<4}{}", measure.key, measure.unit, measure.definition);
        }
    }
    Ok(())
}

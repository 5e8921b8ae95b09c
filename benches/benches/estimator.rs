//! The parts of a scan, a whole scan, and the baselines.

#![allow(missing_docs, reason = "criterion's macros make undocumented items")]

use std::hint::black_box;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use nalgebra::{SMatrix, Vector3};
use radodo::geometry::Pose;
use radodo::odometry::{Estimator, Settings};
use radodo::sensors::model::{BodyMotion, RadarView};
use radodo::sensors::{Sample, Scan};
use radodo::sim::{Drive, Scenario};
use radodo_features::{CoreStates, ScanBuffer, ScanPrediction, Tracker, TrackerSettings};
use radodo_filter::{Covariance, Rows};
use workloads::{DenseFilter, Field, Product};

/// The size of the default estimator's core with four radars.
const CORE: usize = 40;

/// A tracker and its covariance, stepped by hand through a field.
struct Parts {
    field: Field,
    scans: usize,
    tracker: Tracker,
    covariance: Covariance,
    buffer: ScanBuffer,
    rows: Rows,
}

impl Parts {
    /// After `scans` scans of `poles` poles, among 90 detections.
    fn new(poles: usize, scans: usize) -> Self {
        let (field, mut settings) = (Field::new(poles, 90 - poles), TrackerSettings::default());
        settings.max_matches = 4;
        let mut covariance = Covariance::new(CORE, settings.max_features).unwrap();
        (0..CORE).for_each(|state| covariance.add_variance(state, 1e-4).unwrap());
        let tracker = Tracker::new(&field.rig.radars, settings);
        let mut parts =
            Self { field, scans: 0, tracker, covariance, buffer: ScanBuffer::default(), rows: Rows::new() };
        for _ in 0..scans {
            parts.predict();
            parts.observe(&parts.field.scan(parts.scans));
            parts.update();
        }
        parts
    }

    fn predict(&mut self) {
        self.scans += 1;
        let old_from_new = Pose::translation(Field::SPEED * Field::PERIOD, 0.0, 0.0);
        let slots = self.tracker.advance(&old_from_new, Field::PERIOD);
        let mut jacobian = SMatrix::<f64, 15, 16>::identity();
        jacobian.fixed_rows_mut::<6>(9).scale_mut(1e-3);
        self.covariance.predict(&jacobian, &(SMatrix::identity() * 1e-9), slots).unwrap();
    }

    /// Screens and tracks.
    fn observe(&mut self, scan: &Scan) {
        let (radar, motion) = (
            &self.field.rig.radars[scan.radar],
            BodyMotion::new(Vector3::x() * Field::SPEED, Vector3::zeros()),
        );
        let mut states = CoreStates::default();
        (states.velocity, states.gyro_bias, states.mounting_tilt, states.mounting_yaw) =
            (Some(6), Some(9), Some(20), Some(22));
        let view = RadarView::new(&radar.body_from_radar, &motion, 0.0);
        let pose = Pose::translation(Field::SPEED * Field::PERIOD * self.scans as f64, 0.0, 0.0);
        let prediction = ScanPrediction::new(scan.radar, view, &motion, pose, states, &self.covariance);
        let loaded = self.buffer.begin(radar, &scan.detections);
        let screened = loaded.screen(&view.velocity_in_radar(), &prediction.velocity_covariance());
        self.rows.clear();
        self.tracker.track(&mut self.covariance, &prediction, screened, &mut self.rows).unwrap();
    }

    fn update(&mut self) {
        black_box(self.covariance.update(&self.rows).unwrap());
    }
}

fn parts(criterion: &mut Criterion) {
    let mut parts = Parts::new(20, 80);
    assert_eq!((parts.tracker.features().len(), parts.rows.len()), (50, 16));
    criterion.bench_function("update", |bencher| bencher.iter(|| parts.update()));
    criterion.bench_function("prediction", |bencher| bencher.iter(|| parts.predict()));

    // With every pole tracked a scan is all association; with none yet, it is all confirmation and birth.
    for (name, poles, scans) in [("association", 12, 60), ("feature management", 20, 12)] {
        let ready = || {
            let mut parts = Parts::new(poles, scans);
            parts.predict();
            (parts.field.scan(parts.scans), parts)
        };
        criterion.bench_function(name, |bencher| {
            bencher.iter_batched_ref(ready, |(scan, parts)| parts.observe(scan), BatchSize::PerIteration);
        });
    }
}

fn whole_scans(criterion: &mut Criterion) {
    let drive = Drive::new(&Scenario::default(), 1).unwrap();
    let samples: Vec<_> = drive.samples().collect();
    let scans = samples.iter().filter(|sample| matches!(sample, Sample::Scan(_))).count();
    let mut group = criterion.benchmark_group("whole scans");
    group.sample_size(10).throughput(Throughput::Elements(scans as u64));
    for (name, settings) in [("default", Settings::default()), ("paper", Settings::paper())] {
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                let mut estimator = Estimator::new(drive.rig(), &settings).unwrap();
                samples.iter().for_each(|sample| _ = black_box(estimator.push(sample)));
            });
        });
    }
}

fn baselines(criterion: &mut Criterion) {
    let (mut product, mut dense) = (Product::default(), DenseFilter::new().unwrap());
    criterion.bench_function("baseline/matrix product", |bencher| bencher.iter(|| product.run()));
    criterion.bench_function("baseline/dense prediction", |bencher| bencher.iter(|| dense.predict()));
    criterion.bench_function("baseline/dense update", |bencher| bencher.iter(|| dense.update(6)));
}

criterion_group!(benches, parts, whole_scans, baselines);
criterion_main!(benches);

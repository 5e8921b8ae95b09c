//! What a C program cannot test: that each field holds Rust's value, and the guard against panics.

use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

use radodo_io::Recording;
use radodo_odometry::{Estimator, Settings};
use radodo_sensors::{Detection, Sample};

use crate::code::{RadodoCode, radodo_last_message};
use crate::handle::{RadodoEstimator, radodo_clone, radodo_free, radodo_new};
use crate::input::*;
use crate::output::*;
use crate::status::*;

fn recording() -> Recording {
    Recording::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/miscal"), None).unwrap()
}

fn new(recording: &Recording) -> *mut RadodoEstimator {
    let (rig, mut handle) = (CString::new(recording.rig_toml(recording.rig())).unwrap(), null_mut());
    assert_eq!(unsafe { radodo_new(rig.as_ptr(), null(), null(), &mut handle) }, RadodoCode::Ok);
    handle
}

fn message() -> String {
    unsafe { CStr::from_ptr(radodo_last_message()) }.to_str().unwrap().to_owned()
}

/// Zero is a valid value of every field of the structs that are filled.
#[track_caller]
unsafe fn filled<T>(call: impl FnOnce(*mut T) -> RadodoCode) -> T {
    let mut out = std::mem::MaybeUninit::<T>::zeroed();
    unsafe { out.as_mut_ptr().cast::<usize>().write(size_of::<T>()) };
    assert_eq!(call(out.as_mut_ptr()), RadodoCode::Ok, "{}", message());
    unsafe { out.assume_init() }
}

unsafe fn push(handle: *mut RadodoEstimator, sample: &Sample) -> RadodoCode {
    let stamp_ns = sample.stamp().nanos();
    match sample {
        Sample::Imu(imu) => {
            let (specific_force, angular_rate) = (imu.specific_force.into(), imu.angular_rate.into());
            let imu = RadodoImu { size: size_of::<RadodoImu>(), stamp_ns, specific_force, angular_rate };
            unsafe { radodo_push_imu(handle, &imu) }
        }
        Sample::Wheel(wheel) => {
            let wheel = RadodoWheel { size: size_of::<RadodoWheel>(), stamp_ns, speed: wheel.speed };
            unsafe { radodo_push_wheel(handle, &wheel) }
        }
        Sample::Scan(scan) => {
            let plain = |&Detection { range, azimuth, elevation, doppler, rcs, .. }| {
                let [elevation, rcs] = [elevation, rcs].map(|value| value.unwrap_or(f64::NAN));
                RadodoDetection { range, azimuth, elevation, doppler, rcs }
            };
            let detections: Vec<_> = scan.detections.iter().map(plain).collect();
            let scan = RadodoScan {
                size: size_of::<RadodoScan>(),
                stamp_ns,
                radar: scan.radar,
                detections: detections.as_ptr(),
                detection_count: detections.len(),
                detection_size: size_of::<RadodoDetection>(),
                has_elevation: scan.detections.iter().all(|seen| seen.elevation.is_some()).into(),
                has_rcs: scan.detections.iter().all(|seen| seen.rcs.is_some()).into(),
            };
            unsafe { radodo_push_scan(handle, &scan) }
        }
        other => panic!("C cannot push {other:?}"),
    }
}

#[test]
fn each_field_holds_what_rust_gives() {
    let recording = recording();
    let (handle, mut rust) =
        (new(&recording), Estimator::new(recording.rig(), &Settings::default()).unwrap());
    unsafe {
        for mut sample in recording.samples().unwrap().map(Result::unwrap).take(1000) {
            if let Sample::Scan(scan) = &mut sample
                && scan.radar == 1
            {
                scan.detections.iter_mut().for_each(|seen| (seen.elevation, seen.rcs) = (None, None));
            }
            assert_eq!(push(handle, &sample), RadodoCode::Ok);
            for (index, scan) in rust.push(&sample).unwrap().iter().enumerate() {
                let (ours, state) = (filled(|out| radodo_completed_scan(handle, index, out)), scan.state);
                assert_eq!((ours.stamp_ns, ours.radar), (state.stamp.nanos(), scan.radar));
                assert_eq!(ours.world_from_body, state.world_from_body.into());
                assert_eq!(ours.velocity_in_body, state.velocity_in_body.as_slice());
                assert_eq!(ours.covariance[1][7], state.covariance[(1, 7)]);
                assert_eq!(format!("{:?}", ours.health), format!("{:?}", state.health));
            }
        }

        let (axle, near) = (rust.body_from_rear_axle().unwrap(), |ours: &[f64], theirs: &[f64]| {
            // The frame's quaternion is normalised on its way in.
            assert!(ours.iter().zip(theirs).all(|(ours, theirs)| (ours - theirs).abs() < 1e-13), "{ours:?}");
        });
        let (ours, state) =
            (filled(|out| radodo_state(handle, &axle.into(), out)), rust.state_of(&axle).unwrap());
        assert_eq!((ours.stamp_ns, ours.health), (state.stamp.nanos(), state.health.into()));
        near(&ours.world_from_frame.position, state.world_from_frame.translation.vector.as_slice());
        near(&ours.odom_from_frame.quaternion_xyzw, state.odom_from_frame.rotation.coords.as_slice());
        near(&ours.velocity_in_frame, state.velocity_in_frame.as_slice());
        near(&ours.angular_rate_in_frame, state.angular_rate_in_frame.as_slice());
        near(ours.covariance.as_flattened(), state.covariance.as_slice());

        let earlier = state.stamp.plus_seconds(-1.0);
        let ours = filled(|out| radodo_motion(handle, &axle.into(), earlier.nanos(), ours.stamp_ns, out));
        let motion = rust.motion_of(&axle, earlier, state.stamp).unwrap();
        near(&ours.earlier_from_later.position, motion.earlier_from_later.translation.vector.as_slice());
        near(ours.covariance.as_flattened(), motion.covariance.as_slice());

        let (ours, radar) = (filled(|out| radodo_calibration(handle, 2, out)), rust.calibration().radars[2]);
        assert_eq!(
            (ours.rotation[2], ours.rotation_sigma[2]),
            (radar.rotation[2].value, radar.rotation[2].sigma)
        );
        assert_eq!(
            (ours.time_offset, ours.time_offset_sigma),
            (radar.time_offset.value, radar.time_offset.sigma)
        );

        let (ours, status) = (filled(|out| radodo_source(handle, 3, out)), rust.sources().nth(3).unwrap());
        assert_eq!((ours.kind, ours.radar, ours.weight), (RadodoSourceKind::Radar, 2, status.weight));
        assert_eq!(Some(ours.normalized_innovation), status.normalized_innovation);
        assert_eq!(ours.last_used_ns, status.last_used.unwrap().nanos());

        assert_eq!(radodo_advance_clock(handle, state.stamp.plus_seconds(1.0).nanos()), RadodoCode::Ok);
        let ours = filled(|out| radodo_status(handle, out));
        assert_eq!((ours.loss, ours.lost_since_ns), (RadodoLoss::NoImu, state.stamp.nanos()));
        assert_eq!(ours.reset_count, rust.reset_count());
        assert_eq!(filled(|out| radodo_source(handle, 0, out)).left_out, RadodoExclusion::Silent);
        radodo_free(handle);
    }
}

#[test]
fn a_panic_becomes_a_code_and_spoils_the_estimator_for_good() {
    let handle = new(&recording());
    unsafe {
        assert_eq!(RadodoEstimator::change(handle, |_| panic!("on purpose")), RadodoCode::Panic);
        assert_eq!(message(), "a bug in radodo: on purpose");
        assert_eq!(radodo_reset(handle, null()), RadodoCode::Panic);
        assert_eq!(radodo_state(handle, null(), null_mut()), RadodoCode::Panic);
        assert_eq!(radodo_clone(handle, &mut null_mut()), RadodoCode::Panic);
        radodo_free(handle);
    }
}

#[test]
fn a_long_message_is_cut_between_characters() {
    RadodoCode::BadRig.because("é".repeat(2000));
    assert_eq!(message(), "é".repeat(511));
}

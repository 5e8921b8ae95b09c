//! The fields and flags of drivers.

use radodo_ros::{Cloud, Layout};
use radodo_sensors::Detection;

use crate::support::{Out, read};

fn detections(layout: &Layout, names: &str, values: &[f64]) -> Vec<Detection> {
    layout.detections(&Cloud::from_values(names.split(' '), values.to_vec()).unwrap()).unwrap()
}

#[test]
fn the_fields_of_provizio_bosch_and_ainstein_are_known() {
    let first = |names, values: &[f64]| {
        let point = detections(&Layout::default(), names, values)[0];
        (point.azimuth.to_degrees().round(), point.doppler, point.rcs)
    };
    let provizio = "x y ground_relative_radial_velocity radar_relative_radial_velocity signal_to_noise_ratio";
    assert_eq!(first(provizio, &[1.0, 1.0, 0.0, -2.0, 7.0]), (45.0, -2.0, Some(7.0)));
    let bosch = "x y radial_velocity signal_noise_ratio radar_cross_section";
    assert_eq!(first(bosch, &[1.0, 1.0, -2.0, 30.0, 7.0]), (45.0, -2.0, Some(7.0)));
    let ainstein = "target_id snr range speed azimuth elevation";
    assert_eq!(first(ainstein, &[0.0, 7.0, 5.0, -2.0, 45.0, 1.0]), (45.0, -2.0, Some(7.0)));
}

#[test]
fn only_points_that_are_marked_invalid_are_left_out() {
    let states: Vec<_> = (0..20).flat_map(|state| [1.0, 0.0, f64::from(state), f64::from(state)]).collect();
    let kept = detections(&Layout::default(), "x y v invalid_state", &states);
    assert_eq!(
        Vec::from_iter(kept.iter().map(|point| point.doppler as u8)),
        [0, 4, 8, 9, 10, 11, 12, 15, 16, 17]
    );

    let names =
        "x y v invalid_distance invalid_azimuth invalid_elevation invalid_range_rate invalid_range_rate_std";
    for flag in 3..8 {
        let mut point = [1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        point[flag] = 1.0;
        assert_eq!(detections(&Layout::default(), names, &point).len(), usize::from(flag == 7));
    }
}

#[test]
fn a_named_doppler_may_be_a_vector_or_the_end_of_a_path() {
    for (name, doppler) in [("motion", -4.0), ("motion.y", -4.0), ("w", 6.0)] {
        let mut layout = Layout::default();
        layout.fields.insert("doppler".into(), name.into());
        let found = detections(&layout, "x y motion.x motion.y raw.w", &[0.0, 2.0, 0.0, -4.0, 6.0]);
        assert_eq!(found[0].doppler, doppler, "{name}");
    }
}

#[test]
fn a_field_with_a_count_is_a_vector_unless_the_counts_cannot_be() {
    let cloud = |counts: [u32; 3]| {
        let mut out = Out::cdr().header().u32s(&[1, 1, 3]);
        for ((name, offset), count) in [("x", 0), ("y", 4), ("velocity", 8)].into_iter().zip(counts) {
            out = out.text(name).u32s(&[offset]).u8s(&[7]).u32s(&[count]);
        }
        let out = out.u8s(&[0]).u32s(&[20, 20, 20]).f32s(&[3.0, 4.0, -5.0, 0.0, 1.0]).u8s(&[1]);
        read("sensor_msgs/msg/PointCloud2", "", out).unwrap()
    };
    assert_eq!(cloud([1, 1, 3]), [[5.0, -3.0]]);
    assert_eq!(cloud([0, 0, 0]), [[5.0, -5.0]]);
    assert_eq!(cloud([3, 3, 3]), [[5.0, -5.0]]);
}

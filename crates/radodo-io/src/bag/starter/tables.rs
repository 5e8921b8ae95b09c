//! Choosing the sensors among a bag's topics, and writing their tables.

use std::f64::consts::FRAC_PI_2;
use std::fmt::Write;

use nalgebra::{UnitQuaternion, Vector3};
use radodo_geometry::Pose;
use radodo_ros::Role;

use super::seen::{Seen, mentions};
use crate::bag::frames::Frames;
use crate::bag::message::NO_IMU;

/// Tracked objects have positions and speeds too, but are not detections.
const OBJECTS: [&str; 3] = ["object", "_trk", "track"];

fn quoted(seen: &Seen) -> String {
    toml::Value::from(&*seen.topic.name).to_string()
}

pub(super) fn write(seen: &[Seen], frames: &Frames) -> String {
    let mut rig = String::from("\n[imu]\n");
    let imu = write_imu(&mut rig, seen);
    write_radars(&mut rig, seen, |radar| frames.mounting(imu?.frame.as_ref()?, radar.frame.as_ref()?));
    rig +=
        "\n# For a car:\n# [vehicle]\n# rear_axle = [0.0, 0.0, 0.0] # its middle, in metres from the IMU\n";
    let wheels = seen.iter().filter(|seen| seen.is(Role::Speed) && !seen.topic.kind.starts_with("std_msgs/"));
    for (index, wheel) in wheels.enumerate() {
        let _ =
            writeln!(rig, "{}# topic = {:?}", if index == 0 { "# [wheel]\n" } else { "" }, wheel.topic.name);
    }
    rig
}

/// Gives the topic whose frame is the body's.
fn write_imu<'a>(rig: &mut String, seen: &'a [Seen<'a>]) -> Option<&'a Seen<'a>> {
    let with = |halves| seen.iter().filter(move |seen| (seen.has_accelerometer, seen.has_gyro) == halves);
    let imus = || seen.iter().filter(|seen| seen.is(Role::Imu));
    let shared_start = |a: &Seen, b: &Seen| {
        a.topic.name.bytes().zip(b.topic.name.bytes()).take_while(|(a, b)| a == b).count()
    };
    let (imu, gyro) = match (with((true, true)).find(|seen| seen.is(Role::Imu)), with((true, false)).next()) {
        (Some(whole), _) => (Some(whole), None),
        (None, Some(half)) if with((false, true)).next().is_some() => {
            (Some(half), with((false, true)).rev().max_by_key(|gyro| shared_start(half, gyro)))
        }
        _ => (imus().next(), None),
    };
    let Some(imu) = imu else {
        let _ = writeln!(rig, "# topic = \"\" # {NO_IMU}");
        return None;
    };
    let _ = writeln!(rig, "topic = {}", quoted(imu));
    rig.extend(gyro.map(|gyro| format!("gyro_topic = {}\n", quoted(gyro))));
    let others = imus().filter(|other| other.has_accelerometer && other.has_gyro && other.topic != imu.topic);
    rig.extend(others.map(|other| format!("# topic = {:?}\n", other.topic.name)));
    Some(imu)
}

fn write_radars(rig: &mut String, seen: &[Seen], mounting: impl Fn(&Seen) -> Option<Pose>) {
    let is_objects = |seen: &Seen| {
        let kind = seen.topic.kind.rsplit('/').next().unwrap_or_default();
        mentions(&seen.topic.name, &OBJECTS) || mentions(kind, &OBJECTS)
    };
    let mut topics: Vec<_> = seen.iter().filter(|seen| seen.is(Role::Points) && !is_objects(seen)).collect();
    // Of one radar's topics, the first that has a mounting is taken.
    topics.sort_by_key(|seen| mounting(seen).is_none());
    let mut radars: Vec<Vec<&Seen>> = Vec::new();
    for topic in topics {
        match radars.iter_mut().find(|radar| radar.iter().any(|other| other.sight.repeats(&topic.sight))) {
            Some(radar) => radar.push(topic),
            None => radars.push(vec![topic]),
        }
    }
    radars.sort_by_key(|radar| &radar[0].topic.name);

    for topics in &radars {
        let radar = topics[0];
        let name = radar.topic.name.trim_matches('/').replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let _ = write!(rig, "\n[[radar]]\nname = \"{name}\"\ntopic = {}\n", quoted(radar));
        rig.extend(
            topics[1..].iter().map(|twin| format!("# topic = {:?} # the same detections\n", twin.topic.name)),
        );
        let mut mounting = mounting(radar);
        if radar.sight.looks_along_y() && (radar.sight.y_driver || mounting.is_some()) {
            *rig += "boresight = \"y\" # its points lie ahead along y; rpy_deg turns the axis that it looks along\n";
            // `/tf_static` gives the frame of the points, which is a quarter turn from the radar's.
            let points_from_radar = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), FRAC_PI_2);
            mounting = mounting.map(|imu_from_points| imu_from_points * points_from_radar);
        }
        *rig += &match mounting {
            Some(pose) => {
                let (roll, pitch, yaw) = pose.rotation.euler_angles();
                let (position, angles) = (pose.translation.vector, [roll, pitch, yaw].map(f64::to_degrees));
                format!("position = {:.4?} # from /tf_static\nrpy_deg = {angles:.3?}\n", position.as_slice())
            }
            None => "position = [0.0, 0.0, 0.0] # fill in: metres from the IMU, along its axes\n\
                     rpy_deg = [0.0, 0.0, 0.0]  # fill in: how the radar is turned against the IMU\n"
                .to_owned(),
        };
    }
    if radars.is_empty() {
        *rig += "\n# No topic has points with Doppler. If a field above is Doppler, name it:\n# [[radar]]\n\
                # name = \"front\"\n# topic = \"\"\n# fields = { doppler = \"\" }\n\
                # position = [0.0, 0.0, 0.0]\n# rpy_deg = [0.0, 0.0, 0.0]\n";
    }
}

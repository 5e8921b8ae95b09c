//! What a release stored opens whole. The values to expect are taken from the files' text, without our readers.

use std::collections::BTreeMap;
use std::path::Path;

use radodo::geometry::Stamp;
use radodo::io::Recording;
use radodo::sensors::{Radar, Rig, Sample};
use serde_json::{Value, json};

use super::{assert_within, document, read, releases, workspace_with};
use crate::support::number;

/// By file name, the rows of each table: a stamp in nanoseconds, and the cells that are not empty.
type Tables = BTreeMap<String, Vec<(i64, Vec<f64>)>>;

const TRUTH: &str = "ground_truth.tum";

fn tables_as_written(folder: &Path) -> Tables {
    let row = |line: &str| {
        let mut cells = line.split([',', ' ']).filter(|cell| !cell.is_empty());
        let nanos = cells.next().unwrap().replace('.', "").parse().unwrap();
        (nanos, cells.map(|cell| cell.parse().unwrap()).collect())
    };
    let names = super::files_below(folder).into_iter().map(|file| file.display().to_string());
    let table = |name: String| {
        let rows = read(&folder.join(&name)).lines().skip(usize::from(name != TRUTH)).map(row).collect();
        (name, rows)
    };
    names.filter(|name| name != "rig.toml").map(table).collect()
}

fn tables_as_read(recording: &Recording) -> Tables {
    let mut tables = Tables::new();
    let mut add = |file: &str, stamp: Stamp, cells: Vec<f64>| {
        tables.entry(file.into()).or_default().push((stamp.nanos(), cells));
    };
    let mut samples = recording.samples().unwrap();
    for sample in samples.by_ref() {
        match sample.unwrap() {
            Sample::Imu(imu) => {
                add(
                    "imu.csv",
                    imu.stamp,
                    [imu.specific_force.as_slice(), imu.angular_rate.as_slice()].concat(),
                );
            }
            Sample::Wheel(wheel) => add("wheel.csv", wheel.stamp, vec![wheel.speed]),
            Sample::Scan(scan) => {
                let file = format!("radar_{}.csv", recording.rig().radars[scan.radar].name);
                if scan.detections.is_empty() {
                    add(&file, scan.stamp, Vec::new());
                }
                for one in &scan.detections {
                    let cells =
                        [Some(one.range), Some(one.azimuth), one.elevation, Some(one.doppler), one.rcs];
                    add(&file, scan.stamp, cells.into_iter().flatten().collect());
                }
            }
            other => panic!("{other:?} was not stored"),
        }
    }
    assert!(samples.warnings().is_empty(), "{:?}", samples.warnings());
    for pose in recording.ground_truth().unwrap().unwrap().poses {
        let (position, rotation) = (pose.world_from_body.translation.vector, pose.world_from_body.rotation);
        add(TRUTH, pose.stamp, [position.as_slice(), rotation.coords.as_slice()].concat());
    }
    tables
}

/// Numbers may differ by `tolerance`, and a pose's by the rounding of its quaternion's length.
fn assert_same_tables(found: &Tables, expected: &Tables, tolerance: f64) {
    assert!(found.keys().eq(expected.keys()), "{:?}", found.keys());
    for (name, rows) in expected {
        assert_eq!(found[name].len(), rows.len(), "{name}");
        let tolerance = if name == TRUTH { 1e-14 } else { tolerance };
        for (new, old) in found[name].iter().zip(rows) {
            let close = new.1.iter().zip(&old.1).all(|(new, old)| (new - old).abs() <= tolerance);
            assert!(
                new.0 == old.0 && new.1.len() == old.1.len() && close,
                "{name}: {old:?} is read as {new:?}"
            );
        }
    }
}

/// What each key of the first release means.
fn keys_of(rig: &Rig) -> Value {
    let (imu, vehicle) = (rig.imu, rig.vehicle.unwrap());
    let radar = |radar: &Radar| {
        let rotation = radar.body_from_radar.rotation;
        json!({
            "name": radar.name,
            "position": radar.body_from_radar.translation.vector.as_slice(),
            "rpy_deg": <[f64; 3]>::from(rotation.euler_angles()).map(f64::to_degrees),
            "quaternion_xyzw": rotation.coords.as_slice(),
            "rotation_sigma_deg": radar.rotation_sigma.map(|sigma| <[f64; 3]>::from(sigma).map(f64::to_degrees)),
            "time_offset": radar.time_offset,
            "time_offset_sigma": radar.time_offset_sigma,
            "fov_azimuth_deg": radar.fov_azimuth.to_degrees(),
            "fov_elevation_deg": radar.fov_elevation.to_degrees(),
            "max_range": radar.max_range,
            "max_doppler": radar.max_doppler,
            "range_sigma": radar.range_sigma,
            "azimuth_sigma_deg": radar.azimuth_sigma.to_degrees(),
            "elevation_sigma_deg": radar.elevation_sigma.to_degrees(),
            "doppler_sigma": radar.doppler_sigma,
            "scatterer_walk": radar.scatterer_walk,
        })
    };
    json!({
        "imu": {
            "gyro_noise_density": imu.gyro_noise_density,
            "accel_noise_density": imu.accel_noise_density,
            "gyro_bias_sigma": imu.gyro_bias_sigma,
            "accel_bias_sigma": imu.accel_bias_sigma,
            "gyro_bias_walk": imu.gyro_bias_walk,
            "accel_bias_walk": imu.accel_bias_walk,
        },
        "vehicle": {
            "rear_axle": vehicle.rear_axle_in_body.as_slice(),
            "forward": vehicle.forward_in_body.as_slice(),
        },
        "wheel": { "speed_sigma": rig.wheel.unwrap().speed_sigma },
        "radar": rig.radars.iter().map(radar).collect::<Vec<_>>(),
    })
}

/// Angles are written to 1e-9°.
fn same_value(released: &Value, today: &Value) -> bool {
    released == today || released.is_number() && (number(released) - number(today)).abs() < 2e-9
}

/// Later keys than the first release's are checked by how they are written back.
fn assert_rig_is(recording: &Recording, file: &Path) {
    let (stored, meant) = (document(file), keys_of(recording.rig()));
    let mut found: Value = toml::from_str(&recording.rig_toml(recording.rig())).unwrap();
    assert_eq!(recording.rig().radars.len(), stored["radar"].as_array().unwrap().len());
    let radars = (0..recording.rig().radars.len()).map(|index| format!("/radar/{index}"));
    for table in radars.chain(["/imu", "/vehicle", "/wheel"].map(String::from)) {
        let keys = found.pointer_mut(&table).unwrap().as_object_mut().unwrap();
        keys.extend(meant.pointer(&table).unwrap().as_object().unwrap().clone());
        // A packed file names none, and a folder's show in the samples.
        keys.insert("file".into(), stored.pointer(&table).unwrap()["file"].clone());
    }
    assert_within(&stored, &found, &file.display().to_string(), same_value);
}

#[test]
fn a_folder_and_a_packed_file_give_every_sample_pose_and_key() {
    for release in releases() {
        let folder = release.join("stored/recording");
        for path in [&folder, &folder.with_extension("rdo")] {
            let recording = Recording::open(path, None).unwrap();
            assert_same_tables(&tables_as_read(&recording), &tables_as_written(&folder), 0.0);
            assert_rig_is(&recording, &folder.join("rig.toml"));
        }
    }
}

#[test]
fn a_calibrated_rig_gives_every_key() {
    for release in releases() {
        let rig = release.join("stored/calibrated_rig.toml");
        assert_rig_is(&Recording::open(release.join("stored/recording"), Some(&rig)).unwrap(), &rig);
    }
}

#[test]
fn a_rigs_units_and_signs_mean_what_they_did() {
    for stored in releases().iter().map(|release| release.join("stored")) {
        let today = Recording::open(stored.join("recording"), Some(&stored.join("units_rig.toml"))).unwrap();
        let released = Recording::open(stored.join("units.rdo"), None).unwrap();
        assert_same_tables(&tables_as_read(&today), &tables_as_read(&released), 1e-12);
    }
}

#[test]
fn a_settings_file_sets_every_key() {
    for release in releases() {
        let workspace = workspace_with(&release, "stored");
        workspace.radodo(0, "run stored/recording --config stored/settings.toml --out run");
        let used = &workspace.json("run/summary.json")["settings"];
        assert_within(&document(&release.join("stored/settings.toml")), used, "settings", Value::eq);
    }
}

#[test]
fn shards_merge_into_the_tables_that_the_release_made_of_them() {
    for release in releases() {
        let workspace = workspace_with(&release, "outputs/batch");
        workspace.radodo(2, "merge outputs/batch --out merged");
        let mut released = workspace.json("outputs/batch/batch.json");
        released.as_object_mut().unwrap().remove("radodo_version");
        assert_within(&released, &workspace.json("merged/batch.json"), "batch.json", Value::eq);
        for table in ["batch.csv", "runs.csv"] {
            let [old, new] =
                ["outputs/batch", "merged"].map(|folder| workspace.read(&format!("{folder}/{table}")));
            assert!(new.lines().count() >= old.lines().count(), "{new}");
            for (old, new) in old.lines().zip(new.lines()) {
                assert!(format!("{new},").starts_with(&format!("{old},")), "{table}: {old} has become {new}");
            }
        }
    }
}

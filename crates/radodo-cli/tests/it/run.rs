use std::fs::{self, File};

use radodo::geometry::Stamp;
use radodo::geometry::nalgebra::SMatrix;
use serde_json::Value;

use crate::support::{Workspace, number};

#[test]
fn a_run_writes_files_that_agree_with_each_other_and_with_eval() {
    let workspace = Workspace::with_drives(&["drive"]);
    let ended = workspace.radodo(0, "run drive --out out");
    assert!(ended.stdout.contains("end error") && ended.stderr.is_empty(), "{ended:?}");
    let names: Vec<_> = workspace.files("out").into_keys().collect();
    assert_eq!(
        names,
        ["calibrated_rig.toml", "map.ply", "report.html", "states.csv", "summary.json", "trajectory.tum"]
    );

    let summary = workspace.json("out/summary.json");
    assert!(number(&summary["errors"]["end_error"]) < 0.1 && number(&summary["estimator_seconds"]) > 0.0);
    assert!((number(&summary["distance"]) - number(&summary["errors"]["path_length"])).abs() < 0.2);
    let scored = workspace.radodo(0, "eval out/trajectory.tum drive/ground_truth.tum --json").stdout;
    for (key, value) in serde_json::from_str::<Value>(&scored).unwrap().as_object().unwrap() {
        let own = &summary["errors"][key];
        assert!(value == own || (number(value) - number(own)).abs() < 1e-6, "{key}");
    }
    assert_eq!(summary["errors"].get("drift"), None, "the path is shorter than a stretch");

    let (trajectory, states) = (workspace.read("out/trajectory.tum"), workspace.read("out/states.csv"));
    assert_eq!(
        [trajectory.lines().count(), states.lines().count() - 1],
        [number(&summary["poses"]) as usize; 2]
    );
    for (pose, state) in trajectory.lines().zip(states.lines().skip(1)) {
        assert!(pose.split(' ').eq(state.split(',').take(8)));
    }
    let stamps = trajectory.lines().map(|line| line.split(' ').next().unwrap().parse::<Stamp>().unwrap());
    assert!(stamps.is_sorted_by(|a, b| a < b));

    let map = workspace.read("out/map.ply");
    let (header, points) = map.split_once("end_header\n").unwrap();
    assert!(header.contains(&format!("element vertex {}\n", points.lines().count())));
    let features = points.lines().filter(|point| point.split(' ').nth(6) == Some("1")).count();
    assert!(features >= 50 && points.lines().count() > 1000 + features);
}

#[test]
fn a_long_run_gives_its_drift() {
    let workspace = Workspace::new();
    workspace.radodo(0, "simulate --scenario front --out drive");
    let printed = workspace.radodo(0, "run drive --out out").stdout;
    let drift = number(&workspace.json("out/summary.json")["errors"]["drift"]);
    assert!(drift > 0.0 && drift < 0.02, "{drift}");
    assert!(printed.contains(&format!("drift over 100 m  {:.2} %", 100.0 * drift)), "{printed}");
    assert!(workspace.read("out/report.html").contains("Drift over 100 m"));
}

#[test]
fn states_hold_the_velocity_in_the_world_and_a_whole_covariance() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.radodo(0, "run drive --out out");
    let states = workspace.read("out/states.csv");
    assert!(
        states.starts_with("t,x,y,z,qx,qy,qz,qw,vx,vy,vz,sigma_x,sigma_y,sigma_z,sigma_yaw,features,health,")
    );
    let rows: Vec<Vec<&str>> = states.lines().map(|line| line.split(',').collect()).collect();
    let cell = |row: usize, name: &str| -> f64 {
        rows[row][rows[0].iter().position(|heading| *heading == name).unwrap()].parse().unwrap()
    };
    let last = rows.len() - 1;
    let travelled: f64 = (1..last).map(|row| cell(row, "vy") * (cell(row + 1, "t") - cell(row, "t"))).sum();
    assert!(cell(last, "y").abs() > 1.0 && (travelled - cell(last, "y")).abs() < 0.2);

    let axes = ["x", "y", "z", "rx", "ry", "rz", "vbx", "vby", "vbz"];
    let covariance = SMatrix::<f64, 9, 9>::from_fn(|a, b| {
        cell(last, &format!("cov_{}_{}", axes[a.min(b)], axes[a.max(b)]))
    });
    assert!(covariance.cholesky().is_some());
    for (name, axis) in [("sigma_x", 0), ("sigma_y", 1), ("sigma_z", 2), ("sigma_yaw", 5)] {
        assert!((cell(last, name) / covariance[(axis, axis)].sqrt() - 1.0).abs() < 1e-7, "{name}");
    }
}

#[test]
fn flags_override_the_file_which_overrides_the_preset() {
    let workspace = Workspace::with_drives(&["drive"]);
    let settings = |options: &str| {
        workspace.radodo(0, &format!("run drive --out out {options}"));
        workspace.json("out/summary.json")["settings"].clone()
    };
    let mut expected = settings("--preset paper --without wheel");
    assert_eq!(expected, serde_json::json!(radodo::odometry::Settings::paper()));
    workspace.write("mine.toml", "\u{feff}max_features = 30\r\nmax_delay = 0.125\r\n");
    expected["max_features"] = 12.into();
    expected["max_delay"] = 0.125.into();
    expected["cross_matching"] = false.into();
    assert_eq!(
        settings("--preset paper --config mine.toml --max-features 12 --without cross-matching"),
        expected
    );
}

#[test]
fn the_calibrated_rig_serves_as_a_rig_and_a_second_run_repeats_the_first() {
    let workspace = Workspace::with_drives(&["drive"]);
    for options in ["--out first", "--out second", "--out third --rig first/calibrated_rig.toml"] {
        workspace.radodo(0, &format!("run drive {options}"));
    }
    for file in ["states.csv", "map.ply"] {
        assert!(
            workspace.read(&format!("first/{file}")) == workspace.read(&format!("second/{file}")),
            "{file}"
        );
    }
    assert!(workspace.read("first/states.csv") != workspace.read("third/states.csv"));
    assert!(number(&workspace.json("third/summary.json")["errors"]["end_error"]) < 0.1);
}

#[test]
fn ground_truth_changes_nothing_but_the_scores() {
    let workspace = Workspace::with_drives(&["scored", "blind", "elsewhen"]);
    fs::remove_file(workspace.path("blind/ground_truth.tum")).unwrap();
    workspace.write("elsewhen/ground_truth.tum", "1 0 0 0 0 0 0 1\n2 0 0 0 0 0 0 1\n");
    let [_, _, elsewhen] = ["scored", "blind", "elsewhen"]
        .map(|name| workspace.radodo(0, &format!("run {name} --out {name}-out")));
    assert!(elsewhen.stderr.contains("not scored"), "{elsewhen:?}");
    assert!(workspace.json("blind-out/summary.json")["errors"].is_null());
    assert!(workspace.read("scored-out/states.csv") == workspace.read("blind-out/states.csv"));
}

#[test]
fn bad_input_names_its_place_and_leaves_earlier_results_alone() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.radodo(0, "run drive --out out");
    let before = workspace.files("out");
    workspace.write("typo.toml", "max_features = 9\nmax_dealy = 1.0\n");
    workspace.refuses("run drive --out out --config typo.toml", &["typo.toml", "line 2", "max_dealy"]);
    workspace.refuses("run drive --out out --without dopler", &["dopler", "doppler"]);
    workspace.refuses("run drive --out out --max-features 99999999999", &["max_features"]);
    workspace.refuses("run nowhere --out out", &["nowhere"]);
    workspace.refuses("run drive --out typo.toml", &["cannot write typo.toml"]);
    workspace.edit("drive/imu.csv", |lines| lines[999] = lines[999].replacen(',', ",oops", 1));
    workspace.refuses("run drive --out out", &["imu.csv", "1000", "oops"]);
    assert!(workspace.files("out") == before);
    workspace.refuses("run drive --out new", &["imu.csv"]);
    assert!(!workspace.path("new").exists());
}

#[test]
fn a_folder_in_use_is_refused_and_a_killed_runs_remains_are_cleared() {
    let workspace = Workspace::with_drives(&["drive"]);
    fs::create_dir_all(workspace.path("out/.partial")).unwrap();
    let lock = File::create(workspace.path("out/.partial/lock")).unwrap();
    lock.lock().unwrap();
    workspace.refuses("run drive --out out", &["another run"]);
    lock.unlock().unwrap();
    workspace.radodo(0, "run drive --out out");
    assert!(!workspace.path("out/.partial").exists());
}

#[test]
fn a_lost_run_ends_with_3_and_still_writes_its_results() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.silence_radars("drive");
    let ended = workspace.radodo(3, "run drive --out out --without wheel");
    let cause = workspace.json("out/summary.json")["lost"]["cause"].as_str().unwrap().to_owned();
    assert!(ended.stderr.contains("lost at t = 17000000") && ended.stderr.contains(&cause), "{ended:?}");
    assert_eq!(workspace.files("out").len(), 6);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let workspace = Workspace::with_drives(&["drive"]);
    for arguments in ["run drive --out out", "eval drive/ground_truth.tum drive/ground_truth.tum", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = workspace.command(arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments}: {output:?}");
    }
}

#[test]
fn a_pause_of_all_radars_shows_as_coasting() {
    let workspace = Workspace::new();
    workspace.radodo(0, "simulate --scan-rate 5 --with radar-pause --out drive");
    workspace.radodo(0, "run drive --out out");
    let coasting = number(&workspace.json("out/summary.json")["health_seconds"]["coasting"]);
    assert!((3.0..3.5).contains(&coasting), "{coasting}");
}

#[test]
fn a_recording_without_a_usable_scan_is_bad_input() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.edit("drive/imu.csv", |lines| {
        lines.iter_mut().for_each(|line| *line = line.replacen("17000000", "17100000", 1));
    });
    workspace.radodo(2, "run drive --out out");
    assert!(!workspace.path("out").exists());
}

#[test]
fn results_never_replace_an_input() {
    let workspace = Workspace::with_drives(&["drive"]);
    let rig = workspace.read("drive/rig.toml");
    workspace.write("drive/calibrated_rig.toml", &rig);
    workspace.refuses(
        "run drive --rig drive/calibrated_rig.toml --out drive",
        &["calibrated_rig.toml", "an input"],
    );
    for (command, table) in [("run", "states.csv"), ("batch", "runs.csv")] {
        workspace.write(&format!("drive/{table}"), workspace.read("drive/wheel.csv"));
        workspace.write("drive/rig.toml", rig.replace("wheel.csv", table));
        let before = workspace.files("drive");
        workspace.refuses(&format!("{command} drive --out drive/."), &[table, "an input"]);
        assert!(workspace.files("drive") == before);
    }
}

#[test]
fn a_switch_may_have_underscores_and_a_setting_out_of_range_has_its_line() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.radodo(0, "run drive --out out --without no_slip,cross-matching");
    assert_eq!(workspace.json("out/summary.json")["settings"]["no_slip"], false);
    workspace.write("slow.toml", "# max_delay\nmax_delay = 5\n");
    workspace.refuses("run drive --out out --config slow.toml", &["slow.toml", "line 2", "max_delay"]);
}

#[test]
fn a_reference_of_positions_gives_only_the_errors_that_hold() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.edit("drive/ground_truth.tum", |rows| {
        for row in rows {
            let cells: Vec<_> = row.split(' ').collect();
            // In these axes only a best fit finds the path.
            *row = format!("{} {} {} {} 0 0 0 1", cells[0], cells[3], cells[1], cells[2]);
        }
    });
    let ended = workspace.radodo(0, "run drive --out out");
    assert!(ended.stdout.contains("APE") && !ended.stdout.contains("error "), "{ended:?}");
    let summary = workspace.json("out/summary.json");
    assert!(summary["errors"].is_null() && number(&summary["position_errors"]["ape"]) < 0.1, "{summary}");
    assert!(!workspace.read("out/report.html").contains("End error"));
}

#[test]
fn a_radar_that_falls_silent_is_named_and_a_summary_without_sources_still_opens() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.edit("drive/radar_front_left.csv", |lines| lines.truncate(lines.len() / 2));
    let printed = workspace.radodo(0, "run drive --out out").stdout;
    assert!(
        printed.lines().any(|line| line.contains("front_left") && line.contains("(silent)")),
        "{printed}"
    );
    assert!(workspace.read("out/report.html").contains("left out: silent"));

    let mut summary = workspace.json("out/summary.json");
    let [imu, silent, sound] = [0, 1, 2].map(|index| &summary["sources"][index]);
    assert!(imu["name"] == "IMU" && number(&imu["noise"]["gyro_noise_density"]) > 0.0);
    assert!(silent["left_out"] == "silent" && number(&silent["seconds_left_out"]) > 2.0, "{silent}");
    assert!(number(&silent["last_used_after_seconds"]) + 2.0 < number(&sound["last_used_after_seconds"]));
    assert!(sound["left_out"].is_null() && number(&sound["mean_normalized_innovation"]) < 2.0);
    assert!(summary["resets"]["count"].is_u64());

    summary.as_object_mut().unwrap().retain(|key, _| key != "sources" && key != "resets");
    std::fs::write(workspace.path("out/summary.json"), summary.to_string()).unwrap();
    assert_eq!(
        radodo::report::Summary::read(workspace.path("out")).unwrap().poses as f64,
        number(&summary["poses"])
    );
}

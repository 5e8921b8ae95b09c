//! What the report and the printed summary tell a reader.

use crate::support::{Workspace, number};

const RADARS: [&str; 4] = ["front_left", "front_right", "rear_left", "rear_right"];

/// The stamp that leads a row, in seconds.
fn seconds(row: &str) -> Option<f64> {
    row.split([',', ' ']).next()?.parse().ok()
}

/// Drops the rows of `file` that are later than `until`.
fn cut(workspace: &Workspace, file: &str, until: f64) {
    workspace.edit(file, |rows| rows.retain(|row| seconds(row).is_none_or(|time| time <= until)));
}

/// The stamp of the scan that lies `share` of the way through a radar's file.
fn scan_at(workspace: &Workspace, share: f64) -> f64 {
    let stamps: Vec<_> = workspace.read("drive/radar_front_left.csv").lines().filter_map(seconds).collect();
    stamps[(share * stamps.len() as f64) as usize]
}

/// What is printed, and the page.
fn run(workspace: &Workspace, status: i32, options: &str) -> (String, String) {
    let printed = workspace.radodo(status, &format!("run drive --out out {options}")).stdout;
    (printed, workspace.read("out/report.html"))
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = text.split_once(start).unwrap_or_else(|| panic!("there is no {start}"));
    rest.split(end).next().unwrap()
}

/// `words` must be in a printed doubt, and in the page above its figures.
#[track_caller]
fn assert_doubts((printed, page): &(String, String), words: &str) {
    assert!(printed.lines().any(|line| line.starts_with("  check") && line.contains(words)), "{printed}");
    let top = between(page, "<body>", "class=\"tiles\"");
    assert!(top.contains("verdict doubtful") && top.contains(words), "{top}");
}

#[test]
fn scans_just_after_the_imus_end_are_no_fault_but_stay_coasting_in_the_files() {
    let workspace = Workspace::with_drives(&["drive"]);
    let end = scan_at(&workspace, 0.6);
    cut(&workspace, "drive/imu.csv", end - 0.07);
    cut(&workspace, "drive/wheel.csv", end);
    RADARS.iter().for_each(|radar| cut(&workspace, &format!("drive/radar_{radar}.csv"), end));
    let (printed, page) = run(&workspace, 0, "");

    assert!(workspace.read("out/states.csv").lines().last().unwrap().contains(",coasting,"));
    let summary = workspace.json("out/summary.json");
    assert_eq!(number(&summary["health_seconds"]["coasting"]), number(&summary["overhang"]["seconds"]));
    assert!(printed.contains("no fault found") && !printed.contains("coasting"), "{printed}");
    assert!(page.contains("verdict good") && !page.contains("left out: silent"));
    assert!(!between(&page, "id=\"health\"", "</svg>").contains("coasting"));
    assert!(page.contains("after the IMU's last sample"));
}

#[test]
fn an_imu_that_ends_well_before_the_radars_is_a_loss() {
    let workspace = Workspace::with_drives(&["drive"]);
    cut(&workspace, "drive/imu.csv", scan_at(&workspace, 0.6));
    let (printed, page) = run(&workspace, 3, "");
    assert!(printed.contains("lost: do not trust it after"), "{printed}");
    assert!(page.contains("verdict bad") && page.contains("left out: silent"));
    assert!(workspace.json("out/summary.json")["overhang"].is_null());
}

#[test]
fn radars_that_end_well_before_the_imu_are_told_at_the_top() {
    let workspace = Workspace::with_drives(&["drive"]);
    let end = workspace.read("drive/imu.csv").lines().last().and_then(seconds).unwrap();
    RADARS.iter().for_each(|radar| cut(&workspace, &format!("drive/radar_{radar}.csv"), end - 3.4));
    assert_doubts(&run(&workspace, 0, ""), "The radars stop 3.");
}

#[test]
fn a_pause_a_dead_radar_and_a_wrong_rig_are_told_at_the_top() {
    let workspace = Workspace::new();
    workspace.radodo(0, "simulate --scan-rate 5 --with radar-pause,dead-radar,miscalibration --out drive");
    let told = run(&workspace, 0, "");
    for words in ["The estimate coasted", "Left out (silent)", "found the rig off by"] {
        assert_doubts(&told, words);
    }
}

#[test]
fn a_loss_that_was_regained_is_not_called_good() {
    let workspace = Workspace::with_drives(&["drive"]);
    let silence = scan_at(&workspace, 0.3)..scan_at(&workspace, 0.5);
    workspace
        .edit("drive/imu.csv", |rows| rows.retain(|row| seconds(row).is_none_or(|t| !silence.contains(&t))));
    assert_doubts(&run(&workspace, 0, ""), "and then regained");
}

#[test]
fn an_error_outside_its_band_is_told_at_the_top() {
    let workspace = Workspace::with_drives(&["drive"]);
    workspace.edit("drive/ground_truth.tum", |rows| {
        let half = rows.len() / 2;
        for row in &mut rows[half..] {
            let mut cells: Vec<_> = row.split(' ').map(str::to_owned).collect();
            cells[1] = (cells[1].parse::<f64>().unwrap() + 1.0).to_string();
            *row = cells.join(" ");
        }
    });
    assert_doubts(&run(&workspace, 0, ""), "outside its 3σ band");
}

#[test]
fn a_run_that_hardly_started_is_not_called_good() {
    let workspace = Workspace::with_drives(&["drive"]);
    let end = scan_at(&workspace, 0.0) + 0.3;
    let files =
        RADARS.map(|radar| format!("radar_{radar}")).into_iter().chain(["imu", "wheel"].map(String::from));
    files.for_each(|file| cut(&workspace, &format!("drive/{file}.csv"), end));
    assert_doubts(&run(&workspace, 0, ""), "was starting");
}

#[test]
fn each_radar_has_its_own_lane_and_a_silence_is_marked_in_it() {
    let workspace = Workspace::with_drives(&["drive"]);
    cut(&workspace, "drive/radar_front_right.csv", scan_at(&workspace, 0.5));
    let (_, page) = run(&workspace, 0, "");
    for id in ["static-detections", "matches", "mounting-yaw", "time-offset"] {
        let figure = between(&page, &format!("id=\"{id}\""), "</figure>");
        let lanes: Vec<_> = figure.split("class=\"lane\"").skip(1).collect();
        assert_eq!(lanes.len(), RADARS.len(), "{id}");
        for (lane, radar) in lanes.into_iter().zip(RADARS) {
            assert!(lane.contains(radar) && lane.matches("data line").count() == 1, "{id}, {radar}");
            let is_silent = radar == "front_right" && ["static-detections", "matches"].contains(&id);
            assert_eq!(lane.contains("class=\"shade\""), is_silent, "{id}, {radar}");
        }
    }
}

#[test]
fn what_is_switched_off_leaves_no_empty_plot() {
    let workspace = Workspace::with_drives(&["drive"]);
    let (_, page) = run(&workspace, 0, "--max-features 0 --without calibration");
    let shown = ["static-detections", "features", "matches", "mounting-yaw", "time-offset"]
        .map(|id| page.contains(&format!("id=\"{id}\"")));
    assert_eq!(shown, [true, false, false, false, false]);
}

#[test]
fn a_batch_names_its_doubtful_runs_at_the_top() {
    let workspace = Workspace::with_drives(&["drive", "sound"]);
    cut(&workspace, "drive/radar_front_right.csv", scan_at(&workspace, 0.5));
    let printed = workspace.radodo(0, "batch drive sound --out out").stdout;
    assert!(printed.contains("1 of those done with points to check"), "{printed}");
    let page = workspace.read("out/report.html");
    let top = between(&page, "<body>", "class=\"tiles\"");
    assert!(top.contains("1 run to check") && top.contains("drive: Left out (silent): front_right"), "{top}");
    assert!(!top.contains("sound"), "{top}");
}

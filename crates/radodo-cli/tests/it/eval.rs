use crate::support::{Workspace, number};

/// Ten seconds along x at `speed`, from the time `start`.
fn straight(start: f64, speed: f64) -> String {
    let pose = |time: f64| format!("{} {} 0 0 0 0 0 1\n", start + time, speed * time);
    (0..=100).map(|step| pose(f64::from(step) / 10.0)).collect()
}

#[test]
fn a_known_scale_error_gives_known_figures() {
    let workspace = Workspace::new();
    workspace.write("estimate.tum", straight(0.0, 1.1));
    workspace.write("reference.tum", straight(0.0, 1.0));
    let errors: serde_json::Value =
        serde_json::from_str(&workspace.radodo(0, "eval estimate.tum reference.tum --json").stdout).unwrap();
    for (key, expected) in [("end_error", 1.0), ("rpe", 0.05), ("rre_deg", 0.0), ("ape", 0.085_f64.sqrt())] {
        assert!((number(&errors[key]) - expected).abs() < 1e-6, "{key}: {errors}");
    }
    let text = workspace.radodo(0, "eval estimate.tum reference.tum").stdout;
    assert!(text.contains("101 of 101 poses matched") && text.contains("best rigid fit"), "{text}");
}

#[test]
fn drift_is_given_over_a_length_that_the_path_has() {
    let workspace = Workspace::new();
    workspace.write("estimate.tum", straight(0.0, 1.1));
    workspace.write("reference.tum", straight(0.0, 1.0));
    let drift = |flags: &str| {
        let output = workspace.radodo(0, &format!("eval estimate.tum reference.tum --json{flags}"));
        serde_json::from_str::<serde_json::Value>(&output.stdout).unwrap()["drift"].as_f64()
    };
    assert_eq!(drift(""), None);
    assert!((drift(" --drift-length 4").unwrap() - 0.1).abs() < 1e-6);
    workspace.refuses("eval estimate.tum reference.tum --drift-length 0", &["positive number of metres"]);
}

#[test]
fn little_or_no_overlap_shows_both_time_ranges() {
    let workspace = Workspace::new();
    for (name, start) in [("estimate.tum", 0.0), ("late.tum", 8.0), ("apart.tum", 500.0)] {
        workspace.write(name, straight(start, 1.0));
    }
    let warning = workspace.radodo(0, "eval estimate.tum late.tum").stderr;
    assert!(warning.contains("21 of 101") && warning.contains("to 18.0"), "{warning}");
    workspace.refuses("eval estimate.tum apart.tum", &["apart.tum", "to 10.0", "to 510.0"]);
}

#[test]
fn only_the_measures_that_hold_are_given() {
    let workspace = Workspace::new();
    let path = |place: fn(f64) -> (f64, f64)| -> String {
        let pose = |time: f64| format!("{time} {} {} 0 0 0 0 1\n", place(time).0, place(time).1);
        (0..=100).map(|step| pose(f64::from(step) / 10.0)).collect()
    };
    workspace.write("estimate.tum", straight(0.0, 1.0));
    workspace.write("positions.tum", path(|time| (0.6 * time, 0.8 * time)));
    workspace.write("degrees.tum", path(|time| (48.0 + time * 9e-6, 11.0)));
    let output = workspace.radodo(0, "eval estimate.tum positions.tum --json");
    let errors: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    assert!(
        number(&errors["ape"]) < 1e-6 && errors["end_error"].is_null() && errors["rpe"].is_null(),
        "{errors}"
    );
    assert!(output.stderr.contains("positions only"), "{}", output.stderr);
    workspace.refuses("eval estimate.tum degrees.tum", &["degrees.tum", "latitude"]);
}

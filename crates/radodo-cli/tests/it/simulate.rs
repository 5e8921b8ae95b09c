use crate::support::Workspace;

#[test]
fn the_seed_and_each_switch_decide_the_recording() {
    let workspace = Workspace::new();
    let mut count = 0;
    let mut simulate = |options: &str| {
        count += 1;
        workspace.radodo(0, &format!("simulate --rest 1 --out {count} {options}"));
        workspace.files(&count.to_string())
    };
    let plain = simulate("--seed 1");
    assert!(plain == simulate("--seed 1"));
    assert!(plain != simulate("--seed 2"));
    for options in
        ["--without clutter", "--with crowd", "--white-noise", "--scenario coarse", "--max-detections 5"]
    {
        assert!(plain != simulate(&format!("--seed 1 {options}")), "{options}");
    }
    assert_eq!(simulate("--radars front").keys().filter(|file| file.starts_with("radar")).count(), 1);
}

#[test]
fn wrong_options_are_refused_before_anything_is_written() {
    let workspace = Workspace::new();
    workspace.refuses("simulate --out drive --without ghost", &["ghosts"]);
    workspace.refuses("simulate --out drive --laps 0", &["laps"]);
    workspace.refuses("simulate --out drive --with bus --without bus", &["both"]);
    assert!(!workspace.path("drive").exists());
}

#[test]
fn only_a_simulated_recording_is_replaced() {
    let workspace = Workspace::new();
    workspace.radodo(0, "simulate --rest 1 --out drive");
    workspace.radodo(0, "simulate --rest 2 --out drive");
    std::fs::remove_file(workspace.path("drive/true_rig.toml")).unwrap();
    let before = workspace.files("drive");
    workspace.refuses("simulate --rest 1 --out drive", &["not simulated"]);
    assert!(workspace.files("drive") == before);
}

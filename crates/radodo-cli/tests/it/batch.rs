use std::fs;

use crate::support::{Workspace, number};

#[test]
fn a_bad_recording_is_reported_and_the_rest_are_tabulated() {
    let workspace = Workspace::with_drives(&["a", "broken"]);
    workspace.radodo(0, "simulate --seed 2 --scan-rate 5 --out b");
    fs::remove_file(workspace.path("broken/imu.csv")).unwrap();
    let ended = workspace.radodo(2, "batch a broken b --out out --preset paper");
    assert!(
        ended.stderr.contains("broken: ") && ended.stdout.contains("2 done, 0 lost, 1 failed"),
        "{ended:?}"
    );

    let errors = ["a", "b"]
        .map(|name| number(&workspace.json(&format!("out/{name}/summary.json"))["errors"]["end_error"]));
    let (worst, mean) = (errors[0].max(errors[1]), (errors[0] + errors[1]) / 2.0);
    assert_eq!(number(&workspace.json("out/batch.json")["table"]["end_error"]["p63"]), worst);
    assert!(
        workspace
            .read("out/batch.csv")
            .contains(&format!("\nend_error,m,2,{worst},{worst},{worst},{mean}\n"))
    );
    assert!(workspace.read("out/runs.csv").contains("\nbroken,failed,,"));

    workspace.radodo(0, "run b --out alone --preset paper");
    assert!(workspace.read("alone/states.csv") == workspace.read("out/b/states.csv"));
}

#[test]
fn a_batch_resumes_but_never_with_stale_results() {
    let workspace = Workspace::with_drives(&["a", "b"]);
    let kept = |options: &str| {
        let message = workspace.radodo(0, &format!("batch a b --out out {options}")).stderr;
        message.strip_prefix("resumed: ").map_or(0, |rest| rest[..1].parse().unwrap())
    };
    assert_eq!(kept(""), 0);
    let summary = workspace.read("out/a/summary.json");
    assert_eq!(kept(""), 2);
    fs::remove_file(workspace.path("out/b/trajectory.tum")).unwrap();
    assert_eq!(kept(""), 1);
    workspace.edit("b/wheel.csv", |lines| drop(lines.pop()));
    assert_eq!(kept(""), 1);
    workspace.radodo(0, "run b --out out/b --preset paper");
    assert_eq!(kept(""), 1);
    assert_eq!(workspace.read("out/a/summary.json"), summary);
    assert_eq!(kept("--force"), 0);
    assert_eq!(kept("--max-features 20"), 0);
}

#[test]
fn merged_shards_give_the_table_of_the_whole() {
    let workspace = Workspace::with_drives(&["mon/a", "tue/a"]);
    workspace.radodo(0, "simulate --seed 3 --scan-rate 5 --out c");
    workspace.radodo(0, "batch mon/a tue/a c --out whole");
    workspace.radodo(0, "batch mon/a tue/a c --out shared --shard 0/2");
    workspace.refuses("merge shared --out shared", &["1/2 is missing"]);
    workspace.radodo(0, "batch mon/a tue/a c --out other --shard 1/2 --max-features 9");
    workspace.refuses("merge shared other --out shared", &["different settings"]);
    workspace.radodo(0, "batch c tue/a mon/a --out shared --shard 1/2");
    workspace.refuses("merge shared other --out shared", &["twice"]);
    workspace.radodo(0, "merge shared --out shared");
    assert_eq!(workspace.read("shared/batch.csv"), workspace.read("whole/batch.csv"));
    assert!(workspace.path("shared/tue_a/summary.json").is_file());

    workspace.radodo(0, "batch c --out apart --shard 2/2");
    workspace.radodo(0, "batch c mon/a --out apart --shard 1/2");
    workspace.refuses("merge apart --out apart", &["the same recordings"]);
}

#[test]
fn a_lost_run_counts_in_the_table_and_gives_status_3() {
    let workspace = Workspace::with_drives(&["sound", "deaf"]);
    workspace.silence_radars("deaf");
    assert!(
        workspace.radodo(3, "batch sound deaf --out out --without wheel").stdout.contains("1 done, 1 lost")
    );
    assert_eq!(workspace.json("out/batch.json")["table"]["end_error"]["runs"], 2);
}

#[cfg(unix)]
#[test]
fn names_stay_text() {
    let name = "=<img>\u{1b}&\"";
    let workspace = Workspace::with_drives(&[name]);
    workspace.edit(&format!("{name}/rig.toml"), |lines| {
        *lines.iter_mut().find(|line| line.starts_with("name")).unwrap() =
            "name = '</title><img>'".to_owned();
    });
    assert!(!workspace.radodo(0, &format!("batch {name} --out out")).stdout.contains('\u{1b}'));
    for page in
        ["out/report.html".to_owned(), format!("out/{name}/report.html")].map(|file| workspace.read(&file))
    {
        assert!(page.contains("=&lt;img&gt;") && !page.contains("<img"));
    }
    assert!(workspace.read("out/runs.csv").contains("\n\"'=<img>\u{1b}&\"\"\",done,"));
}

#[test]
fn results_made_despite_faults_are_not_resumed_without_that_option() {
    let workspace = Workspace::with_drives(&["drive"]);
    let rig = workspace.read("drive/rig.toml").replacen("[[radar]]", "[[radar]]\ndoppler_sign = -1", 1);
    workspace.write("drive/rig.toml", rig);
    workspace.radodo(0, "batch drive --out out --despite-faults");
    workspace.refuses("batch drive --out out", &["doppler_sign"]);
}

//! What `run --bag` may replace. `.ci/check_result_bag.py` reads the messages back.

use std::fs;

use crate::support::Workspace;

#[test]
fn a_bag_changes_no_other_result_and_is_the_same_each_time() {
    let workspace = Workspace::with_drives(&["drive"]);
    let read = |name: &str| fs::read(workspace.path(name)).unwrap();
    workspace.radodo(0, "run drive --out plain");
    assert!(!workspace.path("plain/bag").exists());
    workspace.radodo(0, "run drive --out out --bag");
    assert!(read("plain/states.csv") == read("out/states.csv"));

    let first = read("out/bag/radodo.mcap");
    workspace.write("out/bag/radodo.mcap", b"stale");
    workspace.radodo(0, "run drive --out out --bag");
    assert!(first == read("out/bag/radodo.mcap"));
}

#[test]
fn the_bag_of_another_program_is_not_replaced() {
    let workspace = Workspace::with_drives(&["drive"]);
    fs::create_dir_all(workspace.path("out/bag")).unwrap();
    workspace.write("out/bag/metadata.yaml", b"theirs");
    assert!(workspace.radodo(2, "run drive --out out --bag").stderr.contains("no run wrote"));
    assert_eq!(fs::read(workspace.path("out/bag/metadata.yaml")).unwrap(), b"theirs");
    assert!(!workspace.path("out/summary.json").exists());
}

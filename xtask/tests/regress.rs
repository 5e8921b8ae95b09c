//! The program as a maintainer runs it. This also has `cargo test` build it, so that `cargo xtask` starts at once.

use std::process::Command;

#[test]
fn a_result_that_moves_gives_status_1_and_a_mistake_gives_2() {
    let without = |switch: &str| {
        Command::new(env!("CARGO_BIN_EXE_xtask")).args(["regress", "--without", switch]).output().unwrap()
    };
    let moved = without("doppler");
    assert_eq!(moved.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&moved.stdout).contains("accept it with --bless"));
    assert_eq!(without("no-such-switch").status.code(), Some(2));
}

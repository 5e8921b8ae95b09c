//! Every flag in a release's help is still accepted, with every value that it lists.

use std::collections::BTreeMap;

use super::{files_below, read, releases};
use crate::support::Workspace;

/// Each way to give a flag of `help`, such as `--preset paper`.
fn usages(help: &str) -> Vec<String> {
    // A flag may leave its values to an earlier one with the same placeholder.
    let mut values = BTreeMap::from([("<I/N>", vec!["1/2"])]);
    let mut usages = Vec::new();
    for line in help.lines().map(str::trim).filter(|line| line.starts_with('-')) {
        let (flags, placeholders): (Vec<_>, Vec<_>) =
            line.split("  ").next().unwrap().split_whitespace().partition(|word| word.starts_with('-'));
        let flags = flags.iter().map(|flag| flag.trim_end_matches(','));
        let Some(&placeholder) = placeholders.first() else {
            usages.extend(flags.map(String::from));
            continue;
        };
        if let Some((_, listed)) = line.split_once("[possible values: ") {
            values.insert(placeholder, listed.trim_end_matches(']').split(", ").collect());
        }
        for flag in flags {
            for value in values.get(placeholder).unwrap_or(&vec!["1"]) {
                usages.push(format!("{flag} {value}"));
                usages.extend(value.contains('-').then(|| format!("{flag} {}", value.replace('-', "_"))));
            }
        }
    }
    usages
}

#[test]
fn every_flag_and_value_is_accepted() {
    let workspace = Workspace::new();
    // What comes before `--help` is parsed, and nothing is run.
    workspace.refuses("run --unknown --help", &["--unknown"]);
    workspace.refuses("run --without unknown --help", &["unknown"]);
    for release in releases() {
        let mut tried = Vec::new();
        for file in files_below(&release.join("help")) {
            let command = file.file_stem().unwrap().display();
            let help = read(&release.join("help").join(&file));
            tried.extend(usages(&help).iter().map(|usage| format!("{command} {usage}")));
        }
        for sample in ["run --without no_slip", "batch -j 1", "simulate --without ghosts", "eval --json"] {
            assert!(tried.iter().any(|usage| usage == sample), "the help was misread: no `{sample}`");
        }
        for usage in tried {
            workspace.radodo(0, &format!("{usage} --help"));
        }
    }
}

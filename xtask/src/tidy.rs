//! Rules of the workspace, as tests.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::in_checkout;
use crate::recordings::{entries, walk};

/// Each crate, and the crates of the workspace that it may depend on, without their `radodo-`.
const LAYERS: &[(&str, &[&str])] = &[
    ("geometry", &[]),
    ("filter", &[]),
    ("sensors", &["geometry"]),
    ("metrics", &["geometry"]),
    ("features", &["geometry", "sensors", "filter"]),
    ("odometry", &["geometry", "sensors", "filter", "features"]),
    ("ros", &["geometry", "sensors"]),
    ("io", &["geometry", "sensors", "ros"]),
    ("sim", &["geometry", "sensors"]),
    ("check", &["geometry", "sensors", "features"]),
    ("topics", &["geometry", "sensors", "odometry"]),
    ("report", &["geometry", "sensors", "metrics", "odometry", "topics"]),
    (
        "radodo",
        &["geometry", "sensors", "filter", "features", "odometry", "metrics", "io", "sim", "check", "report"],
    ),
    ("cli", &["radodo"]),
    ("py", &["radodo", "cli"]),
    ("node", &["geometry", "sensors", "odometry", "io", "check", "topics"]),
    ("c", &["geometry", "sensors", "odometry", "io"]),
];

fn short(name: &str) -> &str {
    name.strip_prefix("radodo-").unwrap_or(name)
}

/// The Rust files of a crate's `src`, with their paths.
fn sources(name: &str) -> impl Iterator<Item = (String, String)> {
    let files = walk(&in_checkout(&format!("crates/{name}/src"))).unwrap().into_iter();
    let files = files.filter(|file| file.extension().is_some_and(|extension| extension == "rs"));
    files.map(|file| (file.display().to_string(), fs::read_to_string(file).unwrap()))
}

fn manifest(folder: &Path) -> toml::Table {
    fs::read_to_string(folder.join("Cargo.toml")).unwrap().parse().unwrap()
}

#[test]
fn no_crate_depends_on_a_layer_above_it() {
    for folder in entries(&in_checkout("crates")).unwrap() {
        let manifest = manifest(&folder);
        let name = short(manifest["package"]["name"].as_str().unwrap());
        let (_, allowed) =
            LAYERS.iter().find(|(layer, _)| *layer == name).unwrap_or_else(|| panic!("add {name} to LAYERS"));
        let targets =
            manifest.get("target").and_then(toml::Value::as_table).into_iter().flat_map(toml::Table::values);
        for section in targets.filter_map(toml::Value::as_table).chain([&manifest]) {
            let lists = ["dependencies", "build-dependencies"]
                .into_iter()
                .filter_map(|list| section.get(list)?.as_table());
            for (key, entry) in lists.flatten() {
                let package = entry.get("package").and_then(toml::Value::as_str).unwrap_or(key);
                assert!(
                    !package.starts_with("radodo") || allowed.contains(&short(package)),
                    "{name} must not depend on {package}"
                );
            }
        }
    }
}

#[test]
fn a_plain_build_takes_every_crate_but_the_bindings() {
    let root = manifest(&in_checkout("."));
    let defaults = root["workspace"]["default-members"].as_array().unwrap();
    for folder in entries(&in_checkout("crates")).unwrap() {
        let name = folder.file_name().unwrap().to_str().unwrap();
        let is_default = defaults.contains(&format!("crates/{name}").into());
        assert_eq!(is_default, !["c", "node", "py"].contains(&short(name)), "{name} in default-members");
    }
}

#[test]
fn the_simulator_takes_only_plain_data_from_the_sensors_crate() {
    let plain = BTreeSet::from([
        "Detection",
        "Imu",
        "ImuSample",
        "Radar",
        "Rig",
        "RigError",
        "Sample",
        "Scan",
        "Vehicle",
        "Wheel",
        "WheelSample",
    ]);
    for (path, text) in sources("radodo-sim") {
        for import in text.split("radodo_sensors::").skip(1).filter_map(|rest| rest.split(';').next()) {
            let mut names = import.split(|c: char| !c.is_alphanumeric()).filter(|name| !name.is_empty());
            assert!(
                names.all(|name| plain.contains(name)),
                "{path} takes {import}: a shared sign error would cancel"
            );
        }
    }
}

#[test]
fn the_estimator_knows_no_files_clocks_or_terminal() {
    let crates =
        ["geometry", "sensors", "filter", "features", "odometry"].map(|name| format!("radodo-{name}"));
    for (path, text) in crates.iter().flat_map(|name| sources(name)) {
        let library = text.split("#[cfg(test)]").next().unwrap();
        for word in ["std::fs", "std::env", "std::process", "Instant::", "SystemTime", "print!", "println!"] {
            assert!(!library.contains(word), "{path} uses {word}");
        }
    }
}

#[test]
fn the_estimators_modules_import_each_other_in_no_circle() {
    for name in ["radodo-features", "radodo-odometry"] {
        // From each top-level module to the others, and from each file to those beside it.
        let mut imports: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for (path, text) in sources(name) {
            let module = path.rsplit_once("/src/").unwrap().1.trim_end_matches(".rs");
            let top = module.split('/').next().unwrap();
            let library = text.split("#[cfg(test)]").next().unwrap();
            let after = |prefix| {
                let is_end = |c: char| !(c.is_ascii_lowercase() || c == '_');
                library.split(prefix).skip(1).filter_map(move |rest| rest.split(is_end).next())
            };
            if !module.ends_with("tests") {
                imports
                    .entry(top.into())
                    .or_default()
                    .extend(after("crate::").filter(|to| *to != top).map(String::from));
                imports
                    .entry(module.into())
                    .or_default()
                    .extend(after("super::").map(|to| format!("{top}/{to}")));
            }
        }
        assert!(imports.values().flatten().filter(|to| imports.contains_key(*to)).count() > 20);
        let leaf = |imports: &BTreeMap<String, BTreeSet<String>>| {
            let found =
                imports.iter().find(|(_, targets)| targets.iter().all(|to| !imports.contains_key(to)));
            found.map(|(module, _)| module.clone())
        };
        while let Some(module) = leaf(&imports) {
            imports.remove(&module);
        }
        assert!(imports.is_empty(), "{name} has a circle among {imports:#?}");
    }
}

#[test]
fn the_facade_stays_thin() {
    let lines: usize = sources("radodo").map(|(_, text)| text.lines().count()).sum();
    assert!(lines < 400, "{lines} lines");
}

#[test]
fn every_crate_is_ready_to_publish() {
    for folder in entries(&in_checkout("crates")).unwrap() {
        let package = &manifest(&folder)["package"];
        for key in ["description", "license", "rust-version", "keywords", "categories"] {
            assert!(package.get(key).is_some(), "{} has no {key}", folder.display());
        }
        let library_example = (!folder.join("src/main.rs").exists()).then_some("examples");
        for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"].into_iter().chain(library_example) {
            assert!(folder.join(file).exists(), "{} has no {file}", folder.display());
        }
    }
}

#[test]
fn the_fixtures_stay_under_five_megabytes() {
    let bytes: u64 =
        walk(&in_checkout("fixtures")).unwrap().iter().map(|file| file.metadata().unwrap().len()).sum();
    assert!(bytes <= 5_000_000, "{bytes} bytes");
}

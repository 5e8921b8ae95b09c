//! `cargo xtask install-c`: the C libraries, their headers, and the files by which build systems find them.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use radodo::io::AtomicFile;
use serde_json::Value;

use crate::in_checkout;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The folder that gets `lib` and `include`
    #[arg(long, value_name = "DIR")]
    prefix: PathBuf,
    /// The Linux target to build for, such as aarch64-unknown-linux-gnu [default: this machine]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    /// Cargo's profile
    #[arg(long, value_name = "NAME", default_value = "release")]
    profile: String,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let is_linux =
        options.target.as_ref().map_or(cfg!(target_os = "linux"), |target| target.contains("-linux-"));
    ensure!(is_linux, "the libraries are installed for Linux only");
    let (source, lib) = (in_checkout("crates/radodo-c"), options.prefix.join("lib"));
    let header = fs::read_to_string(source.join("include/radodo.h"))?;
    let abi = header.lines().find_map(|line| line.strip_prefix("#define RADODO_ABI_VERSION "));
    let soname = format!("libradodo.so.{}", abi.context("the header states no ABI version")?);

    let messages = build(options, &soname)?;
    let artifact = messages.iter().rfind(|message| message["reason"] == "compiler-artifact");
    let artifact = artifact.context("cargo built nothing")?;
    let version = artifact["package_id"].as_str().and_then(|id| id.rsplit(['#', '@']).next());
    let system_libraries = messages
        .iter()
        .find_map(|line| line["message"]["message"].as_str()?.strip_prefix("native-static-libs: "));

    for (extension, name) in [(".a", "libradodo.a"), (".so", &soname)] {
        let mut files = artifact["filenames"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let built =
            files.find(|file| file.ends_with(extension)).with_context(|| format!("cargo built no {name}"))?;
        install(&lib.join(name), &fs::read(built)?)?;
    }
    link(&soname, &lib.join("libradodo.so"))?;
    for name in ["include/radodo.h", "include/radodo.hpp"] {
        install(&options.prefix.join(name), &fs::read(source.join(name))?)?;
    }
    for (folder, name) in [
        ("pkgconfig", "radodo.pc"),
        ("cmake/radodo", "radodo-config.cmake"),
        ("cmake/radodo", "radodo-config-version.cmake"),
    ] {
        let text = fs::read_to_string(source.join("package").join(name))?
            .replace("@VERSION@", version.context("cargo named no version")?)
            .replace("@SONAME@", &soname)
            .replace("@SYSTEM_LIBRARIES@", system_libraries.context("rustc named no system libraries")?);
        install(&lib.join(folder).join(name), text.as_bytes())?;
    }
    Ok(())
}

/// Builds both libraries, and returns cargo's messages.
fn build(options: &Options, soname: &str) -> Result<Vec<Value>> {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args([
        "rustc",
        "--locked",
        "--package=radodo-c",
        "--message-format=json",
        "--profile",
        &options.profile,
    ]);
    cargo.args(options.target.iter().map(|target| format!("--target={target}")));
    cargo.args(["--", "--print=native-static-libs", &format!("-Clink-arg=-Wl,-soname,{soname}")]);
    let output =
        cargo.current_dir(in_checkout(".")).stderr(Stdio::inherit()).output().context("cannot run cargo")?;
    let messages = serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter()
        .collect::<Result<Vec<Value>, _>>()?;
    let diagnostics = messages.iter().filter_map(|line| line["message"]["rendered"].as_str());
    ensure!(output.status.success(), "the build failed\n{}", diagnostics.collect::<String>());
    Ok(messages)
}

/// A program that has the old library loaded keeps it, since the file is replaced and not rewritten.
fn install(path: &Path, bytes: &[u8]) -> Result<()> {
    let context = || format!("cannot write {}", path.display());
    path.parent().map_or(Ok(()), fs::create_dir_all).with_context(context)?;
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes).with_context(context)?;
    file.commit()?;
    println!("installed {}", path.display());
    Ok(())
}

fn link(original: &str, path: &Path) -> Result<()> {
    let status =
        Command::new("ln").args(["-sf", "--", original]).arg(path).status().context("cannot run ln")?;
    ensure!(status.success(), "cannot link {}", path.display());
    Ok(())
}

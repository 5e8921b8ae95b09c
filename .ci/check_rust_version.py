"""Checks what guards the minimum Rust version, in place of a build with that toolchain.

Usage: check_rust_version.py, in the root of the checkout.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

# It must be newer than the minimum. This one is of Rust 1.91.
TOO_NEW = "pub fn minute() -> std::time::Duration { std::time::Duration::from_mins(1) }"


def numbers(version: str) -> list[int]:
    return [*map(int, version.split(".")), 0, 0][:3]


def clippy_objects(minimum: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        manifest = f'[package]\nname = "probe"\nedition = "2024"\nrust-version = "{minimum}"\n[lib]\npath = "lib.rs"\n'
        Path(folder, "Cargo.toml").write_text(manifest)
        Path(folder, "lib.rs").write_text(TOO_NEW)
        command = ["cargo", "clippy", "--target-dir", "target", "--", "-D", "warnings"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    return done.returncode != 0 and "incompatible_msrv" in done.stderr


def faults(minimum: str) -> Iterator[str]:
    command = ["cargo", "metadata", "--locked", "--all-features", "--format-version", "1"]
    metadata = json.loads(subprocess.check_output(command))
    for package in metadata["packages"]:
        name, stated = f"{package['name']} {package['version']}", package["rust_version"]
        if package["id"] in metadata["workspace_members"] and stated != minimum:
            yield f"{name} has rust-version {stated}, so Clippy does not hold it to {minimum}"
        elif stated and numbers(stated) > numbers(minimum):
            yield f"{name} needs Rust {stated}, which is newer than {minimum}"
    search = ["git", "grep", "--untracked", "-il", "msrv", "--", "*.rs", "*.toml"]
    for file in subprocess.run(search, stdout=subprocess.PIPE, text=True, check=False).stdout.splitlines():
        yield f"{file} overrules Clippy on the minimum version"
    if not clippy_objects(minimum):
        yield f"Clippy accepts this for Rust {minimum}: {TOO_NEW}"


if __name__ == "__main__":
    version = tomllib.loads(Path("Cargo.toml").read_text())["workspace"]["package"]["rust-version"]
    if found := list(faults(version)):
        sys.exit("\n".join(found))
    print(f"Clippy holds every crate to Rust {version}, and no locked dependency asks for more.")

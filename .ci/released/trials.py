"""Shows on a small crate that api.py finds each kind of break, and lets harmless changes pass."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

API = Path(__file__).resolve().with_name("api.py")

# What a crate had, what it has now, and the fact that must be reported, if any.
TRIALS = [
    ("pub fn gone() {}", "", "item trial::gone"),
    ("pub fn takes(_: f64) {}", "pub fn takes(_: f32) {}", "fn trial::takes"),
    ("pub fn gives() -> Vec<u8> { vec![] }", "pub fn gives() -> Vec<i8> { vec![] }", "fn trial::gives"),
    ("pub fn bound<T>(_: T) {}", "pub fn bound<T: Send>(_: T) {}", "fn trial::bound"),
    ("pub const fn early() {}", "pub fn early() {}", "const-fn trial::early"),
    ("pub struct A { pub a: u8 }", "pub struct A { pub a: u8, b: u8 }", "all-fields trial::A"),
    ("pub struct B { pub a: u8 }", "pub struct B { pub a: u16 }", "field trial::B.a"),
    ("pub enum C { One }", "pub enum C { One, Two }", "all-variants trial::C"),
    ("#[derive(Clone)] pub struct D;", "pub struct D;", "impl trial::D"),
    ("pub struct E(u8);", "pub struct E(std::rc::Rc<u8>);", "impl trial::E"),
    ("pub trait F {}", "pub trait F { fn f(&self); }", "requires trial::F"),
    ("pub struct G; impl G { pub fn f(&self) {} }", "pub struct G; impl G { pub fn f(self) {} }", "fn trial::G::f"),
    ("pub fn named(_a: u8) {}", "#[deprecated] pub fn named(_b: u8) {} pub fn added() {}", None),
    ("#[non_exhaustive] pub enum H { One }", "#[non_exhaustive] pub enum H { One, Two }", None),
    ("pub struct Old; pub fn old(_: Old) {}", "pub struct New; pub type Old = New; pub fn old(_: New) {}", None),
    ("pub struct Moved;", "pub mod inner { pub struct Moved; } pub use inner::Moved;", None),
]


def api(folder: str, source: list[str], *arguments: str) -> subprocess.CompletedProcess[str]:
    Path(folder, "lib.rs").write_text("\n".join(source))
    environment = os.environ | {"CARGO_TARGET_DIR": f"{folder}/{arguments[0]}"}
    command = [sys.executable, str(API), *arguments]
    return subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Cargo.toml").write_text('[package]\nname = "trial"\nversion = "0.1.0"\nedition = "2024"\n')
        Path(folder, "src").mkdir()
        Path(folder, "src/lib.rs").write_text('include!("../lib.rs");')
        subprocess.run(["cargo", "generate-lockfile", "--quiet"], cwd=folder, check=True)
        Path(folder, "api.txt").write_text(api(folder, [old for old, _, _ in TRIALS], "list").stdout)
        done = api(folder, [new for _, new, _ in TRIALS], "check", "api.txt")
    found = {" ".join(line.split()[3:5]) for line in done.stdout.splitlines() if line.startswith("no longer true:")}
    expected = {fact for _, _, fact in TRIALS if fact} | {"fn trial::gone"}
    if done.returncode != 1 or found != expected:
        sys.exit(f"{done.stdout}api.py missed {expected - found}, and wrongly reported {found - expected}.")
    print("As it should, api.py finds every break in the trial crate, and nothing else.")


if __name__ == "__main__":
    main()

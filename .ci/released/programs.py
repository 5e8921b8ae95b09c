"""Keeps a release's examples, integration tests and command, and makes them a package of today's workspace.

Usage, in the root of a workspace:
    programs.py pack ARCHIVE
    programs.py unpack ARCHIVE    writes crates/released, and prints each target's kind and name
"""

import subprocess
import sys
import tarfile
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

Table = dict[str, Any]

PACKAGE = Path("crates/released")
# These are not used from Rust.
BINDINGS = ("radodo-c", "radodo-node", "radodo-py")


def packed(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
    if member.name == "radodo-cli/tests/released":
        return None
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member


def pack(archive: Path) -> None:
    with tarfile.open(archive, "w:xz") as tar:
        tar.add("Cargo.toml", "workspace.toml", filter=packed)
        for crate in sorted(Path("crates").iterdir()):
            parts = ["Cargo.toml", "examples", "tests", *(["README.md", "src"] if crate.name == "radodo-cli" else [])]
            for path in (crate / part for part in parts):
                if path.exists() and crate.name not in BINDINGS:
                    tar.add(path, path.relative_to("crates"), filter=packed)


def inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(each)}" for key, each in value.items()) + " }"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def as_table(entry: str | Table) -> Table:
    return {"version": entry} if isinstance(entry, str) else entry


def dependencies(manifests: dict[Path, Table]) -> Iterable[tuple[str, Table]]:
    """Today's crates with their default features, and those others that the programs use, as they were asked for."""
    shared = tomllib.loads((PACKAGE / "workspace.toml").read_text())["workspace"]["dependencies"]
    found: dict[str, Table] = {folder.name: {"path": f"../{folder.name}"} for folder in manifests}
    for folder, manifest in manifests.items():
        source = "".join(file.read_text() for file in folder.rglob("*.rs"))
        for name, entry in (manifest["dependencies"] | manifest.get("dev-dependencies", {})).items():
            if not name.startswith("radodo") and f"{name.replace('-', '_')}::" in source:
                own = as_table(entry)
                base = as_table(shared[name]) if own.get("workspace") else {}
                merged = base | own | {"features": base.get("features", []) + own.get("features", [])}
                found[name] = {key: value for key, value in merged.items() if key not in ("workspace", "optional")}
    return found.items()


def targets() -> Iterator[tuple[str, str, Path]]:
    yield "bin", "released-radodo", Path("radodo-cli/src/main.rs")
    for kind in ("example", "test"):
        for file in sorted([*PACKAGE.glob(f"*/{kind}s/*.rs"), *PACKAGE.glob(f"*/{kind}s/*/main.rs")]):
            path = file.relative_to(PACKAGE)
            yield kind, f"released-{path.parts[0]}-{Path(path.parts[2]).stem}", path


def unpack(archive: Path) -> None:
    PACKAGE.mkdir()
    # With new dates, so that cargo takes no other release's build for this one's.
    subprocess.run(["tar", "--extract", "--touch", "--file", archive, "-C", PACKAGE], check=True)
    manifests = {file.parent: tomllib.loads(file.read_text()) for file in sorted(PACKAGE.glob("*/Cargo.toml"))}
    # Some tests are compiled only with a feature of their crate.
    features = sorted({name for manifest in manifests.values() for name in manifest.get("features", {})} - {"default"})
    lines = ["[package]", 'name = "released"', 'edition = "2024"', "[lints.rust]", 'deprecated = "allow"']
    lines += ["[features]", f"default = {features}", *(f"{name} = []" for name in features), "[dependencies]"]
    lines += [f"{name} = {inline(entry)}" for name, entry in dependencies(manifests)]
    for kind, name, path in targets():
        lines += [f"[[{kind}]]", f'name = "{name}"', f'path = "{path}"']
        print(kind, name)
    (PACKAGE / "Cargo.toml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in ("pack", "unpack"):
        sys.exit(__doc__)
    (pack if sys.argv[1] == "pack" else unpack)(Path(sys.argv[2]))

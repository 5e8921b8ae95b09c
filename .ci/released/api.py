"""Lists what a program can rely on in the crates, one fact a line, or checks that a release's facts still hold.

Usage, in the root of a workspace:
    api.py list
    api.py check LISTING...

A harmless addition only adds lines. One that can break a program, such as a variant of an exhaustive enum, changes one.
"""

import difflib
import json
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from signatures import Json, Printer, variant

# No program on stable Rust can name these.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
AUTO_TRAITS = {"Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"}

# An item's kind and the path of its definition, which is the same in the JSON of every crate.
Key = tuple[str, ...]


def key_of(crate: Json, item_id: int) -> Key:
    summary = crate["paths"][str(item_id)]
    return (summary["kind"], *summary["path"])


def items(crate: Json, ids: list[int | None]) -> list[Json]:
    return [crate["index"][str(item_id)] for item_id in ids if item_id is not None]


class Api:
    """An item goes by the path that it has in the `released` facts, so it may be moved, or renamed with an alias."""

    def __init__(self, metadata: Json, released: list[str]) -> None:
        self.packages = {package["id"]: package for package in metadata["packages"]}
        self.nodes = {node["id"]: node for node in metadata["resolve"]["nodes"]}
        self.released = {fact.split()[1] for fact in released if fact.startswith("item ")}
        self.crates: dict[str, Json] = {}
        for package in map(self.packages.__getitem__, metadata["workspace_members"]):
            for target in package["targets"]:
                if package["publish"] != [] and target["doc"] and {"lib", "rlib"} & set(target["kind"]):
                    text = Path(metadata["target_directory"], "doc", f"{target['name']}.json").read_text()
                    self.crates[target["name"]] = {**json.loads(text), "package": package}
        self.definitions = {
            key_of(crate, item["id"]): (crate, item)
            for crate in self.crates.values()
            for item in crate["index"].values()
            if item["crate_id"] == 0 and str(item["id"]) in crate["paths"]
        }
        self.paths: dict[Key, set[str]] = defaultdict(set)
        self.exposed: set[str] = set()
        for name in self.crates:
            self.paths["module", name].add(name)
            self.visit(("module", name), name)

    def visit(self, module: Key, path: str) -> None:
        """Notes every public path below a module."""
        crate, item = self.definitions[module]
        for child in items(crate, item["inner"]["module"]["items"]):
            tag, body = variant(child["inner"])
            key = self.unaliased(key_of(crate, body["id"] if tag in ("use", "extern_crate") else child["id"]))
            if tag == "use" and body["is_glob"]:
                self.visit(key, path)
                continue
            child_path = f"{path}::{body['name'] if tag == 'use' else child['name']}"
            self.paths[key].add(child_path)
            if key[0] == "module" and key[1] == module[1]:
                self.visit(key, child_path)

    def unaliased(self, key: Key) -> Key:
        """The type of ours for which `key` is merely another name, or else `key`."""
        if key[0] == "type_alias" and key in self.definitions:
            crate, item = self.definitions[key]
            target = item["inner"]["type_alias"]["type"].get("resolved_path")
            if target and not target["args"] and key_of(crate, target["id"]) in self.definitions:
                return self.unaliased(key_of(crate, target["id"]))
        return key

    def name(self, key: Key) -> str:
        key = self.unaliased(key)
        if key in self.definitions:
            paths = self.paths.get(key) or {f"{key[1]}::(private)::{key[-1]}"}
            return min(paths, key=lambda path: (path not in self.released, path.split("::")[0] != key[1], path))
        # The inner modules of other crates change from one version to the next.
        return f"{key[2] if key[1] in ('core', 'alloc', 'std') else key[1]}::{key[-1]}"

    def name_in(self, crate: Json, item_id: int) -> str:
        key = key_of(crate, item_id)
        # A program that passes us another crate's types needs the version that we use.
        for dependency in self.nodes[crate["package"]["id"]]["deps"]:
            if dependency["name"] == key[1] and key[1] not in self.crates:
                major, minor, *_ = self.packages[dependency["pkg"]]["version"].split(".")
                self.exposed.add(f"exposes {key[1]} {major if major != '0' else f'0.{minor}'}")
        return self.name(key)

    def facts(self) -> list[str]:
        facts = set()
        for name, crate in self.crates.items():
            features = crate["package"]["features"]
            facts |= {f"feature {name} {feature}" for feature in features}
            facts |= {f"feature {name} {feature} by default" for feature in features.get("default", [])}
        for key, paths in self.paths.items():
            name = self.name(key)
            facts |= {f"use {path} = {name}" for path in paths - {name}}
            if key in self.definitions:
                crate, item = self.definitions[key]
                facts.add(f"item {name} {key[0]}")
                facts |= set(describe(crate, item, name, Printer(partial(self.name_in, crate))))
        return sorted(facts | self.exposed, key=lambda fact: (fact.split()[1], fact))


def describe(crate: Json, item: Json, name: str, show: Printer) -> Iterator[str]:
    tag, body = variant(item["inner"])
    if tag in ("struct", "enum", "trait") and (generics := show.generics(body["generics"])):
        yield f"generics {name} {generics}"
    match tag:
        case "function":
            unsafe = " unsafe" * body["header"]["is_unsafe"] + " async" * body["header"]["is_async"]
            yield f"fn {name} {show.generics(body['generics'])}{show.signature(body['sig'])}{unsafe}"
            if body["header"]["is_const"]:
                yield f"const-fn {name}"
        case "constant" | "static" | "assoc_const":
            yield f"value {name} {show.type(body['type'])}"
        case "type_alias" | "assoc_type":
            meaning = show.type(body["type"]) if body["type"] else show.bounds(body["bounds"])
            yield f"type {name} {show.generics(body['generics'])}= {meaning}"
        case "struct" | "variant":
            yield from fields(crate, item, name, show)
        case "enum":
            yield from variants(crate, item, name, show)
        case "trait":
            members = items(crate, body["items"])
            required = sorted(member["name"] for member in members if not is_provided(*variant(member["inner"])))
            yield f"requires {name} {' + '.join(filter(None, [show.bounds(body['bounds']), *required]))}".rstrip()
            if body["is_dyn_compatible"]:
                yield f"dyn-compatible {name}"
            for member in members:
                yield from describe(crate, member, f"{name}::{member['name']}", show)
        case "module" | "macro":
            pass
        case _:
            raise ValueError(f"{name} is a kind of item that is not known here: {tag}")
    if tag in ("struct", "enum", "trait"):
        yield from implementations(crate, body["implementations" if tag == "trait" else "impls"], name, show)


def is_provided(tag: str, body: Json) -> bool:
    return bool(body[{"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[tag]])


def fields(crate: Json, item: Json, name: str, show: Printer) -> Iterator[str]:
    shape, body = variant(variant(item["inner"])[1]["kind"])
    ids = body["fields"] if isinstance(body, dict) else body or []
    public = items(crate, ids)
    for field in public:
        yield f"field {name}.{field['name']} {show.type(field['inner']['struct_field'])}"
    has_private = body["has_stripped_fields"] if isinstance(body, dict) else None in ids
    if not has_private and "non_exhaustive" not in item["attrs"]:
        yield f"all-fields {name} {shape} {{{', '.join(sorted(field['name'] for field in public))}}}"


def variants(crate: Json, item: Json, name: str, show: Printer) -> Iterator[str]:
    members = items(crate, item["inner"]["enum"]["variants"])
    can_be_cast = all(member["inner"]["variant"]["kind"] == "plain" for member in members)
    number = -1
    for member in members:
        path, stated = f"{name}::{member['name']}", member["inner"]["variant"]["discriminant"]
        number = int(stated["value"]) if stated else number + 1
        yield f"variant {path}" + f" = {number}" * can_be_cast
        yield from describe(crate, member, path, show)
    if "non_exhaustive" not in item["attrs"]:
        yield f"all-variants {name} {{{', '.join(sorted(member['name'] for member in members))}}}"


def implementations(crate: Json, ids: list[int | None], name: str, outer: Printer) -> Iterator[str]:
    for body in (item["inner"]["impl"] for item in items(crate, ids)):
        trait = body["trait"] and key_of(crate, body["trait"]["id"])[-1]
        if body["blanket_impl"] or body["is_negative"] or trait in UNSTABLE_TRAITS:
            continue
        show = Printer(outer.name, outer.type(body["for"]))
        generics, members = show.generics(body["generics"]), items(crate, body["items"])
        if not trait:
            context = f" in impl{generics} {show.this}" * (show.this != name or bool(generics))
            for member in members:
                yield from (fact + context for fact in describe(crate, member, f"{name}::{member['name']}", show))
        elif trait in AUTO_TRAITS or not body["is_synthetic"]:
            types = [member for member in members if "assoc_type" in member["inner"]]
            parts = [generics, show.path(body["trait"]), f"for {show.this}" * (show.this != name)]
            parts += [f"[{each['name']} = {show.type(each['inner']['assoc_type']['type'])}]" for each in types]
            yield f"impl {name} {' '.join(filter(None, parts))}"


def check(metadata: Json, listing: Path) -> bool:
    released = listing.read_text().splitlines()
    today = set(Api(metadata, released).facts())
    broken, added = [fact for fact in released if fact not in today], today - set(released)
    for fact in broken:
        print(f"no longer true: {fact}")
        for near in difflib.get_close_matches(fact, [new for new in added if new.split()[1] == fact.split()[1]], 1):
            print(f"           now: {near}")
    print(f"{listing}: {len(released) - len(broken)} of {len(released)} facts hold, and {len(added)} are new")
    return bool(released) and not broken


def document() -> Json:
    """Has rustdoc write its JSON, and gives cargo's metadata."""
    rustdoc = Path(__file__).resolve().with_name("unstable-rustdoc")
    environment = os.environ | {"RUSTDOC": str(rustdoc), "RUSTDOCFLAGS": "-Z unstable-options --output-format json"}
    subprocess.run(["cargo", "doc", "--quiet", "--locked", "--workspace", "--no-deps"], env=environment, check=True)
    return json.loads(subprocess.check_output(["cargo", "metadata", "--locked", "--format-version", "1"]))


def main() -> None:
    match sys.argv[1:]:
        case ["list"]:
            print(*Api(document(), []).facts(), sep="\n")
        case ["check", *listings] if listings:
            metadata = document()
            sys.exit(0 if all([check(metadata, Path(listing)) for listing in listings]) else 1)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()

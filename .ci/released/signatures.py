"""Writes the types and signatures of rustdoc's JSON as text. The names of arguments are left out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

Json = Any


def variant(value: Json) -> tuple[str, Json]:
    """The tag and the contents of one of rustdoc's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: Iterable[str]) -> str:
    text = ", ".join(parts)
    return f"<{text}>" if text else ""


@dataclass(frozen=True)
class Printer:
    """`name` gives the name of an item by its id. `Self` is spelt out as `this`."""

    name: Callable[[int], str]
    this: str = "Self"

    def type(self, value: Json) -> str:
        tag, body = variant(value)
        match tag:
            case "resolved_path":
                return self.path(body)
            case "generic" | "primitive":
                return self.this if body == "Self" else str(body)
            case "tuple":
                return f"({', '.join(map(self.type, body))}{',' * (len(body) == 1)})"
            case "slice":
                return f"[{self.type(body)}]"
            case "array":
                return f"[{self.type(body['type'])}; {body['len']}]"
            case "borrowed_ref":
                lifetime = f"{body['lifetime']} " if body["lifetime"] else ""
                return f"&{lifetime}{'mut ' * body['is_mutable']}{self.type(body['type'])}"
            case "raw_pointer":
                return f"*{'mut' if body['is_mutable'] else 'const'} {self.type(body['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(body)}"
            case "dyn_trait":
                parts = [self.path(part["trait"]) for part in body["traits"]] + [body["lifetime"]]
                return f"dyn {' + '.join(filter(None, parts))}"
            case "function_pointer":
                return f"fn{self.signature(body['sig'])}"
            case "qualified_path":
                return f"{self.type(body['self_type'])}::{body['name']}{self.arguments(body['args'])}"
        raise ValueError(f"rustdoc gives a kind of type that is not known here: {tag}")

    def path(self, path: Json) -> str:
        return self.name(path["id"]) + self.arguments(path["args"])

    def term(self, value: Json) -> str:
        tag, body = variant(value)
        return self.type(body) if tag == "type" else str(body["expr"] if tag in ("const", "constant") else body)

    def arguments(self, arguments: Json) -> str:
        if not arguments:
            return ""
        tag, body = variant(arguments)
        if tag == "parenthesized":
            return self.call(body["inputs"], body["output"])
        return angled([*map(self.term, body["args"]), *map(self.constraint, body["constraints"])])

    def constraint(self, constraint: Json) -> str:
        tag, body = variant(constraint["binding"])
        return str(constraint["name"]) + (f" = {self.term(body)}" if tag == "equality" else f": {self.bounds(body)}")

    def bounds(self, bounds: Json) -> str:
        return " + ".join(sorted(self.bound(*variant(bound)) for bound in bounds))

    def bound(self, tag: str, body: Json) -> str:
        if tag == "trait_bound":
            return ("?" if body["modifier"] == "maybe" else "") + self.path(body["trait"])
        return f"use<{', '.join(map(self.term, body))}>" if tag == "use" else str(body)

    def call(self, inputs: Iterable[Json], output: Json) -> str:
        return f"({', '.join(map(self.type, inputs))})" + (f" -> {self.type(output)}" if output else "")

    def signature(self, signature: Json) -> str:
        inputs = signature["inputs"]
        # A method that loses its receiver can no longer be called with a dot.
        receiver = "[method]" if inputs and inputs[0][0] == "self" else ""
        return receiver + self.call((kind for _, kind in inputs), signature["output"])

    def generics(self, generics: Json) -> str:
        """The parameters, followed by the `where` clauses."""
        parts = []
        for parameter in generics["params"]:
            tag, body = variant(parameter["kind"])
            if tag == "lifetime":
                parts.append((parameter["name"], " + ".join(body["outlives"])))
            elif tag == "const":
                parts.append((f"const {parameter['name']}", self.type(body["type"])))
            elif not body["is_synthetic"]:
                default = f" = {self.type(body['default'])}" if body["default"] else ""
                parts.append((parameter["name"] + default, self.bounds(body["bounds"])))
        for tag, body in map(variant, generics["where_predicates"]):
            if tag == "bound_predicate":
                parts.append((f"where {self.type(body['type'])}", self.bounds(body["bounds"])))
            else:
                parts.append((f"where {body['lifetime']}", " + ".join(body["outlives"])))
        return angled(f"{name}: {bounds}" if bounds else name for name, bounds in parts)

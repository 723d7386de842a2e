"""Rust's syntax for the types, bounds and signatures in rustdoc's JSON."""

import re
from typing import Any

Json = dict[str, Any]

STANDARD = {"std", "core", "alloc"}
PRELUDE = {"Box", "Clone", "Copy", "Default", "Eq", "Fn", "FnMut", "FnOnce", "From", "Into", "IntoIterator", "Iterator"}
PRELUDE |= {"Option", "PartialEq", "Send", "Sized", "String", "Sync", "Vec"}


def kind(tagged: Json) -> tuple[str, Any]:
    """The tag and the content of one of serde's enums."""
    return next(iter(tagged.items()))


class Syntax:
    """Names each type by its public path. A path that has none gets a question mark."""

    def __init__(self, crate: Json, public: dict[tuple[str, str], str]) -> None:
        self.crate, self.public = crate, public
        # What `Self` stands for, and what an elided lifetime does.
        self.own, self.elided = "", ""

    def path(self, path: Json) -> str:
        parts = self.crate["paths"].get(str(path["id"]), {"path": ["?", "?"]})["path"]
        origin, name = parts[0].removesuffix("_core"), parts[-1]
        if origin in STANDARD:
            text = name if name in PRELUDE or parts[1] == "result" else f"std::{parts[1]}::{name}"
        else:
            is_ours = any(origin == crate for crate, _ in self.public)
            text = self.public.get((origin, name), "?" if is_ours else f"{origin}::{name}")
        return text + self.arguments(path["args"])

    def arguments(self, arguments: Json | None) -> str:
        if not arguments:
            return ""
        style, inner = kind(arguments)
        if style == "parenthesized":
            outer, self.elided = self.elided, ""
            text = f"({', '.join(map(self.type, inner['inputs']))}){self.output(inner['output'])}"
            self.elided = outer
            return text
        parts = []
        for what, value in map(kind, inner["args"]):
            if what == "lifetime":
                parts.append(self.elided if value == "'_" and self.elided else value)
            else:
                parts.append(self.type(value) if what == "type" else value["expr"])
        parts += [f"{rule['name']} = {self.type(rule['binding']['equality']['type'])}" for rule in inner["constraints"]]
        return f"<{', '.join(parts)}>" if parts else ""

    def output(self, output: Json | None) -> str:
        return f" -> {self.type(output)}" if output else ""

    def bounds(self, bounds: list[Json]) -> str:
        parts = []
        for what, value in map(kind, bounds):
            if what == "trait_bound":
                parts.append(("?" if value["modifier"] == "maybe" else "") + self.path(value["trait"]))
            elif what == "outlives":
                parts.append(value)
        return " + ".join(parts)

    def type(self, node: Json) -> str:
        what, inner = kind(node)
        match what:
            case "primitive" | "generic":
                return self.own if inner == "Self" else str(inner)
            case "resolved_path":
                return self.path(inner)
            case "borrowed_ref":
                target = self.type(inner["type"])
                target = f"({target})" if " + " in target and target.startswith(("dyn ", "impl ")) else target
                lifetime = inner["lifetime"] or self.elided
                return f"&{lifetime + ' ' if lifetime else ''}{'mut ' if inner['is_mutable'] else ''}{target}"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "tuple":
                return f"({', '.join(map(self.type, inner))}{',' if len(inner) == 1 else ''})"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                traits = [self.path(bound["trait"]) for bound in inner["traits"]]
                return "dyn " + " + ".join(traits + ([inner["lifetime"]] if inner["lifetime"] else []))
            case "qualified_path":
                return f"<{self.type(inner['self_type'])} as {self.path(inner['trait'])}>::{inner['name']}"
        raise ValueError(f"cannot write the type {node}")

    def applied(self, path: str, generics: Json) -> str:
        names = [parameter["name"] for parameter in generics["params"]]
        return path + (f"<{', '.join(names)}>" if names else "")

    def generics(self, scopes: list[Json], more: list[str]) -> tuple[str, str]:
        """The parameters and the `where` clause."""
        parameters, clauses = list(more), []
        for scope in scopes:
            for parameter in scope["params"]:
                name, (what, inner) = parameter["name"], kind(parameter["kind"])
                if what == "const":
                    parameters.append(f"const {name}: {self.type(inner['type'])}")
                elif what == "lifetime":
                    parameters.append(name)
                elif not inner["is_synthetic"]:
                    parameters.append(f"{name}: {self.bounds(inner['bounds'])}".removesuffix(": "))
            for predicate in scope["where_predicates"]:
                if bound := predicate.get("bound_predicate"):
                    clauses.append(f"{self.type(bound['type'])}: {self.bounds(bound['bounds'])}")
        parameters.sort(key=lambda text: not text.startswith("'"))
        return f"<{', '.join(parameters)}>" if parameters else "", f" where {', '.join(clauses)}" if clauses else ""

    def signature(self, function: Json, scopes: list[Json], more: list[str], *, is_method: bool = False) -> str:
        """All after the name. Unless it `is_method`, `self` becomes a plain argument with a named lifetime."""
        inputs = [f"a{n}: {self.type(node)}" for n, (_, node) in enumerate(function["sig"]["inputs"])]
        first_name, first = (function["sig"]["inputs"] or [("", {})])[0]
        if first_name == "self" and is_method:
            inputs[0] = inputs[0].replace("a0", "self", 1)
        elif first_name == "self" and first.get("borrowed_ref", {"lifetime": True})["lifetime"] is None:
            inputs[0], more, self.elided = re.sub("&", "&'s ", inputs[0], count=1), ["'s", *more], "'s"
        output = self.output(function["sig"]["output"])
        self.elided = ""
        parameters, bounds = self.generics([*scopes, function["generics"]], more)
        return f"{parameters}({', '.join(inputs)}){output}{bounds}"

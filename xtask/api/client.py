"""Writes a Rust client that uses every public item of a release, with its exact types.

Kept as a test, it stops compiling when a later change would break a user's program. In the release's checkout:

    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS="-Z unstable-options --output-format json" cargo doc --no-deps --lib -p CRATE ...
    python3 client.py target/doc FOLDER
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from syntax import Json, Syntax, kind

# Users cannot name these, or do not rely on them.
UNNAMED_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin", "Unpin", "UnwindSafe", "RefUnwindSafe", "Sealed"}
# A trait with any other supertrait is sealed.
OPEN_SUPERTRAITS = {"Send", "Sync", "Debug"}


def public_items(crate: Json, module: Json, prefix: str) -> Iterator[tuple[str, Json | None]]:
    """Each public path under a module, with its item unless that belongs to another crate."""
    for child in module["inner"]["module"]["items"]:
        item = crate["index"][str(child)]
        name = item["name"]
        if "use" in item["inner"]:
            name, item = item["inner"]["use"]["name"], crate["index"].get(str(item["inner"]["use"]["id"]))
        item = item if item and item["crate_id"] == 0 else None
        yield f"{prefix}::{name}", item
        if item and "module" in item["inner"]:
            yield from public_items(crate, item, f"{prefix}::{name}")


class Client:
    """The uses of one crate's items."""

    def __init__(self, crate: Json, public: dict[tuple[str, str], str]) -> None:
        self.crate, self.syntax = crate, Syntax(crate, public)
        self.lines: list[str] = []

    def item(self, number: int) -> Any:
        return self.crate["index"][str(number)]

    def add(self, text: str) -> None:
        self.lines.append(f"const _: () = {{ {text} }};")

    def use(self, path: str, item: Json | None) -> None:
        self.lines.append(f"use {path} as _;")
        what, inner = kind(item["inner"]) if item else ("", {})
        self.syntax.own = ""
        if what == "function":
            self.call(path, inner, [], [])
        elif what == "constant":
            self.add(f"let _: {self.syntax.type(inner['type'])} = {path};")
        elif what == "trait":
            self.trait(path, inner)
        elif item and what in ("struct", "enum"):
            self.data(path, item)
            for number in inner["impls"]:
                block = self.item(number)["inner"]["impl"]
                if block["is_synthetic"]:
                    # Rustdoc leaves the type's own bounds out of an automatic trait's.
                    block["generics"]["params"] = inner["generics"]["params"]
                self.implementation(block)

    def call(self, path: str, function: Json, generics: list[Json], more: list[str]) -> None:
        names = ", ".join(f"a{n}" for n in range(len(function["sig"]["inputs"])))
        constant = "const " if function["header"]["is_const"] else ""
        self.add(f"{constant}fn f{self.syntax.signature(function, generics, more)} {{ {path}({names}) }}")

    def data(self, path: str, item: Json) -> None:
        """Takes every field, and fails on a new field or variant unless the release allowed for one."""
        what, inner = kind(item["inner"])
        variants = [self.item(number) for number in inner["variants"]] if what == "enum" else [item]
        arms = []
        for variant in variants:
            shape = kind(variant["inner"])[1]["kind"]
            numbers = [] if isinstance(shape, str) else kind(shape)[1]
            is_open = "non_exhaustive" in variant["attrs"]
            if isinstance(numbers, dict):
                numbers, is_open = numbers["fields"], is_open or numbers["has_stripped_fields"]
            fields = [self.item(number) for number in numbers if number is not None]
            parts = [f"{field['name']}: a{n}" for n, field in enumerate(fields)]
            parts += [".."] if is_open or len(fields) < len(numbers) else []
            types = [self.syntax.type(field["inner"]["struct_field"]) for field in fields]
            checks = " ".join(f"let _: *const {text} = a{n};" for n, text in enumerate(types))
            name = f"{path}::{variant['name']}" if what == "enum" else path
            arms.append(f"{name} {{ {', '.join(parts)} }} => {{ {checks} }}")
        arms += ["_ => {}"] if what == "enum" and "non_exhaustive" in item["attrs"] else []
        parameters, bounds = self.syntax.generics([inner["generics"]], [])
        own = self.syntax.applied(path, inner["generics"])
        self.add(f"fn f{parameters}(x: &{own}){bounds} {{ match x {{ {' '.join(arms)} }} }}")

    def implementation(self, block: Json) -> None:
        if block["blanket_impl"] or block["is_negative"]:
            return
        self.syntax.own = own = self.syntax.type(block["for"])
        if block["trait"] is None:
            self.members(f"<{own}>", block["items"], block["generics"], [])
        elif block["trait"]["path"].split("::")[-1] not in UNNAMED_TRAITS:
            needed, is_generic = self.syntax.path(block["trait"]), bool(block["generics"]["params"])
            parameters, bounds = self.syntax.generics([block["generics"]], [])
            if "?" not in needed and not (is_generic and "<" in needed):
                self.add(f"fn is<X: {needed}>() {{}} fn f{parameters}(){bounds} {{ is::<{own}>() }}")

    def members(self, owner: str, numbers: list[int], generics: Json, more: list[str]) -> None:
        for member in map(self.item, numbers):
            what, inner = kind(member["inner"])
            if what == "function":
                self.call(f"{owner}::{member['name']}", inner, [generics], more)
            elif what == "assoc_const":
                parameters, bounds = self.syntax.generics([generics], more)
                self.add(
                    f"fn f{parameters}() -> {self.syntax.type(inner['type'])}{bounds} {{ {owner}::{member['name']} }}"
                )

    def trait(self, path: str, trait: Json) -> None:
        self.syntax.own, applied = "Own", self.syntax.applied(path, trait["generics"])
        self.members(f"<Own as {applied}>", trait["items"], trait["generics"], [f"Own: {applied}"])
        supertraits = [bound["trait_bound"]["trait"] for bound in trait["bounds"] if "trait_bound" in bound]
        for supertrait in supertraits:
            if "?" not in (needed := self.syntax.path(supertrait)) and "Own" not in needed:
                self.add(f"fn is<X: {needed}>() {{}} fn f<X: {applied}>() {{ is::<X>() }}")
        if all(supertrait["path"].split("::")[-1] in OPEN_SUPERTRAITS for supertrait in supertraits):
            self.implement(applied, trait)

    def implement(self, applied: str, trait: Json) -> None:
        """With only the items that the release required."""
        required = []
        for member in map(self.item, trait["items"]):
            what, inner = kind(member["inner"])
            if what == "assoc_type":
                required.append(f"type {member['name']} = f64;")
            elif what == "function" and not inner["has_body"]:
                signature = self.syntax.signature(inner, [], [], is_method=True)
                required.append(f"fn {member['name']}{signature} {{ unreachable!() }}")
        parameters, _ = self.syntax.generics([trait["generics"]], [])
        self.add(f"#[derive(Debug)] struct Own; impl{parameters} {applied} for Own {{ {' '.join(required)} }}")


def main(documents: Path, folder: Path) -> None:
    crates = {file.stem: json.loads(file.read_text()) for file in sorted(documents.glob("*.json"))}
    items = {
        name: list(public_items(crate, crate["index"][str(crate["root"])], name)) for name, crate in crates.items()
    }
    public = {(name, item["name"]): path for name in crates for path, item in items[name] if item}
    for name, crate in crates.items():
        client = Client(crate, public)
        for path, item in items[name]:
            client.use(path, item)
        header = f"// Written by xtask/api/client.py from {name} {crate['crate_version']}. Never edit it.\n\n"
        (folder / f"{name}.rs").write_text(header + "\n".join(client.lines) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

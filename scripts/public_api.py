"""Writes the public API of each crate to api/, or with --check compares it with what is there.

A listing has one line for each item, field, variant and trait implementation. Auto traits, blanket
implementations and the inner paths of other crates are left out: they vary with the compiler.
"""

import argparse
import difflib
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from rust_syntax import Json, Syntax, tagged

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "target" / "api"
CRATES = ("einstream", "llvm-codegen")
# Implemented by derives, and not nameable on stable Rust.
COMPILER_TRAITS = {"StructuralPartialEq", "TrivialClone"}


class Listing:
    """The public items of one crate, from rustdoc's JSON."""

    def __init__(self, crate: Json) -> None:
        self.index: dict[int, Json] = {int(key): item for key, item in crate["index"].items()}
        root = self.index[crate["root"]]
        exports = self.exports(root, root["name"])
        self.exported = sorted(exports, key=lambda export: (export[0].count("::"), export[0]))
        # An item that is exported twice is described under its shortest path.
        self.homes = {item["id"]: path for path, item in reversed(self.exported)}
        names = {int(key): foreign_name(entry["path"]) for key, entry in crate["paths"].items()}
        local = {key: path.partition("::")[2] for key, path in self.homes.items()}
        self.syntax = Syntax(names | local)

    def items(self, ids: list[int | None]) -> list[Json]:
        return [self.index[key] for key in ids if key in self.index]

    def exports(self, module: Json, prefix: str) -> Iterator[tuple[str, Json]]:
        for item in self.items(module["inner"]["module"]["items"]):
            name = item["name"]
            if use := item["inner"].get("use"):
                name, item = use["name"], self.index.get(use["id"]) or item
                if use["is_glob"] and "module" in item["inner"]:
                    yield from self.exports(item, prefix)
                    continue
            yield f"{prefix}::{name}", item
            if "module" in item["inner"]:
                yield from self.exports(item, f"{prefix}::{name}")

    def text(self) -> str:
        lines: list[str] = []
        for path, item in sorted(self.exported, key=lambda export: export[0]):
            if self.homes[item["id"]] == path:
                lines.append(self.declaration(path, item))
                lines.extend(f"    {line}" for line in sorted(set(self.members(item))))
            else:
                lines.append(f"use {self.homes[item['id']]} as {path}")
        return "".join(f"{line}\n" for line in lines)

    def declaration(self, name: str, item: Json) -> str:
        marker = "#[non_exhaustive] " if "non_exhaustive" in str(item["attrs"]) else ""
        kind, inner = tagged(item["inner"])
        if kind not in ("struct", "variant"):
            return marker + self.syntax.item(name, kind, inner)
        head = self.syntax.item(name, kind, inner) if kind == "struct" else name
        return marker + head + self.fields(inner["kind"])

    def fields(self, layout: Json) -> str:
        kind, inner = tagged(layout)
        if inner is None:
            return ""
        if kind == "tuple":
            types = (self.field_type(key) if key in self.index else "_" for key in inner)
            return f"({', '.join(types)})"
        fields = [f"{self.index[key]['name']}: {self.field_type(key)}" for key in inner["fields"]]
        return f" {{ {', '.join(fields + ['..'] * inner['has_stripped_fields'])} }}"

    def field_type(self, key: int) -> str:
        return self.syntax.type(self.index[key]["inner"]["struct_field"])

    def members(self, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        if kind not in ("struct", "enum", "trait"):
            return
        for member in self.items(inner.get("variants", []) + inner.get("items", [])):
            provided = member["inner"].get("function", {}).get("has_body")
            yield self.declaration(member["name"], member) + (" { .. }" if provided else "")
        for block in self.items(inner.get("impls", []) + inner.get("implementations", [])):
            yield from self.implementation(block["inner"]["impl"])

    def implementation(self, block: Json) -> Iterator[str]:
        if block["is_synthetic"] or block["blanket_impl"]:
            return
        head, members = self.syntax.impl(block), self.items(block["items"])
        if block["trait"] is None:
            context = f"{head}: " if self.syntax.is_generic(block["for"]) else ""
            yield from (context + self.declaration(member["name"], member) for member in members)
        elif self.syntax.name(block["trait"]) not in COMPILER_TRAITS:
            types = (member for member in members if "assoc_type" in member["inner"])
            yield "; ".join([head, *(self.declaration(each["name"], each) for each in types)])


def foreign_name(path: list[str]) -> str:
    return path[-1] if path[0] in ("core", "alloc", "std") else f"{path[0]}::{path[-1]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if a listing is out of date")
    check = parser.parse_args().check

    # JSON output is unstable. The variable that unlocks it would rebuild the usual target folder.
    unstable = {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": "-Zunstable-options --output-format json"}
    command = ["cargo", "doc", "--workspace", "--no-deps", "--lib", "--features", "io"]
    subprocess.run(
        [*command, "--target-dir", BUILD], cwd=ROOT, env=os.environ | unstable, check=True
    )

    changes: list[str] = []
    for crate in CRATES:
        source = BUILD / "doc" / f"{crate.replace('-', '_')}.json"
        text, path = Listing(json.loads(source.read_bytes())).text(), ROOT / "api" / f"{crate}.txt"
        if check:
            listed, found = path.read_text().splitlines(), text.splitlines()
            changes += difflib.unified_diff(listed, found, path.name, "the code", lineterm="")
        else:
            path.write_text(text)
    if changes:
        sys.exit("\n".join([*changes, "The public API changed. If that is meant, run `make api`."]))


if __name__ == "__main__":
    main()

"""Every stream, node, level and loop has a proof, or the manual says that it is only tested."""

import re
from pathlib import Path

from prove.model.laws import ROOT
from prove.proofs.table import PROOFS

PAGE = ROOT / "docs/proof.md"
IMPLEMENTATION = re.compile(r"\bimpl\b[^{;]*?\b(?:Indexed|Nested|Level) for (\w+)")


def combinators() -> set[str]:
    """Each as `file::Type`, or `loops::file`."""
    sources = [
        path
        for folder in ("stream", "lower")
        for path in (ROOT / "src" / folder).rglob("*.rs")
        if not path.is_relative_to(ROOT / "src/stream/proof")
    ]
    loops = {f"loops::{path.stem}" for path in sources if path.parent.name == "loops"}
    return {name for path in sources for name in implemented(path)} | loops - {"loops::mod"}


def implemented(path: Path) -> list[str]:
    return [f"{path.stem}::{name}" for name in IMPLEMENTATION.findall(path.read_text())]


def gaps(existing: set[str], page: str) -> list[str]:
    proved = {name for proof in PROOFS.values() for name in proof.covers.split()}
    section = page.partition("## Only tested")[2].partition("\n## ")[0]
    tested = set(re.findall(r"`([a-z_]+::\w+)`", section))
    return [
        f"`{name}` has no proof. Add one, or list it under 'Only tested' in docs/proof.md."
        for name in sorted(existing - proved - tested)
    ] + [f"`{name}` is named, and does not exist." for name in sorted((proved | tested) - existing)]

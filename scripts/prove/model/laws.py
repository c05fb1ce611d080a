"""The stream laws, read from the file beside the trait."""

import re
from functools import cache
from pathlib import Path

import z3
from z3.z3util import get_vars

from prove.solver import Term

ROOT = Path(__file__).parents[3]
END = 2**63 - 1
EXTENT = 2**62
OF_A_SKIP = ("monotonic", "reduced", "progressive")
_TEXT = (ROOT / "src/stream/laws.smt2").read_text()
NAMES = {name for name in re.findall(r"define-fun (\w+) \(\) Bool", _TEXT) if name[:4] != "may_"}


@cache
def _parsed(name: str) -> tuple[Term, list[Term]]:
    formula = z3.parse_smt2_string(f"{_TEXT}(assert {name})")[0]
    return formula, get_vars(formula)


def law(name: str, terms: dict[str, Term]) -> Term:
    """One law, with a term for each of its constants."""
    formula, constants = _parsed(name)
    pairs = [(own, own.sort().cast(terms[own.decl().name()])) for own in constants]
    return z3.substitute(formula, *pairs)

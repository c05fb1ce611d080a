"""Checks one program against its proof."""

import time
from dataclasses import dataclass
from pathlib import Path

from prove.model.world import Proof, World
from prove.proofs.searches import search
from prove.proofs.states import slot_in_one
from prove.proofs.table import ERRATA, PROOFS
from prove.solver import Refuted, Unproved
from prove.translator.execute import Execution
from prove.translator.syntax import parse


@dataclass(frozen=True)
class Outcome:
    name: str
    passed: bool
    report: str
    claims: list[str]
    seconds: float


def family(path: Path) -> str:
    return path.name.split(".")[0]


def check(path: Path) -> Outcome:
    started = time.process_time()
    proof = (PROOFS | ERRATA).get(family(path))
    if proof is None:
        return Outcome(path.stem, False, "it has no proof", [], 0)
    world = World(proof, search, slot_in_one)
    passed, report = verdict(path.read_text(), proof, world)
    return Outcome(path.stem, passed, report, world.solver.claims, time.process_time() - started)


def verdict(text: str, proof: Proof, world: World) -> tuple[bool, str]:
    try:
        execution = Execution(parse(text), world)
        execution.run()
    except Refuted as refuted:
        return refuted.claim == proof.fails, str(refuted)
    except Unproved as unproved:
        return False, str(unproved)
    except (AssertionError, LookupError, ValueError) as error:
        return False, f"the proof does not fit the program: {error!r}"
    if proof.fails:
        return False, "the planted fault was not found"
    if execution.ending in execution.dead or (execution.dead and not proof.has_dead_code):
        return False, f"the assumptions let nothing reach {', '.join(execution.dead)}"
    return True, ""

"""Invariants of a region's stream, and of the walk through its table of decisions."""

import z3

from prove.model.laws import END
from prove.model.scene import OUTER
from prove.model.world import World
from prove.proofs.states import is_owed
from prove.solver import Term, between, ordered
from prove.translator.execute import Invariant, Loop
from prove.translator.memory import Array

HOLDS, FAILS = -1, -2
ROW_WORDS = 7


def runs(world: World, loop: Loop) -> Invariant:
    (cursor, end_of_run), window, c = loop.now.numbers, world.window, world.c
    holds = z3.And(
        window.start <= cursor,
        end_of_run <= window.end,
        z3.Implies(between(cursor, c, end_of_run), world.node(c).has),
        z3.Implies(is_owed(world, "floor"), cursor <= c),
    )
    return Invariant(holds, 2 * (END - cursor) + z3.If(cursor < end_of_run, 0, 1))


def _outcomes(table: Array, at: Term) -> dict[int, Term]:
    """How the walk from each place ends."""
    words = [z3.simplify(table.read(z3.IntVal(n)).term).as_long() for n in range(table.end)]
    outcomes = {HOLDS: z3.BoolVal(True), FAILS: z3.BoolVal(False)}
    for row in range(0, len(words), ROW_WORDS):
        low, high, below, not_below, _, a, b = words[row : row + ROW_WORDS]
        is_below = a * OUTER + b * at < (high << 64) + low % 2**64
        outcomes[row] = z3.If(is_below, outcomes[below], outcomes[not_below])
    return outcomes


def walk(world: World, loop: Loop) -> Invariant:
    """From here, the walk gives the right answer for each coordinate of the run so far."""
    (length, place), most = loop.now.numbers, loop.first.numbers[0]
    start, c = world.window.end - most, world.c
    here, there = (_outcomes(loop.arrays[0], at) for at in (start, c))
    agrees = [z3.And(place == row, here[row] == world.node(start).has) for row in here]
    in_run = [z3.And(place == row, there[row] == world.node(c).has) for row in there]
    holds = z3.And(
        ordered(1, length, most),
        z3.Or(agrees),
        z3.Implies(between(start, c, start + length), z3.Or(in_run)),
    )
    return Invariant(holds, place - FAILS)

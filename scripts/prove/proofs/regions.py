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
COEFFICIENTS = 5


def possible_runs(world: World, loop: Loop) -> Invariant:
    """While another index is unbound, a run may have coordinates at which nothing holds."""
    (cursor, end_of_run), window = loop.now.numbers, world.window
    holds = z3.And(
        window.start <= cursor,
        end_of_run <= window.end,
        z3.Implies(is_owed(world, "floor"), cursor <= world.c),
    )
    return Invariant(holds, 2 * (END - cursor) + z3.If(cursor < end_of_run, 0, 1))


def runs(world: World, loop: Loop) -> Invariant:
    (cursor, end_of_run), c, possible = loop.now.numbers, world.c, possible_runs(world, loop)
    is_exact = z3.Implies(between(cursor, c, end_of_run), world.node(c).has)
    return Invariant(z3.And(possible.holds, is_exact), possible.fuel)


def _ends_as(table: Array, place: Term, variables: list[Term | None], holds: Term) -> Term:
    """Whether the walk from a place ends so. A variable that is not bound is `None`."""
    words = [z3.simplify(table.read(z3.IntVal(n)).term).as_long() for n in range(table.end)]
    outcomes = {HOLDS: z3.BoolVal(True), FAILS: z3.BoolVal(False)}
    width = COEFFICIENTS + len(variables)
    for row in range(0, len(words), width):
        low, high, below, not_below, unknown, *coefficients = words[row : row + width]
        terms = [(a, x) for a, x in zip(coefficients, variables, strict=True) if a]
        if any(x is None for _, x in terms):
            outcomes[row] = outcomes[unknown]
        else:
            is_below = sum(a * x for a, x in terms) < (high << 64) + low % 2**64
            outcomes[row] = z3.If(is_below, outcomes[below], outcomes[not_below])
    return z3.Or([z3.And(place == row, outcome == holds) for row, outcome in outcomes.items()])


def walk(world: World, loop: Loop) -> Invariant:
    """From here, the walk gives the right answer for each coordinate of the run so far."""
    (length, place), most = loop.now.numbers, loop.first.numbers[0]
    start, c = world.window.end - most, world.c
    here, there = (
        _ends_as(loop.arrays[0], place, [OUTER, at], world.node(at).has) for at in (start, c)
    )
    in_run = z3.Implies(between(start, c, start + length), there)
    return Invariant(z3.And(ordered(1, length, most), here, in_run), place - FAILS)


def possible_walk(world: World, loop: Loop) -> Invariant:
    """From here, the walk holds if the run so far has an entry, at any unbound indices."""
    (length, place), most = loop.now.numbers, loop.first.numbers[0]
    start, c = world.window.end - most, world.c
    holds, fails = (_ends_as(loop.arrays[0], place, [None, c, None], end) for end in (True, False))
    has_entry = z3.And(between(start, c, start + length), world.node(c).has)
    is_right = z3.Or(holds, z3.And(fails, z3.Not(has_entry)))
    return Invariant(z3.And(ordered(1, length, most), is_right), place - FAILS)


def constant_walk(world: World, loop: Loop) -> Invariant:
    (place,) = loop.now.numbers
    return Invariant(_ends_as(loop.arrays[0], place, [], world.node(world.c).has), place - FAILS)

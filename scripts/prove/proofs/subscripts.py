"""Invariants of a stream that a subscript shifts, and of one in which it seeks."""

import z3

from prove.model.world import World
from prove.proofs.searches import fibre_read_by
from prove.proofs.states import is_owed, moving
from prove.proofs.visits import counting, stepping
from prove.solver import greatest
from prove.translator.execute import Invariant, Loop


def shifted(world: World, loop: Loop) -> Invariant:
    (side,) = moving(world, loop)
    assert side.window is not None
    highest = greatest(0, side.own(world.ghost["floor"]))
    return Invariant(
        z3.Implies(side.window.contains(side.window.start), side["floor"] <= highest), side["fuel"]
    )


def visiting_shifted(world: World, loop: Loop) -> Invariant:
    side, following = world.operands[-1], world.ghost["next"]
    if fibre := fibre_read_by(world, loop):
        counts, start, end = counting(world, loop)
        is_next = z3.If(start < end, side.own(following) == fibre[end - 1] + 1, following == 0)
        return Invariant(z3.And(counts.holds, is_next), counts.fuel)
    (steps, index), (stream,) = stepping(world, loop), moving(world, loop)
    kept = z3.Implies(is_owed(world, "next"), stream["floor"] <= side.own(world.c))
    is_ahead = z3.Implies(stream["valid"], side.own(following) <= index)
    return Invariant(z3.And(steps.holds, kept, is_ahead), steps.fuel)


def seeking(world: World, loop: Loop) -> Invariant:
    (side,) = moving(world, loop)
    assert side.window is not None
    return Invariant(side["floor"] <= side.window.start, side["fuel"])

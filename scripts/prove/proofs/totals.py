"""Invariants of the loops of a contraction."""

from functools import reduce

import z3

from prove.model.world import World
from prove.proofs.searches import fibre_read_by
from prove.proofs.states import moving
from prove.proofs.visits import counting, stepping
from prove.solver import between, ordered
from prove.translator.elements import TERMINAL, ZERO
from prove.translator.execute import Invariant, Loop


def adding(world: World, loop: Loop) -> Invariant:
    """The partial sums, taken together, have gained the term at `c` if the loop has passed it."""
    c, entry, plus = world.c, world.stream(world.c), world.semiring.plus
    if moving(world, loop):
        moves, index = stepping(world, loop)
        is_passed = z3.And(entry.has, c < index)
    else:
        (moves, start, end), fibre = counting(world, loop), fibre_read_by(world, loop)
        is_passed = z3.And(entry.has, between(start, fibre.rank(c) if fibre else c, end))
    parts, (present,), (was_present,) = loop.now.elements, loop.now.flags, loop.first.flags
    total = reduce(plus, parts)
    is_right = total == reduce(plus, loop.first.elements, z3.If(is_passed, entry.value, ZERO))
    if world.semiring.has_terminal:
        is_right = z3.If(total == TERMINAL, z3.And(world.may_end, present), is_right)
        is_right = z3.And(is_right, *[part >= TERMINAL for part in parts])
    holds = z3.And(
        moves.holds,
        is_right,
        z3.Implies(z3.Or(was_present, is_passed), present),
        z3.Implies(world.is_empty, z3.Not(present)),
    )
    return Invariant(holds, moves.fuel)


def only_counting(world: World, loop: Loop) -> Invariant:
    return counting(world, loop)[0]


def doubling(world: World, loop: Loop) -> Invariant:
    (count,), (total, power), (present,) = loop.now.numbers, loop.now.elements, loop.now.flags
    whole, term = loop.first.numbers[0], loop.first.elements[1]
    holds = z3.And(
        ordered(0, count, whole),
        total + count * power == whole * term,
        z3.Implies(z3.Not(present), total == ZERO),
        z3.Implies(present, whole > 0),
        z3.Implies(z3.And(count == 0, whole > 0), present),
    )
    return Invariant(holds, count)

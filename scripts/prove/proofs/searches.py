"""Invariants of the two searches in `emit/array.rs`, wherever they are emitted."""

import z3

from prove.model.fibre import Fibre
from prove.model.stored import Stored
from prove.model.world import Hint, World
from prove.solver import Term, greatest, least, ordered
from prove.translator.execute import Invariant, Loop


def search(loop: Loop) -> Hint | None:
    """A search only reads an array, and halves a range or doubles a step."""
    if loop.operations <= BISECT and "load" in loop.operations and len(loop.now.numbers) == 2:
        return bisect if "ashr" in loop.operations else gallop
    return None


BISECT = {"phi", "br", "add", "sub", "ashr", "select", "getelementptr", "load", "zext", "icmp slt"}


def fibre_read_by(world: World, loop: Loop) -> Fibre | None:
    stored = [own for own in world.operands if isinstance(own, Stored)]
    return next((own.fibre for own in stored if own.coordinates in loop.arrays), None)


def _answer(world: World, loop: Loop, start: Term, end: Term) -> Term:
    fibre = fibre_read_by(world, loop)
    assert fibre is not None
    return greatest(start, least(fibre.rank(loop.limits[-1]), end))


def bisect(world: World, loop: Loop) -> Invariant:
    (low, high), (start, end) = loop.now.numbers, loop.first.numbers
    return Invariant(ordered(start, low, _answer(world, loop, start, end), high, end), high - low)


def gallop(world: World, loop: Loop) -> Invariant:
    (low, high), start, end = loop.now.numbers, loop.first.numbers[0], loop.limits[0]
    before_answer = ordered(start, low, _answer(world, loop, start, end))
    return Invariant(z3.And(before_answer, ordered(low, high, 2 * end)), end - low)

"""Invariants of the loops in `stream/loops`, under a body that notes each coordinate."""

from functools import reduce

import z3

from prove.model.fibre import Fibre
from prove.model.stored import Stored
from prove.model.world import World
from prove.proofs.searches import fibre_read_by
from prove.proofs.states import is_owed, moving
from prove.solver import Term, greatest, least, ordered
from prove.translator.execute import Invariant, Loop

WIDEST_STRIP = 4096


def stepping(world: World, loop: Loop) -> tuple[Invariant, Term]:
    """The general loop never skips past its index. Also gives that index."""
    sides = moving(world, loop)
    index = reduce(greatest, [side["index"] for side in sides])
    holds = z3.And([side["floor"] <= index for side in sides])
    return Invariant(holds, sum(side["fuel"] for side in sides)), index


def counting(world: World, loop: Loop) -> tuple[Invariant, Term, Term]:
    """A counted loop. Also gives the range of positions that it has been through."""
    cursor, start, end = loop.now.numbers[-1], loop.first.numbers[-1], loop.limits[0]
    # Only the masked strips of a dense loop step past its end.
    last = greatest(start, end + (0 if fibre_read_by(world, loop) else WIDEST_STRIP))
    return Invariant(ordered(start, cursor, last), last - cursor), start, least(cursor, end)


def one_cursor(world: World, loop: Loop) -> Invariant:
    following = world.ghost["next"]
    if sides := moving(world, loop):
        steps, index = stepping(world, loop)
        kept = z3.Implies(is_owed(world, "next"), z3.And([s["floor"] <= world.c for s in sides]))
        return Invariant(z3.And(steps.holds, following <= index, kept), steps.fuel)
    (counts, start, end), fibre = counting(world, loop), fibre_read_by(world, loop)
    after = z3.If(start < end, fibre[end - 1] + 1 if fibre else end, loop.before["next"])
    return Invariant(z3.And(counts.holds, following == after), counts.fuel)


def _fibres(world: World) -> list[Fibre]:
    return [own.fibre for own in world.operands if isinstance(own, Stored)]


def _merging(world: World, loop: Loop, cursors: list[Term], facts: list[Term]) -> Invariant:
    ranges = [fibre.within(world.window) for fibre in _fibres(world)]
    sides = list(zip(ranges, cursors, strict=True))
    inside = [ordered(low, cursor, high) for (low, high), cursor in sides]
    fuel = sum(high - cursor for (_, high), cursor in sides)
    return Invariant(z3.And(*inside, *facts), fuel + sum(z3.If(f, 1, 0) for f in loop.now.flags))


def _is_ahead(world: World, fibre: Fibre, cursor: Term) -> Term:
    return z3.Implies(cursor < fibre.within(world.window)[1], world.ghost["next"] <= fibre[cursor])


def intersecting(world: World, loop: Loop) -> Invariant:
    """Neither cursor has passed a common entry that is still to be visited."""
    cursors, facts = loop.now.numbers, []
    if loop.outer:
        # One block of the second fibre, against which only the first moves.
        cursors, facts = (
            [cursors[0], loop.outer.now.numbers[1]],
            [loop.first.numbers[0] <= cursors[0]],
        )
    fibres = _fibres(world)
    kept = [cursor <= fibre.rank(world.c) for fibre, cursor in zip(fibres, cursors, strict=True)]
    facts += [z3.Implies(is_owed(world, "next"), z3.And(kept))]
    return _merging(world, loop, cursors, [*facts, _is_ahead(world, fibres[0], cursors[0])])


def uniting(world: World, loop: Loop) -> Invariant:
    """Each cursor is at its fibre's first entry that is still to be visited."""
    if len(loop.now.numbers) == 1:
        return one_cursor(world, loop)
    facts = []
    for fibre, cursor in zip(_fibres(world), loop.now.numbers, strict=True):
        has_moved = fibre.within(world.window)[0] < cursor
        facts += [_is_ahead(world, fibre, cursor)]
        facts += [z3.Implies(has_moved, fibre[cursor - 1] < world.ghost["next"])]
    return _merging(world, loop, loop.now.numbers, facts)


def in_interval(world: World, loop: Loop) -> Invariant:
    (fibre,), (cursor, at), start = _fibres(world), loop.now.numbers, loop.first.numbers[1]
    end = greatest(start, loop.limits[0])
    holds = z3.And(
        ordered(start, at, end),
        cursor == z3.If(world.window.enabled, fibre.rank(at), 0),
        world.ghost["next"] == z3.If(start < at, at, loop.before["next"]),
    )
    return Invariant(holds, end - at)

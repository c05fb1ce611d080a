"""For each stream: what holds in every state that skips can reach, and its entries' slots."""

from functools import reduce

import z3

from prove.model.custom import Custom
from prove.model.laws import END
from prove.model.scene import Scene
from prove.model.stored import Stored
from prove.model.unknown import Unknown
from prove.model.world import World
from prove.solver import Term, between, greatest, ordered
from prove.translator.execute import Invariant, Loop


def moving(world: World, loop: Loop) -> list[Unknown]:
    return [own for own in world.operands if isinstance(own, Unknown) and own.is_moved_by(loop)]


def is_owed(world: World, ghost: str) -> Term:
    """Whether there is an entry at `c` that is not below the floor, or the next visit."""
    return z3.And(world.stream(world.c).has, world.ghost[ghost] <= world.c)


def _with_ranges(world: World, loop: Loop, floors: list[Term]) -> Invariant:
    cursors, floor = loop.now.numbers, world.ghost["floor"]
    at_floor = [k == greatest(k0, floor) for k, k0 in zip(cursors, loop.first.numbers, strict=True)]
    fuel = sum(side["fuel"] for side in moving(world, loop)) + sum(END - k for k in cursors)
    return Invariant(z3.And(*at_floor, *floors), fuel)


def in_step(world: World, loop: Loop) -> Invariant:
    """Each operand and each range has been given every target."""
    floors = [side["floor"] == world.ghost["floor"] for side in moving(world, loop)]
    return _with_ranges(world, loop, floors)


def leapfrog(world: World, loop: Loop) -> Invariant:
    """The sides of a product skip further than they were asked, but past no common entry."""
    sides = moving(world, loop)
    highest = reduce(greatest, [side["index"] for side in sides], world.ghost["floor"])
    owed = is_owed(world, "floor")
    floors = [
        z3.And(side["floor"] <= highest, z3.Implies(owed, side["floor"] <= world.c))
        for side in sides
    ]
    floor, window = world.ghost["floor"], world.window
    first = greatest(floor, window.start)
    are_full = z3.And(window.enabled, first < window.end, *[side.is_full for side in sides])
    floors += [z3.Implies(are_full, ordered(floor, side["floor"], first)) for side in sides]
    return _with_ranges(world, loop, floors)


def sorted_cursor(world: World, loop: Loop) -> Invariant:
    (own,), cursor, end = world.operands, loop.now.numbers[0], loop.limits[0]
    assert isinstance(own, Stored)
    loses_nothing = z3.Implies(is_owed(world, "floor"), cursor <= own.fibre.rank(world.c))
    return Invariant(
        z3.And(ordered(loop.first.numbers[0], cursor, end), loses_nothing), end - cursor
    )


def column_run(world: World, loop: Loop) -> Invariant:
    (own,), (cursor, run_end), end = world.operands, loop.now.numbers, loop.limits[0]
    assert isinstance(own, Stored)
    at, plain = own.fibre[cursor], sorted_cursor(world, loop)
    is_run = z3.And(cursor == own.fibre.rank(at), run_end == own.fibre.rank(at + 1))
    return Invariant(z3.And(plain.holds, z3.Implies(cursor < end, is_run)), plain.fuel)


def custom_cursor(world: World, loop: Loop) -> Invariant:
    (own,), (state, index, position), (valid,) = world.operands, loop.now.numbers, loop.now.flags
    assert isinstance(own, Custom)
    fibre, fields = own.fibre, [index == own.fibre[state], position == own.position_of(state)]
    is_observed = z3.And(world.window.enabled, between(0, state, fibre.end), *fields)
    loses_nothing = z3.Implies(is_owed(world, "floor"), z3.And(valid, state <= fibre.rank(world.c)))
    holds = z3.And(z3.Implies(valid, is_observed), loses_nothing)
    return Invariant(holds, z3.If(valid, fibre.end - state, 0))


def slot_in_one(scene: Scene, at: Term, first: Term, bound: Term) -> Term:
    """The slot in the operand whose bound it has, or else the distance from the first index."""
    slot = at - first
    for own in filter(None, [operand.slots(at) for operand in scene.operands]):
        slot = z3.If(bound == own[0], own[1], slot)
    return z3.If(bound >= scene.window.end - first, at - first, slot)


def slot_in_sum(scene: Scene, at: Term, first: Term, bound: Term) -> Term:
    """The slots of each side follow those of the sides before it."""
    slot, taken = at - first, 0
    for operand in scene.operands:
        if own := operand.slots(at):
            slot, taken = z3.If(operand.entry(at).has, taken + own[1], slot), taken + own[0]
    return z3.If(bound >= scene.window.end - first, at - first, slot)

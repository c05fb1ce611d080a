"""Invariants of the loops that fill or check arrays."""

import z3

from prove.model.claims import Results
from prove.model.scratch import Buffer, Probed
from prove.model.stored import Stored
from prove.model.world import Hint, World
from prove.proofs.visits import counting, stepping
from prove.solver import between, least, ordered
from prove.translator.execute import Invariant, Loop


def flagging(is_earlier: bool, flag: int) -> Hint:
    """Sets the flags of one of the two rows of a probe table."""

    def invariant(world: World, loop: Loop) -> Invariant:
        (own,), c = world.operands, world.c
        assert isinstance(own, Probed)
        (counts, start, end), row = counting(world, loop), own.earlier if is_earlier else own.fibre
        is_passed = z3.And(row.has(c), between(start, row.rank(c), end))
        facts = [own.flags[c] == z3.If(is_passed, flag, loop.before[own.flags.key][c])]
        if flag:
            facts.append(z3.Implies(is_passed, own.scattered[c] == own.value(row.rank(c))))
        return Invariant(z3.And(counts.holds, *facts), counts.fuel)

    return invariant


def buffering(world: World, loop: Loop) -> Invariant:
    buffer, (length,), (p, q) = world.parties["buffer"], loop.now.numbers, Results.positions
    assert isinstance(buffer, Buffer)
    (steps, index), window, c = stepping(world, loop), world.window, world.c
    written, entry = buffer.coordinates, world.stream(c)
    is_right = z3.And(
        window.contains(written[p]),
        written[p] < index,
        z3.Implies(between(p + 1, q, length), written[p] < written[q]),
        z3.Implies(written[p] == c, z3.And(entry.has, buffer.values[p] == entry.value)),
    )
    is_kept = z3.And(between(0, written.found, length), written[written.found] == c)
    holds = z3.And(
        steps.holds,
        ordered(0, length, least(index, window.end)),
        z3.Implies(between(0, p, length), is_right),
        z3.Implies(z3.And(entry.has, c < index), is_kept),
    )
    return Invariant(holds, steps.fuel)


def checking(world: World, loop: Loop) -> Invariant:
    (own,), (p, q), previous = world.operands, Results.positions, loop.now.numbers[0]
    assert isinstance(own, Stored)
    (counts, start, end), x = counting(world, loop), own.coordinate(p)
    rises = z3.Implies(between(p + 1, q, end), x < own.coordinate(q))
    holds = z3.And(
        counts.holds,
        previous == z3.If(start < end, own.coordinates.read(end - 1).term, -1),
        z3.Implies(between(start, p, end), z3.And(x <= previous, x < world.window.extent, rises)),
    )
    return Invariant(holds, counts.fuel)

"""A stretch of an array whose coordinates are in order, of any length."""

from collections.abc import Callable

import z3

from prove.model.scene import Window
from prove.solver import Solver, Term, between, ordered


class Fibre:
    """Its order is stated only of the positions that are read, which is all that a proof needs."""

    def __init__(
        self, solver: Solver, element: Callable[[Term], Term], start: Term, end: Term, strict: bool
    ) -> None:
        self.start, self.end = start, end
        self._solver, self._element, self._strict = solver, element, strict
        self._rank = z3.FreshFunction(z3.IntSort(), z3.IntSort())
        self._read: dict[int, tuple[Term, Term, Term]] = {}
        self._ranked: dict[int, tuple[Term, Term]] = {}

    def __getitem__(self, position: Term) -> Term:
        """The coordinate at a position."""
        position = z3.simplify(position)
        own = position, self._element(position), between(self.start, position, self.end)
        if position.get_id() not in self._read:
            facts = [self._in_order(own, other) for other in self._read.values()]
            facts += [self._ranks(own, *ranked) for ranked in self._ranked.values()]
            self._solver.axiom(z3.And(facts))
            self._read[position.get_id()] = own
            self._solver.on_pop(self._read.popitem)
        return own[1]

    def rank(self, at: Term) -> Term:
        """The first position whose coordinate is at least this, or else the end."""
        at = z3.simplify(at + z3.IntVal(0))
        rank = self._rank(at)
        if at.get_id() not in self._ranked:
            facts = [self._ranks(read, at, rank) for read in self._read.values()]
            self._solver.axiom(z3.And(ordered(self.start, rank, self.end), *facts))
            self._ranked[at.get_id()] = at, rank
            self._solver.on_pop(self._ranked.popitem)
            for neighbour in (rank - 1, rank):
                self[neighbour]
        return rank

    def has(self, at: Term) -> Term:
        return z3.And(self.rank(at) < self.end, self[self.rank(at)] == at)

    def within(self, window: Window) -> tuple[Term, Term]:
        """The positions of the coordinates in a window."""
        low, high = (z3.If(window.enabled, self.rank(at), 0) for at in (window.start, window.end))
        return low, high

    def _in_order(self, a: tuple[Term, Term, Term], b: tuple[Term, Term, Term]) -> Term:
        (p, x, has_p), (q, y, has_q) = a, b
        if self._strict:
            return z3.Implies(z3.And(has_p, has_q), z3.And((p < q) == (x < y), (q < p) == (y < x)))
        rises = z3.And(z3.Implies(p <= q, x <= y), z3.Implies(q <= p, y <= x))
        return z3.Implies(z3.And(has_p, has_q), rises)

    @staticmethod
    def _ranks(read: tuple[Term, Term, Term], at: Term, rank: Term) -> Term:
        position, coordinate, is_inside = read
        return z3.Implies(is_inside, (position < rank) == (coordinate < at))

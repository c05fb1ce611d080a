"""Assumptions and claims at one place in a program, and the only code that asks Z3."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import z3

Term: TypeAlias = Any
"""A Z3 expression, or a Python number or boolean that stands for one."""

SECONDS_PER_QUERY = 120


class Unproved(Exception):
    """The proof could not be completed."""


class Refuted(Unproved):
    def __init__(self, claim: str, example: str) -> None:
        super().__init__(f"`{claim}` fails:\n{example}")
        self.claim = claim


def least(a: Term, b: Term) -> Term:
    return z3.If(a <= b, a, b)


def greatest(a: Term, b: Term) -> Term:
    return z3.If(a <= b, b, a)


def between(low: Term, x: Term, high: Term) -> Term:
    """Whether `x` is in the half-open range."""
    return z3.And(low <= x, x < high)


def ordered(*terms: Term) -> Term:
    return z3.And([terms[n] <= terms[n + 1] for n in range(len(terms) - 1)])


class Solver:
    def __init__(self, describe: Callable[[], str]) -> None:
        self.reached: Term = z3.BoolVal(True)
        """The condition under which the program is at the current place."""
        self.claims: list[str] = []
        self._describe = describe
        self._z3 = z3.SimpleSolver()
        self._z3.set(timeout=1000 * SECONDS_PER_QUERY)
        self._scopes: list[list[Callable[[], object]]] = [[]]

    def axiom(self, fact: Term) -> None:
        """Assumes a fact that holds on every path."""
        self._z3.add(fact)

    def assume(self, fact: Term) -> None:
        self._z3.add(z3.Implies(self.reached, fact))

    def prove(self, name: str, claim: Term) -> None:
        self.claims.append(name)
        with self.scope():
            self._z3.add(self.reached, z3.Not(claim))
            if self.example(name) is not None:
                raise Refuted(name, self._describe())
        self.assume(claim)

    def example(self, purpose: str, conditions: Sequence[Term] = ()) -> Any:
        """A model of all that is assumed and of the conditions, or `None` if there is none."""
        with self.scope():
            self._z3.add(*conditions)
            outcome = self._z3.check()
            if outcome == z3.unknown:
                raise Unproved(f"the solver gave up on `{purpose}`: {self._z3.reason_unknown()}")
            return self._z3.model() if outcome == z3.sat else None

    def push(self) -> None:
        self._z3.push()
        self._scopes.append([])

    def pop(self) -> None:
        """Drops the facts since `push`, which is always sound and keeps queries small."""
        self._z3.pop()
        for undo in reversed(self._scopes.pop()):
            undo()

    def on_pop(self, undo: Callable[[], object]) -> None:
        self._scopes[-1].append(undo)

    @contextmanager
    def scope(self) -> Iterator[None]:
        self.push()
        try:
            yield
        finally:
            self.pop()

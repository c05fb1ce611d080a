"""What the operands and the drivers of one program share.

Every claim is about one arbitrary coordinate `c`, and so holds of all. That keeps quantifiers
out of the queries, and lets the solver decide each of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import z3

from prove.solver import Solver, Term, between
from prove.translator.elements import TERMINAL, ZERO, Semiring
from prove.translator.execute import Ghost, Loop

OUTER, INNER, OUTER_EXTENT, INNER_EXTENT = z3.Ints("outer inner outer_extent inner_extent")
"""Any coordinates of the two indices that are not the loop's, and their extents."""


@dataclass(frozen=True)
class Window:
    start: Term
    end: Term
    extent: Term
    enabled: Term

    def contains(self, at: Term) -> Term:
        return z3.And(self.enabled, between(self.start, at, self.end))

    def terms(self) -> dict[str, Term]:
        return {"from": self.start, "to": self.end, "enabled": self.enabled}


@dataclass(frozen=True)
class Entry:
    has: Term
    value: Term


class Party:
    """It answers the program's question `name.method` by its own `on_method`."""

    def __init__(self, scene: "Scene", name: str) -> None:
        self.scene, self.name, self.solver = scene, name, scene.solver

    def forget(self, loop: Loop) -> None:
        """Makes arbitrary whatever of its state the loop may change."""


Form = Callable[[Term], Entry]
"""An integer at each of the loop's coordinates, which is absent where one of its values is."""


class Operand(Party):
    is_argument = True
    """Otherwise it is a value in a form, and the combinator does not see it."""

    def __init__(self, scene: "Scene", name: str) -> None:
        super().__init__(scene, name)
        self.subscript, scene.subscript = scene.subscript, None
        self.domain = scene.window
        """Its own coordinates, and whether it may be read."""
        if self.subscript:
            self.domain = Window(0, INNER_EXTENT, INNER_EXTENT, scene.window.enabled)

    def entry(self, at: Term) -> Entry:
        """What it means at a coordinate of its own, whatever the window."""
        raise NotImplementedError

    def own(self, at: Term) -> Term:
        """Its coordinate at one of the loop's."""
        return self.subscript(at).value if self.subscript else at

    def seen_at(self, at: Term) -> Entry:
        """What it means at one of the loop's coordinates."""
        entry = self.entry(self.own(at))
        if not self.subscript:
            return entry
        is_inside = z3.And(self.subscript(at).has, between(0, self.own(at), self.domain.extent))
        return Entry(z3.And(is_inside, entry.has), entry.value)

    def slots(self, at: Term) -> tuple[Term, Term] | None:
        """If it counts its entries: their bound, and the slot of one."""
        return None

    def keep_small(self, size: int) -> None:
        """Assumes that it is small enough to print, and states all that is known of it."""

    def is_plain(self, ghost: Ghost) -> Term:
        """Whether its state is one that a reader would expect, among those that the laws allow."""
        return True

    def position(self, ghost: Ghost, show: Callable[[Term], Any]) -> str | None:
        """Where its stream stands, if that is not in the program's variables."""
        return None


Meaning = Callable[[Semiring, list[Entry]], Entry]
"""The paper's meaning of a combinator at one coordinate, given its operands' there."""


class Scene:
    window: Window

    def __init__(self, solver: Solver, semiring: Semiring, meaning: Meaning) -> None:
        self.solver, self.semiring, self._meaning = solver, semiring, meaning
        self.ghost: Ghost = {}
        self.operands: list[Operand] = []
        self.c = z3.Int("c")
        self.form: Form | None = None
        self.subscript: Form | None = None
        """These are for the next comparison or subscript, and for the next operand."""
        self.history: dict[str, tuple[dict[str, Term], Ghost]] = {}
        """The moments that a counterexample tells of."""
        self.is_empty, self.may_end = z3.Bools("is_empty may_end")
        """Flags that, if set, mean that there is no entry, and allow an entry to be terminal."""
        self._facts: list[Callable[[Term], Term]] = []

    def node(self, at: Term) -> Entry:
        return self._meaning(
            self.semiring, [own.seen_at(at) for own in self.operands if own.is_argument]
        )

    def stream(self, at: Term) -> Entry:
        entry = self.node(at)
        return Entry(z3.And(self.window.contains(at), entry.has), entry.value)

    def at_c(self) -> dict[str, Term]:
        entry = self.stream(self.c)
        return self.window.terms() | {"c": self.c, "has": entry.has, "meant": entry.value}

    def assume_everywhere(self, fact: Callable[[Term], Term], needed_at: Term) -> None:
        """The proof needs it at one coordinate, and a counterexample at all that it prints."""
        reached = self.solver.reached
        self._facts.append(lambda at: z3.Implies(reached, fact(at)))
        self.solver.on_pop(self._facts.pop)
        self.solver.assume(fact(needed_at))

    def spell_out(self, coordinates: range) -> None:
        for fact in self._facts:
            self.solver.axiom(z3.And([fact(z3.IntVal(at)) for at in coordinates]))

    def note(self, moment: str, terms: dict[str, Term]) -> None:
        self.history[moment] = terms, dict(self.ghost)
        self.solver.on_pop(lambda: self.history.pop(moment, None))

    def summand(self, operand: Operand, at: Term, value: Term) -> Term:
        """An operand's value. In a proof about a total, every term but that at `c` is zero.

        The total is then that term only if it is added exactly once, and as no code looks at
        the values that it adds, the same goes for any others.
        """
        if not self.semiring.annihilates or operand is not self.operands[0]:
            return value
        self.solver.axiom(z3.Implies(self.is_empty, z3.Not(self.stream(at).has)))
        if not self.semiring.has_terminal:
            return z3.If(at == self.c, value, ZERO)
        self.solver.axiom(z3.Or(value >= 0, z3.And(self.may_end, value == TERMINAL)))
        return z3.If(z3.Or(at == self.c, value == TERMINAL), value, ZERO)

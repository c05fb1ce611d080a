"""Answers a program's questions, and gives each of its loops an invariant."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import z3

from prove.model import computed, counterexample, slices, stored
from prove.model.claims import Laws, Results, Slot, Visits
from prove.model.custom import Custom
from prove.model.laws import EXTENT
from prove.model.scene import (
    INNER,
    INNER_EXTENT,
    OUTER,
    OUTER_EXTENT,
    Entry,
    Meaning,
    Operand,
    Party,
    Scene,
    Window,
)
from prove.model.scratch import Buffer, Probed
from prove.model.unknown import Integer, Unknown
from prove.solver import Solver, Term, Unproved, between, ordered
from prove.translator.elements import Semiring
from prove.translator.execute import Invariant, Loop
from prove.translator.memory import ZERO_ELEMENT, Array, Pointer

Hint = Callable[["World", Loop], Invariant]

KINDS: dict[str, Callable[..., Party]] = {
    "unknown": Unknown,
    "integer": Integer,
    "compressed": stored.Stored,
    "vector": stored.Vector,
    "column": stored.Column,
    "unchecked": stored.Unchecked,
    "slice": slices.Slice,
    "banded": slices.Bands,
    "dense": stored.DenseAxis,
    "dense_level": stored.DenseLevel,
    "unvalued": stored.Unvalued,
    "custom": Custom,
    "implicit": computed.Implicit,
    "compare": computed.Compare,
    "region": computed.Region,
    "probed": Probed,
    "scratch": Buffer,
}
"""A program declares a party by the question `kind.name`."""


@dataclass(frozen=True)
class Proof:
    meaning: Meaning
    invariants: Sequence[Hint]
    """For the loops that are not searches, in order. The last serves for the rest."""
    covers: str
    """The types and loops that it is the proof of."""
    slot: Slot | None = None
    semiring: Semiring = field(default_factory=Semiring)
    is_hostile: bool = False
    """Whether unchecked arrays hold anything. Then the program may fail, and need only be safe."""
    moves_together: bool = False
    has_dead_code: bool = False
    fails: str | None = None
    """If it is of a planted fault: the claim that must be refuted."""


class World(Scene):
    def __init__(self, proof: Proof, search: Callable[[Loop], Hint | None], slot: Slot) -> None:
        solver = Solver(lambda: counterexample.describe(self))
        super().__init__(solver, proof.semiring, proof.meaning)
        self._proof, self._search = proof, search
        self._hints: dict[str, Hint] = {}
        self._unused = list(proof.invariants)
        self._kinds = KINDS | ({"unchecked": stored.Hostile} if proof.is_hostile else {})
        self._laws, results = Laws(self, "laws"), Results(self, "result")
        self._laws.slot, self._laws.together = proof.slot or slot, proof.moves_together
        results.has_meaning = not proof.is_hostile
        drivers: list[Party] = [self._laws, results, Visits(self, "visits")]
        self.parties = {own.name: own for own in drivers}

    def answer(self, question: str, arguments: list[Term]) -> Term:
        owner, _, method = question.rpartition(".")
        if owner in self._kinds:
            party = self.parties[method] = self._kinds[owner](self, method, *arguments)
            if isinstance(party, Operand):
                self.operands.append(party)
            return None
        answer = getattr(self.parties.get(owner) if owner else self, f"on_{method}", None)
        if answer is None:
            raise Unproved(f"nothing answers `{question}`")
        return answer(*arguments)

    def invariant(self, loop: Loop) -> Invariant:
        if loop.name not in self._hints:
            if not (hint := self._search(loop)):
                if not self._unused:
                    raise Unproved("a loop has no invariant")
                hint = self._unused.pop(0) if self._unused[1:] else self._unused[0]
            self._hints[loop.name] = hint
        return self._hints[loop.name](self, loop)

    def forget(self, loop: Loop) -> None:
        for party in self.parties.values():
            party.forget(loop)

    def repeat(self, loop: Loop, fuel: Term, next_fuel: Term) -> None:
        if "laws.target" in loop.operations:
            self._laws.repeat(fuel, next_fuel)
        else:
            self.solver.prove("a loop ends", between(0, next_fuel, fuel))

    def fail(self) -> None:
        if not self._proof.is_hostile:
            self.solver.prove("accepts sound arrays", z3.BoolVal(False))

    def on_window(self, start: Term, end: Term, extent: Term, enabled: Term) -> None:
        self.window = Window(start, end, extent, enabled)
        self.solver.axiom(ordered(0, start, end, extent, EXTENT))

    def on_extent(self, least: Term, most: Term) -> None:
        self.solver.axiom(ordered(least, self.window.extent, most))

    def on_outer(self) -> Term:
        self.solver.axiom(between(0, OUTER, OUTER_EXTENT))
        return OUTER

    def on_inner(self) -> Term:
        self.solver.axiom(between(0, INNER, INNER_EXTENT))
        return INNER

    def on_outer_extent(self) -> Term:
        self.solver.axiom(ordered(0, OUTER_EXTENT, EXTENT))
        return OUTER_EXTENT

    def on_inner_extent(self) -> Term:
        self.solver.axiom(ordered(0, INNER_EXTENT, EXTENT))
        return INNER_EXTENT

    def on_form(self, constant: Term, outer: Term, slope: Term, inner: Term, *scales: Term) -> None:
        """Its values, one for each scale, are the last operands."""
        operands = self.operands[len(self.operands) - len(scales) :]

        def form(at: Term) -> Entry:
            values = [operand.entry(at) for operand in operands]
            terms = [scale * own.value for scale, own in zip(scales, values, strict=True)]
            known = outer * OUTER + inner * INNER + constant
            return Entry(z3.And([own.has for own in values]), known + slope * at + sum(terms))

        self.form = form

    def on_subscript(self, is_checked: Term) -> None:
        assert self.form is not None
        self.subscript, window = self.form, self.window
        # The form is affine, so it is inside throughout if it is at both ends.
        for end in map(self.form, (window.start, window.end - 1)):
            is_used = z3.And(is_checked, end.has, window.start < window.end)
            self.solver.axiom(z3.Implies(is_used, between(0, end.value, INNER_EXTENT)))

    def on_zero(self) -> Pointer:
        return Pointer.to(ZERO_ELEMENT)

    def on_spare(self) -> Pointer:
        return Pointer.to(Array("double", 0, 0, ZERO_ELEMENT.read))

    def on_length(self, pointer: Pointer) -> Term:
        return pointer.places[0][1].end

    def on_below(self, start: Term, end: Term) -> Term:
        return stored.BELOW(start, end)

"""Operands that are stored nowhere. Their meanings are in integers that do not overflow."""

import z3

from prove.model.scene import OUTER, Entry, Operand, Scene
from prove.solver import Term
from prove.translator.elements import OF_COORDINATE, ONE


class Implicit(Operand):
    def entry(self, at: Term) -> Entry:
        return Entry(True, OF_COORDINATE(at))


class Compare(Operand):
    """One where a form has a sign that is allowed: below zero, zero, or above."""

    def __init__(self, scene: Scene, name: str, *terms: Term) -> None:
        super().__init__(scene, name)
        assert scene.form is not None
        self._form, self._allowed = scene.form, terms

    def entry(self, at: Term) -> Entry:
        form, (below, zero, above) = self._form(at), self._allowed
        holds = z3.If(form.value < 0, below, z3.If(form.value == 0, zero, above))
        return Entry(z3.And(form.has, holds), z3.IntVal(ONE))


class Region(Operand):
    """One where all, or any, of some linear forms are in their sets of intervals."""

    def __init__(self, scene: Scene, name: str, needs_all: Term) -> None:
        super().__init__(scene, name)
        self._join = z3.And if z3.is_true(needs_all) else z3.Or
        self._sets: list[tuple[Term, ...]] = []

    def entry(self, at: Term) -> Entry:
        parts = []
        for is_inside, a, b, *cuts in self._sets:
            for cut in cuts:
                is_inside = z3.Xor(is_inside, cut <= a * OUTER + b * at)
            parts.append(is_inside)
        return Entry(self._join(parts), z3.IntVal(ONE))

    def on_has(self, at: Term) -> Term:
        return self.entry(at).has

    def on_among(self, *terms: Term) -> None:
        self._sets.append(terms)

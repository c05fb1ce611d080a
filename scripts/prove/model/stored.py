"""Operands in memory, and what is assumed of their arrays: no more than a tensor's check finds."""

import z3

from prove.model.fibre import Fibre
from prove.model.scene import Entry, Operand, Scene
from prove.solver import Term, between, greatest, least, ordered
from prove.translator.elements import ONE, Element
from prove.translator.memory import Array, Pointer
from prove.translator.words import Word

LONGEST_ARRAY = 2**60
BELOW = z3.Function("below", z3.IntSort(), z3.IntSort(), z3.IntSort())
"""Stands for the levels under a span of positions."""


class InMemory(Operand):
    """Its parent position means nothing, and it must not be read, unless the window is enabled."""

    def __init__(self, scene: Scene, name: str) -> None:
        super().__init__(scene, name)
        self.parent, self.parents, self.length = self.numbers("parent parents length")
        self.value = self.function("values")
        self.solver.axiom(z3.And(ordered(0, self.length, LONGEST_ARRAY), self.parents >= 0))
        self.solver.axiom(self.parents < LONGEST_ARRAY)
        self.solver.axiom(z3.Implies(self.domain.enabled, between(0, self.parent, self.parents)))

    def numbers(self, parts: str) -> list[Term]:
        return [z3.Int(f"{self.name}.{part}") for part in parts.split()]

    def function(self, part: str) -> Term:
        return z3.Function(f"{self.name}.{part}", z3.IntSort(), z3.IntSort())

    def on_parent(self) -> Term:
        return self.parent

    def on_values(self) -> Pointer:
        return Pointer.to(Array("double", 0, self.length, lambda at: Element(self.value(at))))


class DenseLevel(InMemory):
    def __init__(self, scene: Scene, name: str) -> None:
        super().__init__(scene, name)
        self.solver.axiom(self.length == self.parents * self.domain.extent)

    def entry(self, at: Term) -> Entry:
        return Entry(True, self.value(self.parent * self.domain.extent + at))


class Unvalued(InMemory):
    def entry(self, at: Term) -> Entry:
        return Entry(True, z3.IntVal(ONE))


class DenseAxis(InMemory):
    def __init__(self, scene: Scene, name: str, stride: Term) -> None:
        super().__init__(scene, name)
        self._stride = stride

    def entry(self, at: Term) -> Entry:
        return Entry(True, self.value(at * self._stride))

    def on_values(self) -> Pointer:
        window = self.domain
        last = (window.extent - 1) * self._stride
        start, exists = least(last, 0), z3.And(window.enabled, window.extent > 0)

        def read(at: Term) -> Element:
            return Element(self.scene.summand(self, at, self.value(at)))

        return Pointer.to(Array("double", start, z3.If(exists, greatest(last, 0) + 1, start), read))


class Stored(InMemory):
    """A fibre of a compressed level, or of the last column of a coordinate list."""

    is_strict = True
    is_trusted = True

    def __init__(self, scene: Scene, name: str, width: Term) -> None:
        super().__init__(scene, name)
        self.first = z3.Int(f"{name}.first")
        """The first position that exists, which is not 0 in a slice."""
        self.solver.axiom(ordered(0, self.first, self.length))
        self._bits = 8 * z3.simplify(width).as_long()
        self._offset, self._coordinate = self.function("offsets"), self.function("coordinates")
        self.fibres: list[Fibre] = []
        self.fibre = self.fibre_under(self.parent)
        self.coordinates = Array(f"i{self._bits}", self.first, self.length, self._read_coordinate)

    def fibre_under(self, parent: Term) -> Fibre:
        start, end = z3.FreshInt(), z3.FreshInt()
        stored = z3.And(start == self._offset(parent), end == self._offset(parent + 1))
        self.solver.axiom(z3.Implies(between(0, parent, self.parents), stored))
        fibre = Fibre(self.solver, self.coordinate, start, end, self.is_strict)
        if self.is_trusted:
            self.solver.axiom(ordered(self.first, start, end, self.length))
            self.fibres.append(fibre)
        return fibre

    def coordinate(self, position: Term) -> Term:
        coordinate = self._coordinate(position)
        self.solver.axiom(between(0, coordinate, 1 << self._bits))
        if self.is_trusted:
            exists = between(self.first, position, self.length)
            self.solver.axiom(z3.Implies(exists, coordinate < self.domain.extent))
        return coordinate

    def entry(self, at: Term) -> Entry:
        return Entry(self.fibre.has(at), self.value(self.fibre.rank(at)))

    def slots(self, at: Term) -> tuple[Term, Term] | None:
        low, high = self.fibre.within(self.domain)
        return high - low, self.fibre.rank(at) - low

    def keep_small(self, size: int) -> None:
        self.solver.axiom(self.length <= 2 * size)
        for position in range(2 * size):
            self._read_coordinate(z3.IntVal(position))

    def _word(self, term: Term) -> Word:
        self.solver.axiom(between(0, term, 1 << self._bits))
        return Word(self._bits, term, 0, (1 << self._bits) - 1)

    def _read_coordinate(self, position: Term) -> Word:
        for fibre in self.fibres:
            fibre[position]
        return self._word(self.coordinate(position))

    def _read_value(self, position: Term) -> Element:
        value = self.value(position)
        if not (self.is_trusted and self.scene.semiring.annihilates):
            return Element(value)
        own = self.scene.summand(self, self.fibre[position], value)
        return Element(z3.If(between(self.fibre.start, position, self.fibre.end), own, value))

    def on_offsets(self) -> Pointer:
        kind = self.coordinates.kind
        return Pointer.to(Array(kind, 0, self.parents + 1, lambda n: self._word(self._offset(n))))

    def on_coordinates(self) -> Pointer:
        return Pointer.to(self.coordinates)

    def on_values(self) -> Pointer:
        return Pointer.to(Array("double", self.first, self.length, self._read_value))

    def on_start(self) -> Term:
        return z3.If(self.domain.enabled, self.fibre.start, z3.FreshInt())

    def on_end(self) -> Term:
        return z3.If(self.domain.enabled, self.fibre.end, z3.FreshInt())


class Vector(Stored):
    """A first level, which has all the positions."""

    def __init__(self, scene: Scene, name: str, width: Term) -> None:
        super().__init__(scene, name, width)
        self.solver.axiom(z3.And(self.fibre.start == 0, self.fibre.end == self.length))


class Column(Stored):
    """Any but the last of a coordinate list. An entry is a run of equal coordinates."""

    is_strict = False

    def entry(self, at: Term) -> Entry:
        return Entry(self.fibre.has(at), BELOW(self.fibre.rank(at), self.fibre.rank(at + 1)))


class Unchecked(Stored):
    """A sound fibre that the kernel checks all the same."""

    def __init__(self, scene: Scene, name: str, width: Term) -> None:
        super().__init__(scene, name, width)
        # `check_last_level` refuses a matrix that has entries and no columns.
        self.solver.axiom(z3.Implies(self.domain.extent == 0, self.first == self.length))

    def on_first(self, first: Term) -> None:
        self.solver.axiom(first == self.first)


class Hostile(Unchecked):
    """Its offsets and coordinates are anything at all, so it has no meaning."""

    is_trusted = False

    def entry(self, at: Term) -> Entry:
        return Entry(z3.FreshBool(), z3.FreshInt())

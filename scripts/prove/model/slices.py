"""The arrays of a prepared tensor, and what `src/tensor/slices` promises of them."""

import z3

from prove.model.fibre import Fibre
from prove.model.scene import Entry, Scene
from prove.model.stored import LONGEST_ARRAY, InMemory, Stored
from prove.solver import Term, between, ordered
from prove.translator.elements import Element
from prove.translator.execute import Loop
from prove.translator.memory import Array, Pointer
from prove.translator.words import Word

SLICE = 8
DIAGONAL, BLOCK, LISTED, SINGLE = range(4)
FIELDS = ("kind", "length", "start", "end", "coordinates", "values")


class Slice(Stored):
    """It means the fibre in one lane, which may be any."""

    def __init__(self, scene: Scene, name: str, width: Term, kind: Term, is_uniform: Term) -> None:
        self._kind, self._is_uniform = z3.simplify(kind).as_long(), z3.is_true(is_uniform)
        self._lane, self._count, self._start, self._first_value, self._values = z3.Ints(
            " ".join(f"{name}.{part}" for part in ("lane", "count", "start", "first_value", "size"))
        )
        super().__init__(scene, name, width)
        listed, lanes = SLICE if self._kind == LISTED else 1, 1 if self._kind == SINGLE else SLICE
        start, value, count = self._start, self._first_value, self._count
        facts = [
            self.first == 0,
            between(0, self._lane, lanes),
            ordered(0, start, start + listed * count, self.length),
            ordered(0, value, value + lanes * count, self._values, LONGEST_ARRAY),
            self.length - start <= self._values - value,
        ]
        self.solver.axiom(z3.And(facts))

    def fibre_under(self, parent: Term) -> Fibre:
        start = self._start
        if self._kind == SINGLE:
            self.fibres.append(
                Fibre(self.solver, self.coordinate, start, start + self._count, True)
            )
            return self.fibres[0]

        def coordinate(n: Term) -> Term:
            if self._kind == LISTED:
                return self.coordinate(start + SLICE * n + self._lane)
            return self.coordinate(start + n) + (self._lane if self._kind == DIAGONAL else 0)

        return Fibre(self.solver, coordinate, 0, self._count, True)

    def coordinate(self, position: Term) -> Term:
        coordinate = super().coordinate(position)
        if self._kind == DIAGONAL:
            is_own = between(self._start, position, self._start + self._count)
            self.solver.axiom(z3.Implies(is_own, coordinate + SLICE <= self.domain.extent))
        return coordinate

    def _read_coordinate(self, position: Term) -> Word:
        if self._kind != SINGLE:
            self.fibre[(position - self._start) / (SLICE if self._kind == LISTED else 1)]
        return super()._read_coordinate(position)

    def entry(self, at: Term) -> Entry:
        rank = self.fibre.rank(at)
        place = rank - self._start if self._kind == SINGLE else SLICE * rank + self._lane
        value = self.value(0 if self._is_uniform else self._first_value + place)
        return Entry(self.fibre.has(at), value)

    def on_values(self) -> Pointer:
        count = 1 if self._is_uniform else self._values
        return Pointer.to(Array("double", 0, count, lambda at: Element(self.value(at))))

    def on_lane(self) -> Term:
        return self._lane

    def on_slice_length(self) -> Term:
        return self._count

    def on_first_coordinate(self) -> Term:
        return self._start

    def on_first_value(self) -> Term:
        return self._first_value


class Bands(Stored):
    """Its coordinates are the bands' sections. `place` is how much of the list has been taken."""

    is_strict = False
    is_argument = False

    def __init__(self, scene: Scene, name: str) -> None:
        super().__init__(scene, name, z3.IntVal(4))
        self.count, self._listed = self.numbers("count listed")
        self._field, self._fibre = self.function("fields"), self.function("fibres")
        self.start_of = self.function("start_of")
        """Where a band starts in the list."""
        self.kind_at, self.length_at, self.coordinates_at, self.values_at = (
            self.function(f"{part}_at") for part in ("kind", "length", "coordinates", "values")
        )
        """Those of the slice at a place in the list."""
        whole = self.first == 0, self.fibre.start == 0, self.fibre.end == self.length
        self.solver.axiom(z3.And(*whole, self.length == self.count + 1, self.count >= 0))

    def coordinate(self, position: Term) -> Term:
        return self._word(self._coordinate(position)).term

    def forget(self, loop: Loop) -> None:
        if "bands.slice" in loop.operations:
            self.scene.ghost["place"] = z3.FreshInt()

    def band(self, n: Term) -> dict[str, Term]:
        own = {name: self._field(len(FIELDS) * n + k) for k, name in enumerate(FIELDS)}
        start, end = own["start"], own["end"]
        facts = z3.And(
            between(0, own["kind"], SINGLE + 1),
            start == self.start_of(n),
            end == self.start_of(n + 1),
            ordered(start, end, self._listed),
            z3.Implies(own["kind"] == LISTED, (end - start) % SLICE == 0),
            own["coordinates"] == self.coordinates_at(start),
            own["values"] == self.values_at(start),
        )
        self.solver.axiom(z3.Implies(between(0, n, self.count), facts))
        return own

    def describe_slice(self, n: Term, place: Term) -> None:
        """Assumes what holds of a slice of band `n`, if one starts at that place."""
        band, (first, last) = self.band(n), self.bands
        kind, length, low, high = band["kind"], band["length"], *self._range
        following = place + z3.If(kind == LISTED, SLICE, 1)
        sizes = [
            (self.coordinates_at, z3.If(kind == LISTED, SLICE * length, length)),
            (self.values_at, z3.If(kind == SINGLE, length, SLICE * length)),
        ]
        facts = [self.kind_at(place) == kind, self.length_at(place) == length]
        facts += [at(following) == at(place) + size for at, size in sizes]
        facts += [ordered(0, at(place), at(following), 1 << 32) for at, _ in sizes]
        facts += [between(low, self._fibre_in(place, lane), high) for lane in range(SLICE)]
        is_start = z3.Implies(kind == LISTED, (band["end"] - place) % SLICE == 0)
        exists = z3.And(between(first, n, last), between(band["start"], place, band["end"]))
        self.solver.axiom(z3.Implies(z3.And(exists, is_start), z3.And(facts)))

    def _fibre_in(self, place: Term, lane: Term) -> Term:
        kind = self.kind_at(place)
        after_first = self._fibre(place) + z3.If(kind == SINGLE, 0, lane)
        return z3.If(kind == LISTED, self._fibre(place + lane), after_first)

    def _words(self, function: Term, count: Term) -> Pointer:
        def read(at: Term) -> Word:
            return self._word(function(at))

        return Pointer.to(Array("i32", 0, count, read))

    def on_fields(self) -> Pointer:
        return self._words(self._field, len(FIELDS) * self.count)

    def on_fibres(self) -> Pointer:
        return self._words(self._fibre, self._listed)

    def on_count(self) -> Term:
        return self.count

    def on_range(self, start: Term, end: Term) -> None:
        """The runtime gives a kernel whole sections."""
        self._range, self.bands = (start, end), [self.fibre.rank(at) for at in (start, end)]
        self.solver.axiom(z3.And(self.fibre.has(start), self.fibre.has(end)))
        self.scene.ghost["place"] = self.start_of(self.bands[0])

    def on_slice(self, *found: Term) -> None:
        place = self._place = self.scene.ghost["place"]
        wanted = self.kind_at, self.length_at, self.coordinates_at, self.values_at
        is_next = [own == at(place) for own, at in zip(found, wanted, strict=True)]
        self.solver.prove("takes the next slice", z3.And(is_next))
        self.scene.ghost["place"] = place + z3.If(self.kind_at(place) == LISTED, SLICE, 1)

    def on_lane(self, lane: Term, fibre: Term, at: Term, in_vector: Term, *entry: Term) -> None:
        rows, wanted = self.scene.operands[0], self._fibre_in(self._place, lane)
        assert isinstance(rows, InMemory)
        index = rows.coordinate(wanted) if isinstance(rows, Stored) else wanted
        is_own = fibre == wanted, at == index, in_vector == index
        has_entry = entry[0], entry[1] == rows.value(wanted)
        self.solver.prove("has its own fibre in each lane", z3.And(*is_own, *has_entry))

    def on_done(self) -> None:
        is_done = self.scene.ghost["place"] == self.start_of(self.bands[1])
        self.solver.prove("takes every slice", is_done)

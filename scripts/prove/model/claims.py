"""What is claimed of the reports of each driver in `src/stream/proof/drivers.rs`."""

from collections.abc import Callable

import z3

from prove.model.laws import OF_A_SKIP, law
from prove.model.scene import Party, Scene
from prove.model.scratch import Scratch
from prove.solver import Term, between, greatest, least
from prove.translator.elements import TERMINAL, ZERO
from prove.translator.execute import Loop
from prove.translator.memory import Pointer

Slot = Callable[[Scene, Term, Term, Term], Term]
"""The slot of a coordinate, given the stream's first index and its bound. It is not trusted."""


def prove_faithful(scene: Scene, terms: dict[str, Term], entry: tuple[Term, ...]) -> None:
    found = dict(zip(("present", "value", "padded"), entry, strict=True))
    scene.note("it gives", {"at": terms["at"], "present": entry[0], "value": entry[1]})
    claim = law("faithful", scene.at_c() | terms | found)
    scene.solver.prove("faithful", z3.Implies(terms.get("if", True), claim))
    del scene.history["it gives"]


class Laws(Party):
    """The stream keeps the laws, through any skips."""

    slot: Slot
    together = False
    """Whether a step past an entry must move every operand past it, as a product's does."""

    def forget(self, loop: Loop) -> None:
        if "laws.target" in loop.operations:
            self.scene.ghost["floor"] = z3.FreshInt()
            skips = [name for name in loop.operations if name.endswith(".skip")]
            self._moving = [name.replace(".skip", ".index") for name in sorted(skips)]

    def on_opened(self, index: Term, bound: Term, is_full: Term) -> None:
        self._is_full = is_full
        scene, d = self.scene, z3.Int("d")
        scene.ghost["floor"] = z3.IntVal(0)
        slot, slot_d = (self.slot(scene, at, index, bound) for at in (scene.c, d))
        terms = {"bound": bound, "slot": slot, "d": d, "has_d": scene.stream(d).has}
        self.solver.prove("bounded", law("bounded", scene.at_c() | terms | {"slot_d": slot_d}))

    def on_state(self, valid: Term, index: Term, ready: Term) -> None:
        shown = {"valid": valid, "index": index, "ready": ready}
        self.scene.note("a state", shown)
        self._state = self.scene.at_c() | shown | {"floor": self.scene.ghost["floor"]}
        self._state["is_full"] = self._is_full
        for name in ("confined", "lossless", "full"):
            self.solver.prove(name, law(name, self._state))

    def on_wanted(self) -> Term:
        return z3.And(z3.FreshBool(), law("may_take", self._state))

    def on_taken(self, wanted: Term, *entry: Term) -> None:
        self.on_located(self._state["index"], wanted, *entry)

    def on_coordinate(self) -> Term:
        at = z3.FreshInt()
        self.solver.assume(z3.Or(at == 0, between(0, at, self.scene.window.extent)))
        return at

    def on_wanted_at(self, at: Term) -> Term:
        return z3.And(z3.FreshBool(), law("may_locate", self._state | {"at": at}))

    def on_located(self, at: Term, wanted: Term, *entry: Term) -> None:
        prove_faithful(self.scene, {"at": at, "wanted": wanted}, entry)

    def on_target(self) -> Term:
        target = self._state["target"] = z3.FreshInt()
        self.solver.assume(law("may_skip", self._state))
        self.scene.ghost["floor"] = greatest(self.scene.ghost["floor"], target)
        return target

    def on_moved(self, valid: Term, index: Term, ready: Term) -> None:
        state, ghost = self._state, self.scene.ghost
        state["next_index"] = index
        shown = {"valid": valid, "index": index, "ready": ready}
        self.scene.note("after a skip", {"target": state["target"]} | shown)
        self.solver.prove("lossless", law("lossless", state | shown | {"floor": ghost["floor"]}))
        if self.together:
            is_step = z3.And(state["valid"], state["ready"], state["index"] < state["target"])
            moved = [state["index"] < ghost[key] for key in self._moving]
            self.solver.prove("moves every side past a match", z3.Implies(is_step, z3.And(moved)))

    def repeat(self, fuel: Term, next_fuel: Term) -> None:
        self.solver.prove("finite", z3.And([law("finite", {"fuel": f}) for f in (fuel, next_fuel)]))
        for name in OF_A_SKIP:
            self.solver.prove(name, law(name, self._state | {"fuel": fuel, "next_fuel": next_fuel}))


class Visits(Party):
    """A loop visits each entry once, in order. `next` is one past the last coordinate visited."""

    def __init__(self, scene: Scene, name: str) -> None:
        super().__init__(scene, name)
        scene.ghost["next"] = z3.IntVal(0)

    def forget(self, loop: Loop) -> None:
        if loop.operations & {"visits.entry", "visits.rows"}:
            self.scene.ghost["next"] = z3.FreshInt()

    def _visit(self, live: Term, at: Term) -> None:
        scene, following = self.scene, self.scene.ghost["next"]
        scene.note("a visit", {"live": live, "at": at, "after": following - 1})
        in_order = z3.And(scene.window.contains(at), following <= at)
        self.solver.prove("visits in order", z3.Implies(live, in_order))
        missed = z3.And(live, scene.stream(scene.c).has, between(following, scene.c, at))
        self.solver.prove("visits every entry", z3.Not(missed))
        scene.ghost["next"] = z3.If(live, at + 1, following)

    def on_entry(self, live: Term, wanted: Term, at: Term, in_vector: Term, *entry: Term) -> None:
        self.solver.prove("has one coordinate in each lane", z3.Implies(live, at == in_vector))
        self._visit(live, at)
        prove_faithful(self.scene, {"if": live, "at": at, "wanted": wanted}, entry)

    def on_rows(self, *rows: Term) -> None:
        """A group may repeat a row, as both are computed and stored alike."""
        for n, row in enumerate(rows):
            self._visit(n == 0 or row != rows[n - 1], row)

    def on_end(self) -> None:
        scene = self.scene
        scene.note("the end", {"after": scene.ghost["next"] - 1})
        missed = z3.And(scene.stream(scene.c).has, scene.ghost["next"] <= scene.c)
        self.solver.prove("visits every entry", z3.Not(missed))


class Results(Party):
    """The drivers that report once."""

    has_meaning = True
    positions = z3.Ints("p q")
    """Any two."""

    def on_entered(self, ran: Term, always: Term) -> None:
        needed = z3.Or(always, self.scene.stream(self.scene.c).has)
        self.solver.prove("runs unless it is absent", z3.Implies(needed, ran))

    def on_entry(self, wanted: Term, *entry: Term) -> None:
        c = self.scene.c
        prove_faithful(
            self.scene, {"at": c, "wanted": wanted, "has": self.scene.node(c).has}, entry
        )

    def on_total(self, wanted: Term, present: Term, total: Term, padded: Term) -> None:
        scene, entry = self.scene, self.scene.stream(self.scene.c)
        if not self.has_meaning:
            return
        scene.note("the total", {"present": present, "value": total})
        counts = z3.And(wanted, entry.has)
        is_right = z3.If(present, total == z3.If(counts, entry.value, ZERO), z3.Not(counts))
        if scene.semiring.has_terminal:
            is_right = z3.Or(is_right, z3.And(scene.may_end, present, total == TERMINAL))
        self.solver.prove("adds each entry once", is_right)
        self._prove_absent(z3.Or(z3.Not(wanted), scene.is_empty), present, total, padded)

    def on_multiple(self, wanted: Term, idempotent: Term, *result: Term) -> None:
        """The stream has one term throughout a range, and the total is that many of it."""
        (start, end, present, total, padded), c = result, self.scene.c
        term, entry, count = self.scene.node(start), self.scene.stream(c), end - start
        is_same = entry.has == z3.And(term.has, between(start, c, end))
        self.solver.prove("repeats one term", z3.And(is_same, entry.value == term.value))
        counts = z3.And(wanted, term.has, count > 0)
        is_right = z3.And(present, total == z3.If(idempotent, least(count, 1), count) * term.value)
        self.solver.prove("adds a term for each coordinate", z3.Implies(counts, is_right))
        self._prove_absent(z3.Not(counts), present, total, padded)

    def _prove_absent(self, is_empty: Term, present: Term, total: Term, padded: Term) -> None:
        is_padded = z3.Implies(z3.And(padded, z3.Not(present)), total == ZERO)
        is_absent = z3.Implies(is_empty, z3.Not(present))
        self.solver.prove("is absent if it has no term", z3.And(is_absent, is_padded))

    def on_fibre(self, pointer: Pointer, start: Term, end: Term) -> None:
        """The arrays are all that the proof of a stored fibre assumes them to be."""
        scene, (p, q), array = self.scene, self.positions, pointer.places[0][1]
        x, y = (array.read(position).term for position in (p, q))
        fits = z3.And(array.start <= start, start <= end, end <= array.end)
        rises = z3.And(scene.window.contains(x), z3.Implies(between(p + 1, q, end), x < y))
        self.solver.prove(
            "is a sorted fibre", z3.And(fits, z3.Implies(between(start, p, end), rises))
        )
        if isinstance(array, Scratch):
            is_kept = z3.And(between(start, array.found, end), array[array.found] == scene.c)
            self.solver.prove("keeps every entry", z3.Implies(scene.stream(scene.c).has, is_kept))

    def on_fibre_entry(self, position: Term, at: Term, *entry: Term) -> None:
        if self.has_meaning:
            terms = {"if": position == self.positions[0], "at": at, "wanted": True}
            prove_faithful(self.scene, terms, entry)

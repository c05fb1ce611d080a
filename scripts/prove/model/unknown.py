"""An operand of which nothing is assumed but the laws."""

from collections.abc import Callable
from typing import Any

import z3

from prove.model.laws import END, OF_A_SKIP, law
from prove.model.scene import Entry, Operand, Scene, Window
from prove.solver import Term, greatest, ordered
from prove.translator.elements import ONE
from prove.translator.execute import Ghost, Loop

FIELDS = ("valid", "index", "ready", "floor", "fuel")


class Unknown(Operand):
    def __init__(self, scene: Scene, name: str, exists: Term, moves: Term, is_one: Term) -> None:
        super().__init__(scene, name)
        self.window: Window | None = None
        self._exists, self._moves, self._is_one = exists, z3.is_true(moves), z3.is_true(is_one)
        self._has = z3.Function(f"{name}.has", z3.IntSort(), z3.BoolSort())
        self._value = z3.Function(f"{name}.value", z3.IntSort(), z3.IntSort())
        self._slot = z3.Function(f"{name}.slot", z3.IntSort(), z3.IntSort())
        self._bound = z3.Int(f"{name}.bound")

    def __getitem__(self, field: str) -> Term:
        return self.scene.ghost[f"{self.name}.{field}"]

    def entry(self, at: Term) -> Entry:
        at = at if self._moves else 0
        value = z3.IntVal(ONE) if self._is_one else self._value(at)
        return Entry(z3.And(self._exists, self._has(at)), value)

    def slots(self, at: Term) -> tuple[Term, Term] | None:
        return None if self.window is None else (self._bound, self._slot(self.own(at)))

    def is_moved_by(self, loop: Loop) -> bool:
        """A loop that opens it has a new stream at each turn."""
        asked = {
            method for method in ("skip", "open") if f"{self.name}.{method}" in loop.operations
        }
        return asked == {"skip"}

    def forget(self, loop: Loop) -> None:
        if self.is_moved_by(loop):
            self._move(z3.FreshInt())

    def position(self, ghost: Ghost, show: Callable[[Term], Any]) -> str | None:
        if f"{self.name}.index" not in ghost:
            return None
        index, ready = (show(ghost[f"{self.name}.{field}"]) for field in ("index", "ready"))
        return "exhausted" if index == END else f"{'ready' if ready else 'not ready'} at {index}"

    def is_plain(self, ghost: Ghost) -> Term:
        if f"{self.name}.index" not in ghost:
            return True
        valid, index, ready, floor, _ = (ghost[f"{self.name}.{field}"] for field in FIELDS)
        return z3.And(floor <= index, z3.Implies(z3.And(valid, ready), self.entry(index).has))

    def _terms(self, at: Term) -> dict[str, Term]:
        assert self.window is not None
        has = z3.And(self.window.contains(at), self.entry(at).has)
        return self.window.terms() | {"c": at, "at": at, "has": has, "is_full": self.is_full}

    def _state(self) -> dict[str, Term]:
        return {field: self[field] for field in FIELDS}

    def _move(self, floor: Term) -> None:
        state = {field: z3.FreshBool() for field in ("valid", "ready")}
        state |= {"index": z3.FreshInt(), "fuel": z3.FreshInt(), "floor": floor}
        self.scene.ghost |= {f"{self.name}.{field}": term for field, term in state.items()}
        for name in ("confined", "finite", "full"):
            self.solver.assume(law(name, self._terms(self.scene.c) | state))
        self.scene.assume_everywhere(
            lambda at: law("lossless", self._terms(at) | state), self.own(self.scene.c)
        )

    def on_open(self, start: Term, end: Term, extent: Term, enabled: Term, is_full: Term) -> None:
        assert self.window is None, "an operand is opened twice"
        fits = z3.And(ordered(0, start, end, extent), extent == self.domain.extent)
        self.solver.prove("opens within the extent", fits)
        self.window, self.is_full = Window(start, end, extent, enabled), is_full
        self._move(z3.IntVal(0))
        c, d = self.own(self.scene.c), self.own(z3.Int("d"))
        for at, other in [(c, d), (d, c)]:
            second = {"d": other, "has_d": self._terms(other)["has"], "slot_d": self._slot(other)}
            own = {"bound": self._bound, "slot": self._slot(at)}
            self.solver.assume(law("bounded", self._terms(at) | own | second))

    def on_skip(self, target: Term) -> None:
        self.solver.prove("skips to a coordinate", law("may_skip", {"target": target}))
        before = self._state()
        self._move(greatest(before["floor"], target))
        after = {"target": target, "next_index": self["index"], "next_fuel": self["fuel"]}
        self.solver.assume(z3.And([law(name, before | after) for name in OF_A_SKIP]))

    def on_valid(self) -> Term:
        return self["valid"]

    def on_index(self) -> Term:
        return self["index"]

    def on_ready(self) -> Term:
        return self["ready"]

    def on_bound(self) -> Term:
        return self._bound

    def on_may_take(self) -> Term:
        return law("may_take", self._state())

    def on_may_locate(self, at: Term) -> Term:
        return law("may_locate", self._terms(at))

    def on_read(self, enabled: Term, readable: Term) -> None:
        self.solver.prove("reads an operand only where it may", z3.Implies(enabled, readable))

    def on_has(self, at: Term) -> Term:
        return self.entry(at).has

    def on_value(self, at: Term) -> Term:
        value = self.entry(at).value
        return self.scene.summand(self, at, value) if self._moves else value


class Integer(Unknown):
    is_argument = False

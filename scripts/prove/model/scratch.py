"""The memory that adapters write: a probe table, and a buffer."""

import z3

from prove.model.scene import Party, Scene
from prove.model.stored import Stored
from prove.solver import Term, between
from prove.translator.elements import Element
from prove.translator.execute import Loop
from prove.translator.memory import Array, Pointer
from prove.translator.words import Word


class Scratch(Array):
    """An element for each coordinate. Its contents are in the ghost state, under its key."""

    def __init__(self, scene: Scene, key: str, kind: str) -> None:
        super().__init__(kind, 0, scene.window.extent, self._read, self._write)
        self.key, self._scene = key, scene
        self.scramble()

    def __getitem__(self, at: Term) -> Term:
        return self._scene.ghost[self.key][at]

    @property
    def found(self) -> Term:
        """Where `c` was last written, which saves searching for it with a quantifier."""
        return self._scene.ghost[f"{self.key}.found"]

    def scramble(self) -> None:
        self._scene.ghost[self.key] = z3.FreshConst(z3.ArraySort(z3.IntSort(), z3.IntSort()))
        self._scene.ghost[f"{self.key}.found"] = z3.FreshInt()

    def forget(self, loop: Loop) -> None:
        if "store" in loop.operations and self in loop.arrays:
            self.scramble()

    def _read(self, at: Term) -> Word | Element:
        if self.kind == "double":
            return Element(self[at])
        bits = 8 * self.bytes
        self._scene.solver.assume(between(0, self[at], 1 << bits))
        return Word(bits, self[at], 0, (1 << bits) - 1)

    def _write(self, at: Term, value: Term) -> None:
        ghost = self._scene.ghost
        ghost[self.key] = z3.Store(ghost[self.key], at, value)
        ghost[f"{self.key}.found"] = z3.If(value == self._scene.c, at, self.found)


class Probed(Stored):
    """A row that is scattered into a table after an earlier row. The flags start as zero."""

    def __init__(self, scene: Scene, name: str, width: Term) -> None:
        super().__init__(scene, name, width)
        self._earlier = z3.Int(f"{name}.earlier")
        self.solver.axiom(between(0, self._earlier, self.parents))
        self.earlier = self.fibre_under(self._earlier)
        self.flags = Scratch(scene, f"{name}.flags", "i8")
        self.scattered = Scratch(scene, f"{name}.scattered", "double")
        self.solver.axiom(self.flags[scene.c] == 0)

    def slots(self, at: Term) -> tuple[Term, Term] | None:
        return self.fibre.end - self.fibre.start, self.fibre.rank(at) - self.fibre.start

    def forget(self, loop: Loop) -> None:
        self.flags.forget(loop)
        self.scattered.forget(loop)

    def on_earlier(self) -> Term:
        return self._earlier

    def on_flags(self) -> Pointer:
        return Pointer.to(self.flags)

    def on_scattered(self) -> Pointer:
        return Pointer.to(self.scattered)

    def on_cleared(self) -> None:
        self.solver.prove("leaves the flags zero", self.flags[self.scene.c] == 0)


class Buffer(Party):
    def __init__(self, scene: Scene, name: str) -> None:
        super().__init__(scene, name)
        # The planner buffers only an index whose coordinates fit a `u32`.
        self.solver.axiom(scene.window.extent <= 2**32)
        self.coordinates = Scratch(scene, f"{name}.coordinates", "i32")
        self.values = Scratch(scene, f"{name}.values", "double")

    def forget(self, loop: Loop) -> None:
        self.coordinates.forget(loop)
        self.values.forget(loop)

    def on_coordinates(self) -> Pointer:
        return Pointer.to(self.coordinates)

    def on_values(self) -> Pointer:
        return Pointer.to(self.values)

"""A user's level format: the contract of `LevelFormat`, with its conditions proved of each call."""

import z3

from prove.model.fibre import Fibre
from prove.model.scene import Entry, Scene
from prove.model.stored import InMemory
from prove.solver import Term, between, ordered


class Custom(InMemory):
    """A state is the number of entries that it has passed."""

    def __init__(self, scene: Scene, name: str) -> None:
        super().__init__(scene, name)
        self._count = z3.Int(f"{name}.count")
        self._coordinates, self._positions = map(self.function, ("coordinates", "positions"))
        self.solver.axiom(ordered(0, self._count, scene.window.extent))
        self.fibre = Fibre(self.solver, self._coordinate, z3.IntVal(0), self._count, strict=True)

    def entry(self, at: Term) -> Entry:
        return Entry(self.fibre.has(at), self.value(self.position_of(self.fibre.rank(at))))

    def position_of(self, state: Term) -> Term:
        position = self._positions(state)
        self.solver.axiom(z3.Implies(self._is_valid(state), between(0, position, self.length)))
        return position

    def _is_valid(self, state: Term) -> Term:
        return between(0, state, self._count)

    def _coordinate(self, state: Term) -> Term:
        coordinate, extent = self._coordinates(state), self.scene.window.extent
        self.solver.axiom(z3.Implies(self._is_valid(state), between(0, coordinate, extent)))
        return coordinate

    def _require(self, *conditions: Term) -> None:
        self.solver.prove(
            "keeps a level's contract", z3.And(self.scene.window.enabled, *conditions)
        )

    def on_init(self, parent: Term) -> Term:
        self._require(parent == self.parent)
        return z3.IntVal(0)

    def on_valid(self, state: Term) -> Term:
        self._require(ordered(0, state, self._count))
        return self._is_valid(state)

    def on_index(self, state: Term) -> Term:
        self._require(self._is_valid(state))
        return self.fibre[state]

    def on_position(self, state: Term) -> Term:
        self._require(self._is_valid(state))
        return self.position_of(state)

    def on_seek(self, state: Term, target: Term) -> Term:
        extent = self.scene.window.extent
        self._require(self._is_valid(state), self.fibre[state] < target, target <= extent)
        return self.fibre.rank(target)

    def on_has(self, parent: Term, at: Term) -> Term:
        self._require(parent == self.parent, between(0, at, self.scene.window.extent))
        return self.fibre.has(at)

    def on_locate(self, parent: Term, at: Term) -> Term:
        return z3.If(self.on_has(parent, at), self.position_of(self.fibre.rank(at)), z3.FreshInt())

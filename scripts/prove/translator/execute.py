"""Runs a program on all inputs at once. A loop is run once, from any state of its invariant."""

from dataclasses import dataclass, replace
from typing import Protocol

import z3

from prove.solver import Solver, Term, Unproved
from prove.translator import flow, instructions, memory
from prove.translator.elements import Element, Semiring
from prove.translator.instructions import Value
from prove.translator.memory import Array, Pointer
from prove.translator.syntax import Instruction, Operand, Program
from prove.translator.words import Word

Ghost = dict[str, Term]
"""The state that is not in the program's variables: that of its operands, and its history."""


@dataclass(frozen=True)
class Variables:
    """Those that a loop changes, by kind, in the order of their declaration."""

    numbers: list[Term]
    flags: list[Term]
    elements: list[Term]

    @staticmethod
    def of(values: list[Value]) -> "Variables":
        lanes = [lane for one in values for lane in (one if isinstance(one, list) else [one])]
        return Variables(
            [lane.signed.term for lane in lanes if isinstance(lane, Word)],
            [lane for lane in lanes if z3.is_bool(lane)],
            [lane.term for lane in lanes if isinstance(lane, Element)],
        )


@dataclass(frozen=True)
class Loop:
    """What an invariant can speak of."""

    name: str
    now: Variables
    first: Variables
    before: Ghost
    limits: list[Term]
    """The unchanging right sides of its `<` comparisons, in order."""
    arrays: list[Array]
    operations: set[str]
    """Its opcodes, and what it asks."""
    outer: "Loop | None"


@dataclass(frozen=True)
class Invariant:
    holds: Term
    fuel: Term
    """It falls at each turn, and so the loop ends."""


class World(Protocol):
    """All that is outside the program."""

    solver: Solver
    semiring: Semiring
    ghost: Ghost

    def answer(self, question: str, arguments: list[Term]) -> Term: ...
    def invariant(self, loop: Loop) -> Invariant: ...
    def forget(self, loop: Loop) -> None:
        """Makes arbitrary whatever the loop may change."""

    def repeat(self, loop: Loop, fuel: Term, next_fuel: Term) -> None: ...
    def fail(self) -> None:
        """The program returns false."""


@dataclass(frozen=True)
class Edge:
    source: str
    taken: Term
    ghost: Ghost


class Execution:
    def __init__(self, program: Program, world: World) -> None:
        self.dead: list[str] = []
        """The blocks that do something, and that no input reaches under the assumptions."""
        self.ending = ""
        self._program, self._world, self._solver = program, world, world.solver
        self._values: dict[str, Value] = {
            name: Pointer.to(memory.table(entries)) for name, entries in program.tables.items()
        }
        self._loops = flow.loops(program)
        self._edges: dict[str, list[Edge]] = {}
        self._open: list[tuple[Loop, Term]] = []
        self._unseen: list[dict[str, Term]] = [{}]

    def run(self) -> None:
        for name in flow.in_order(self._program):
            *body, last = self._program.blocks[name]
            self._arrive(name, [own for own in body if own.operation == "phi"])
            work = [own for own in body if own.operation != "phi"]
            if work and not z3.is_false(self._solver.reached):
                self._unseen[-1][name] = self._solver.reached
            for own in work:
                self._values[own.result] = self._compute(own)
            self._leave(name, last)
        self._look_for_examples()

    def _value(self, operand: Operand) -> Value:
        is_named = operand.text[0] in "%@"
        return self._values[operand.text] if is_named else instructions.literal(operand)

    def _compute(self, own: Instruction) -> Value:
        inputs = [self._value(operand) for operand in own.operands]
        if own.operation != "ask":
            return instructions.compute(self._solver, self._world.semiring, own, inputs)
        if own.names == ["any"]:
            return instructions.arbitrary(self._solver, own.type)
        answer = self._world.answer(own.names[0], [instructions.to_term(one) for one in inputs])
        return None if answer is None else instructions.of_term(self._solver, own.type, answer)

    def _incoming(self, phi: Instruction, source: str) -> Value:
        return self._value(phi.operands[phi.names.index(source)])

    def _arrive(self, name: str, phis: list[Instruction]) -> None:
        if name not in self._edges:
            return
        first, *others = edges = self._edges[name]
        values = [self._incoming(phi, first.source) for phi in phis]
        ghost = dict(first.ghost)
        for edge in others:
            for n, phi in enumerate(phis):
                values[n] = instructions.choose(
                    edge.taken, self._incoming(phi, edge.source), values[n]
                )
            for key, term in edge.ghost.items():
                ghost[key] = instructions.choose(edge.taken, term, ghost.get(key, term))
        self._world.ghost = ghost
        self._solver.reached = z3.Or([edge.taken for edge in edges]) if others else first.taken
        if name in self._loops:
            values = self._enter_loop(name, phis, values)
        self._values.update({phi.result: value for phi, value in zip(phis, values, strict=True)})

    def _enter_loop(self, name: str, phis: list[Instruction], first: list[Value]) -> list[Value]:
        inside = [own for block in self._loops[name] for own in self._program.blocks[block]]
        defined = {own.result for own in inside}
        compared = [own.operands[1] for own in inside if own.operation == "icmp slt"]
        used = [operand for own in inside for operand in own.operands if operand.type == "ptr"]
        limits, pointers = (
            [self._value(operand) for operand in some if operand.text not in defined]
            for some in (compared, used)
        )
        loop = Loop(
            name,
            now=Variables.of(first),
            first=Variables.of(first),
            before=dict(self._world.ghost),
            limits=[limit.signed.term for limit in limits if isinstance(limit, Word)],
            arrays=[array for pointer in pointers for _, array, _ in pointer.places],
            operations={
                own.names[0] if own.operation == "ask" else own.operation for own in inside
            },
            outer=self._open[-1][0] if self._open else None,
        )
        self._solver.prove("an invariant at first", self._world.invariant(loop).holds)
        values = [instructions.arbitrary(self._solver, phi.type) for phi in phis]
        loop = replace(loop, now=Variables.of(values))
        self._world.forget(loop)
        invariant = self._world.invariant(loop)
        self._solver.assume(invariant.holds)
        self._open.append((loop, invariant.fuel))
        return values

    def _leave(self, name: str, last: Instruction) -> None:
        reached = self._solver.reached
        if last.operation == "ret":
            if self._value(last.operands[0]).known() == 0:
                self._world.fail()
            else:
                self.ending, self._unseen[-1][name] = name, reached
            return
        if self._open and last.names == [self._open[-1][0].name]:
            return self._repeat_loop(name)
        sides = [reached]
        for operand in last.operands:
            condition = self._value(operand)
            sides = [z3.And(reached, side) for side in (condition, z3.Not(condition))]
            if z3.is_false(condition):
                sides[0] = condition
        for target, taken in zip(last.names, sides, strict=True):
            if target in self._loops and name in self._loops[target]:
                raise Unproved("a loop is not structured")
            self._edges.setdefault(target, []).append(Edge(name, taken, self._world.ghost))
        if self._open and last.names[-1] not in self._loops[self._open[-1][0].name]:
            self._solver.push()
            self._solver.axiom(sides[0])
            self._unseen.append({})

    def _repeat_loop(self, source: str) -> None:
        loop, fuel = self._open.pop()
        phis = [own for own in self._program.blocks[loop.name] if own.operation == "phi"]
        values = [self._incoming(phi, source) for phi in phis]
        invariant = self._world.invariant(replace(loop, now=Variables.of(values)))
        self._solver.prove("an invariant again", invariant.holds)
        self._world.repeat(loop, fuel, invariant.fuel)
        self._unseen[-1][source] = self._solver.reached
        self._look_for_examples()
        self._solver.pop()

    def _look_for_examples(self) -> None:
        """Contradictory assumptions would prove anything, and would show as dead blocks."""
        unseen = self._unseen.pop()
        while unseen:
            model = self._solver.example("an input", [z3.Or(list(unseen.values()))])
            if model is None:
                return self.dead.extend(unseen)
            unseen = {
                name: reached
                for name, reached in unseen.items()
                if not z3.is_true(model.eval(reached, model_completion=True))
            }

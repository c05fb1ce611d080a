"""Pointers as places in named arrays. Each access is proved to be inside its array."""

from collections.abc import Callable
from dataclasses import dataclass

import z3

from prove.solver import Solver, Term, Unproved, between
from prove.translator import words
from prove.translator.elements import ZERO, Element
from prove.translator.words import Word


@dataclass(eq=False)
class Array:
    kind: str
    """The IR's type of each element."""
    start: Term
    end: Term
    """The elements that exist. Addresses count from element 0, whether or not it does."""
    read: Callable[[Term], Word | Element]
    write: Callable[[Term, Term], None] | None = None

    @property
    def bytes(self) -> int:
        return 8 if self.kind == "double" else int(self.kind[1:]) // 8


ZERO_ELEMENT = Array("double", 0, 1, lambda _: Element(z3.IntVal(ZERO)))
"""Where a load goes when its own address must not be followed. It may be read as any type."""


def table(entries: list[int]) -> Array:
    def read(at: Term) -> Word:
        word = Word.constant(64, entries[0])
        for n, entry in enumerate(entries):
            word = words.choose(at == n, Word.constant(64, entry), word)
        return word

    return Array("i64", 0, len(entries), read)


@dataclass(frozen=True, eq=False)
class Pointer:
    places: list[tuple[Term, Array, Term]]
    """Each element that it may point to, after the condition under which it does."""

    @staticmethod
    def to(array: Array) -> "Pointer":
        return Pointer([(z3.BoolVal(True), array, z3.IntVal(0))])

    def moved(self, count: Word, size: int) -> "Pointer":
        """It does not wrap, so a place that is proved to be inside is the machine's too."""

        def step(array: Array) -> Term:
            if size % array.bytes == 0:
                return count.term * (size // array.bytes)
            if count.known() * size % array.bytes:
                raise Unproved("a pointer is moved into the middle of an element")
            return count.known() * size // array.bytes

        return Pointer([(when, array, at + step(array)) for when, array, at in self.places])


def choose(condition: Term, a: Pointer, b: Pointer) -> Pointer:
    sides = [(condition, a), (z3.Not(condition), b)]
    return Pointer(
        [(z3.And(side, when), array, at) for side, own in sides for when, array, at in own.places]
    )


def load(solver: Solver, pointer: Pointer, kind: str, live: list[Term]) -> list[Word | Element]:
    """Consecutive scalars. Only those that are live are touched, and the rest mean nothing."""
    size = 8 if kind == "double" else int(kind[1:]) // 8
    inside, lanes = [], list[Word | Element]()
    for n, is_live in enumerate(live):
        options = []
        for when, array, first in pointer.places:
            count = 1 if array is ZERO_ELEMENT else size // array.bytes
            at = z3.simplify(first + n * count)
            fits = z3.And(array.start <= at, at + count <= array.end)
            inside.append(z3.Implies(z3.And(is_live, when), fits))
            options.append((when, _scalar(solver, array, at, kind, count)))
        lane = options.pop()[1]
        for when, other in options:
            lane = choose_scalar(when, other, lane)
        lanes.append(lane)
    solver.prove("reads inside its arrays", z3.And(inside))
    return lanes


def store(solver: Solver, pointer: Pointer, kind: str, value: Word | Element) -> None:
    (_, array, at), *others = pointer.places
    if others or array.write is None or kind != array.kind:
        raise Unproved("a store is not to one writable array of its type")
    solver.prove("writes inside its arrays", between(array.start, at, array.end))
    array.write(at, value.unsigned.term if isinstance(value, Word) else value.term)


def choose_scalar(condition: Term, a: Word | Element, b: Word | Element) -> Word | Element:
    if isinstance(a, Word) and isinstance(b, Word):
        return words.choose(condition, a, b)
    return Element(z3.If(condition, a.term, b.term))


def _scalar(solver: Solver, array: Array, at: Term, kind: str, count: int) -> Word | Element:
    if kind == array.kind:
        return array.read(at)
    if array is ZERO_ELEMENT:
        bits, anything = int(kind[1:]), z3.FreshInt()
        solver.axiom(between(0, anything, 1 << bits))
        return Word(bits, anything, 0, (1 << bits) - 1)
    low, high = array.read(at), array.read(z3.simplify(at + 1))
    if count != 2 or kind == "double" or not (isinstance(low, Word) and isinstance(high, Word)):
        raise Unproved(f"an array of {array.kind} is read as {kind}")
    bits = 2 * low.bits
    upper = words.multiply(high.resized(bits), Word.constant(bits, 1 << low.bits))
    return words.add(upper, low.unsigned.resized(bits))

"""Machine integers as mathematical ones that wrap exactly.

Z3 reasons about order far faster on integers than on bit-vectors. `test_translator.py` holds
each operation here to Z3's own bit-vectors.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import z3

from prove.solver import Term, Unproved


@dataclass(frozen=True, eq=False)
class Word:
    bits: int
    term: Term
    """Any integer that is congruent to it."""
    low: int
    high: int
    """Inclusive bounds on that term, by which most wrapping is left out."""

    @staticmethod
    def constant(bits: int, value: int) -> "Word":
        return Word(bits, z3.IntVal(value), value, value)

    @staticmethod
    def of_signed(bits: int, term: Term) -> "Word":
        return Word(bits, term, -(1 << bits - 1), (1 << bits - 1) - 1)

    @cached_property
    def signed(self) -> "Word":
        return self._from(-(1 << self.bits - 1))

    @cached_property
    def unsigned(self) -> "Word":
        return self._from(0)

    def resized(self, bits: int) -> "Word":
        return Word(bits, self.term, self.low, self.high)

    def known(self) -> int:
        if self.low != self.high:
            raise Unproved("an operand that must be a constant is not")
        return self.signed.low

    def _from(self, least: int) -> "Word":
        size = 1 << self.bits
        first, last = (self.low - least) // size, (self.high - least) // size

        def moved(turns: int) -> Term:
            return self.term - turns * size if turns else self.term

        if first == last:
            return Word(self.bits, moved(first), self.low - first * size, self.high - first * size)
        if last - first > 4:
            fits = z3.And(least <= self.term, self.term < least + size)
            term = z3.If(fits, self.term, (self.term - least) % size + least)
        else:
            term = moved(last)
            for turns in reversed(range(first, last)):
                term = z3.If(self.term < least + (turns + 1) * size, moved(turns), term)
        return Word(self.bits, term, least, least + size - 1)


def choose(condition: Term, a: Word, b: Word) -> Word:
    return Word(a.bits, z3.If(condition, a.term, b.term), min(a.low, b.low), max(a.high, b.high))


def add(a: Word, b: Word) -> Word:
    return Word(a.bits, a.term + b.term, a.low + b.low, a.high + b.high)


def subtract(a: Word, b: Word) -> Word:
    return Word(a.bits, a.term - b.term, a.low - b.high, a.high - b.low)


def multiply(a: Word, b: Word) -> Word:
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    return Word(a.bits, a.term * b.term, min(corners), max(corners))


def divide(a: Word, b: Word) -> Word:
    """For a positive divisor. It rounds towards zero."""
    a, divisor = a.signed, b.signed.term
    quotient = z3.If(a.term >= 0, a.term / divisor, -(-a.term / divisor))
    return Word(a.bits, quotient, min(a.low, 0), max(a.high, 0))


def divide_unsigned(a: Word, b: Word) -> Word:
    """For a positive divisor."""
    return Word(a.bits, a.unsigned.term / b.signed.term, 0, a.unsigned.high)


def shift_right(a: Word, b: Word) -> Word:
    count = b.known()
    if not 0 <= count < a.bits:
        raise Unproved("a shift is out of range")
    return Word(a.bits, a.term / (1 << count), a.low >> count, a.high >> count)


def mask(a: Word, b: Word) -> Word:
    ones = b.known()
    if ones < 0 or ones & ones + 1:
        raise Unproved("`and` is known only with a mask of low bits")
    return Word(a.bits, a.term % (ones + 1), 0, ones)


def invert(a: Word, b: Word) -> Word:
    if b.known() != -1:
        raise Unproved("`xor` is known only with all ones")
    return subtract(b.signed, a)


def saturating_add(a: Word, b: Word) -> Word:
    total, limits = add(a.signed, b.signed).term, Word.of_signed(a.bits, 0)
    clamped = z3.If(total < limits.low, limits.low, z3.If(total > limits.high, limits.high, total))
    return Word.of_signed(a.bits, clamped)


def trailing_zeros(a: Word) -> Word:
    a, count = a.unsigned, z3.IntVal(a.bits)
    for n in reversed(range(a.high.bit_length())):
        count = z3.If(a.term % (2 << n) != 0, n, count)
    return Word(a.bits, count, 0, a.bits)


def _lesser(a: Word, b: Word) -> Word:
    return choose(a.term <= b.term, a, b)


def _greater(a: Word, b: Word) -> Word:
    return choose(a.term <= b.term, b, a)


def _comparison(test: Callable[[Term, Term], Term], signed: bool) -> Callable[[Word, Word], Term]:
    if signed:
        return lambda a, b: test(a.signed.term, b.signed.term)
    return lambda a, b: test(a.unsigned.term, b.unsigned.term)


def _equal(a: Word, b: Word) -> Term:
    return _comparison(operator.eq, min(a.low, b.low) < 0)(a, b)


BINARY: dict[str, Callable[[Word, Word], Word | Term]] = {
    "add": add,
    "sub": subtract,
    "mul": multiply,
    "sdiv": divide,
    "udiv": divide_unsigned,
    "and": mask,
    "xor": invert,
    "ashr": lambda a, b: shift_right(a.signed, b),
    "lshr": lambda a, b: shift_right(a.unsigned, b),
    "smin": lambda a, b: _lesser(a.signed, b.signed),
    "smax": lambda a, b: _greater(a.signed, b.signed),
    "umin": lambda a, b: _lesser(a.unsigned, b.unsigned),
    "umax": lambda a, b: _greater(a.unsigned, b.unsigned),
    "sadd.sat": saturating_add,
    "icmp eq": _equal,
    "icmp slt": _comparison(operator.lt, True),
    "icmp sle": _comparison(operator.le, True),
    "icmp ult": _comparison(operator.lt, False),
    "icmp ule": _comparison(operator.le, False),
}

CASTS: dict[str, Callable[[Word, int], Word]] = {
    "zext": lambda a, bits: a.unsigned.resized(bits),
    "sext": lambda a, bits: a.signed.resized(bits),
    "trunc": lambda a, bits: a.resized(bits),
}

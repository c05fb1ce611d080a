"""What the paper says that each combinator means, at one coordinate. These are trusted."""

from functools import reduce

import z3

from prove.model.scene import Entry
from prove.translator.elements import FUNCTION, FUNCTION_OF_TWO, ONE, TEST, ZERO, Semiring, constant


def alone(_: Semiring, sides: list[Entry]) -> Entry:
    (only,) = sides
    return only


def product(ring: Semiring, sides: list[Entry]) -> Entry:
    value = reduce(ring.times, [side.value for side in sides])
    return Entry(z3.And([side.has for side in sides]), value)


def union(ring: Semiring, sides: list[Entry]) -> Entry:
    value = reduce(ring.plus, [z3.If(side.has, side.value, ZERO) for side in sides])
    return Entry(z3.Or([side.has for side in sides]), value)


def mapped(_: Semiring, sides: list[Entry]) -> Entry:
    return Entry(sides[0].has, FUNCTION(sides[0].value))


def map_of_two(_: Semiring, sides: list[Entry]) -> Entry:
    a, b = sides
    return Entry(z3.And(a.has, b.has), FUNCTION_OF_TWO(a.value, b.value))


def map_of_union(ring: Semiring, sides: list[Entry]) -> Entry:
    a, b = fill_zeros(ring, sides[:1]), fill_other(ring, sides[1:])
    return Entry(union(ring, sides).has, FUNCTION_OF_TWO(a.value, b.value))


def filtered(_: Semiring, sides: list[Entry]) -> Entry:
    return Entry(z3.And(sides[0].has, TEST(sides[0].value, ONE)), z3.IntVal(ONE))


def map_and_filter(ring: Semiring, sides: list[Entry]) -> Entry:
    return Entry(filtered(ring, sides).has, mapped(ring, sides).value)


def map_of_filtered_union(ring: Semiring, sides: list[Entry]) -> Entry:
    return map_of_union(ring, [map_and_filter(ring, sides[:1]), sides[1]])


def fill_zeros(_: Semiring, sides: list[Entry]) -> Entry:
    return Entry(True, z3.If(sides[0].has, sides[0].value, ZERO))


def fill_other(_: Semiring, sides: list[Entry]) -> Entry:
    return Entry(True, z3.If(sides[0].has, sides[0].value, constant(3.0)))


def complement(_: Semiring, sides: list[Entry]) -> Entry:
    return Entry(z3.Not(sides[0].has), z3.IntVal(ONE))

"""What each instruction computes, apart from those that branch."""

import struct
from collections.abc import Callable
from typing import Any, TypeAlias

import z3

from prove.solver import Solver, Term, Unproved
from prove.translator import elements, memory, words
from prove.translator.elements import Element, Semiring
from prove.translator.memory import Pointer
from prove.translator.syntax import Instruction, Operand, operands, shape
from prove.translator.words import Word

Value: TypeAlias = Any
"""A `Word`, an `Element`, a `Pointer`, a Z3 boolean, a list of lanes, or `None` for poison."""

LOGIC: dict[str, Callable[[Term, Term], Term]] = {
    "and": z3.And,
    "or": z3.Or,
    "xor": lambda a, b: z3.Not(a) if z3.is_true(b) else z3.Xor(a, b),
}


def literal(operand: Operand) -> Value:
    (lanes, kind), text = shape(operand.type), operand.text
    if lanes and text.startswith("<"):
        return [literal(lane) for lane in operands(text[1:-1])]
    if lanes and text.startswith("splat ("):
        return [literal(operands(text[7:-1])[0])] * lanes
    if lanes:
        return [literal(Operand(kind, text))] * lanes
    if text == "poison":
        return None
    text = {"zeroinitializer": "0", "false": "0", "true": "1"}.get(text, text)
    try:
        if kind == "double":
            is_bits = text.startswith("0x")
            number = struct.unpack(">d", bytes.fromhex(text[2:]))[0] if is_bits else float(text)
            return Element(elements.constant(number))
        if kind == "i1":
            return z3.BoolVal(bool(int(text)))
        return Word.constant(int(kind[1:]), int(text))
    except ValueError:
        raise Unproved(f"unknown constant: {operand.type} {operand.text}") from None


def of_term(solver: Solver, kind: str, term: Term) -> Value:
    """A scalar of this type. An integer is assumed to be in its range."""
    if kind in ("i1", "ptr"):
        return term
    if kind == "double":
        return Element(term)
    word = Word.of_signed(int(kind[1:]), term)
    solver.assume(z3.And(word.low <= term, term <= word.high))
    return word


def to_term(value: Value) -> Term:
    if isinstance(value, Word):
        return value.signed.term
    return value.term if isinstance(value, Element) else value


def arbitrary(solver: Solver, kind: str) -> Value:
    lanes, kind = shape(kind)
    if lanes:
        return [arbitrary(solver, kind) for _ in range(lanes)]
    if kind == "ptr":
        raise Unproved("a pointer cannot be arbitrary")
    return of_term(solver, kind, z3.FreshBool() if kind == "i1" else z3.FreshInt())


def choose(condition: Value, a: Value, b: Value) -> Value:
    if a is b:
        return a
    if isinstance(a, list):
        conditions = condition if isinstance(condition, list) else [condition] * len(a)
        return [choose(*lane) for lane in zip(conditions, a, b, strict=True)]
    if isinstance(a, Pointer):
        return memory.choose(condition, a, b)
    if isinstance(a, Word | Element):
        return memory.choose_scalar(condition, a, b)
    return z3.If(condition, a, b)


def compute(solver: Solver, semiring: Semiring, own: Instruction, inputs: list[Value]) -> Value:
    lanes, kind = shape(own.type)
    match own.operation, inputs:
        case "insertelement", [vector, lane, at]:
            return [lane if n == at.known() else old for n, old in enumerate(vector)]
        case "shufflevector", [a, b, picks]:
            return [(a + b)[pick.known()] for pick in picks]
    if any(lane is None for one in inputs for lane in (one if isinstance(one, list) else [one])):
        raise Unproved(f"{own.result} uses poison")
    match own.operation, inputs:
        case "extractelement", [vector, at]:
            return vector[at.known()]
        case "select", [condition, a, b]:
            return choose(condition, a, b)
        case "bitcast", [list(flags)] if own.type == f"i{len(flags)}":
            bits = z3.Sum([z3.If(flag, 1 << n, 0) for n, flag in enumerate(flags)])
            return Word(len(flags), bits, 0, (1 << len(flags)) - 1)
        case "getelementptr", [pointer, count] if own.type.endswith(" x i8]"):
            return pointer.moved(count, int(own.type[1:].split()[0]))
        case "load", [pointer]:
            if own.is_invariant and any(array.write for _, array, _ in pointer.places):
                raise Unproved("an array that is written is read as a constant")
            loaded = memory.load(solver, pointer, kind, [True] * (lanes or 1))
            return loaded if lanes else loaded[0]
        case "masked.load", [pointer, *_, live, idle]:
            return choose(live, memory.load(solver, pointer, kind, live), idle)
        case "store", [value, pointer]:
            memory.store(solver, pointer, own.operands[0].type, value)
            return None
        case "prefetch", _:
            return None
    if isinstance(inputs[0], list):
        rows = zip(*inputs, strict=True)
        return [_scalar(solver, semiring, own.operation, kind, list(row)) for row in rows]
    return _scalar(solver, semiring, own.operation, kind, inputs)


def _scalar(
    solver: Solver, ring: Semiring, operation: str, kind: str, inputs: list[Value]
) -> Value:
    match operation, inputs:
        case _, [Word() as a, Word() as b] if operation in words.BINARY:
            if operation in ("sdiv", "udiv"):
                solver.prove("divides by a positive number", b.signed.term > 0)
            return words.BINARY[operation](a, b)
        case _, [Word() as a] if operation in words.CASTS and kind != "i1":
            return words.CASTS[operation](a, int(kind[1:]))
        case "cttz", [Word() as a, is_poison_at_zero] if z3.is_false(is_poison_at_zero):
            return words.trailing_zeros(a)
        case "zext", [flag] if z3.is_bool(flag):
            return Word(int(kind[1:]), z3.If(flag, 1, 0), 0, 1)
        case _, [a, b] if operation in LOGIC and z3.is_bool(a):
            return LOGIC[operation](a, b)
        case "fadd", [Element(a), Element(b)]:
            return Element(ring.plus(a, b))
        case "fmul", [Element(a), Element(b)]:
            return Element(ring.times(a, b))
        case "fdiv", [Element(a), Element(b)]:
            return Element(elements.FUNCTION_OF_TWO(a, b))
        case "fneg", [Element(a)]:
            return Element(elements.FUNCTION(a))
        case "uitofp", [Word() as a]:
            return Element(elements.OF_COORDINATE(a.unsigned.term))
        case "fcmp olt", [Element(a), Element(b)]:
            return elements.TEST(a, b)
        case "fcmp oeq", [Element(a), Element(b)]:
            return a == b
    raise Unproved(f"unknown instruction: {operation}")

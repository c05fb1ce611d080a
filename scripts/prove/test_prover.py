"""Tests of the trusted parts: that arithmetic is the machine's, and that a doubt is a failure."""

import itertools
import unittest
from collections.abc import Callable
from unittest.mock import patch

import z3

from prove import coverage
from prove.check import verdict
from prove.model.world import Proof, World
from prove.proofs.meanings import alone
from prove.proofs.states import slot_in_one
from prove.solver import Term
from prove.translator import words
from prove.translator.execute import Invariant
from prove.translator.words import Word

BITS = 64
EDGES = [0, 1, 5, 2**62, 2**63 - 1, -1, -(2**63), -(2**63) + 1]


def saturating(a: Term, b: Term) -> Term:
    limit = z3.If(a < 0, z3.BitVecVal(-(2**63), BITS), 2**63 - 1)
    fits = z3.And(z3.BVAddNoOverflow(a, b, True), z3.BVAddNoUnderflow(a, b))
    return z3.If(fits, a + b, limit)


ON_BIT_VECTORS: dict[str, Callable[[Term, Term], Term]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "sdiv": lambda a, b: a / b,
    "udiv": z3.UDiv,
    "and": lambda a, b: a & b,
    "xor": lambda a, b: a ^ b,
    "ashr": lambda a, b: a >> b,
    "lshr": z3.LShR,
    "smin": lambda a, b: z3.If(a < b, a, b),
    "smax": lambda a, b: z3.If(a < b, b, a),
    "umin": lambda a, b: z3.If(z3.ULT(a, b), a, b),
    "umax": lambda a, b: z3.If(z3.ULT(a, b), b, a),
    "sadd.sat": saturating,
    "icmp eq": lambda a, b: a == b,
    "icmp slt": lambda a, b: a < b,
    "icmp sle": lambda a, b: a <= b,
    "icmp ult": z3.ULT,
    "icmp ule": z3.ULE,
}
CONSTANTS = {
    "and": [1, 2**32 - 1],
    "xor": [-1],
} | {name: [1, 32] for name in ["ashr", "lshr", "sdiv", "udiv"]}


def forms(value: int) -> list[Word]:
    """One number as the translator may hold it: within loose bounds, and perhaps not wrapped."""
    loose = [(0, 63), (1, 65), (-3, 90)]
    return [Word(BITS, z3.IntVal(value + n * 2**BITS), -(2**b), 2**b - 1) for n, b in loose]


class Arithmetic(unittest.TestCase):
    def assert_same(self, ours: Word | Term, theirs: Term) -> None:
        theirs = z3.simplify(theirs)
        if not isinstance(ours, Word):
            return self.assertEqual(bool(z3.simplify(ours)), bool(theirs))
        self.assertTrue(ours.low <= z3.simplify(ours.term).as_long() <= ours.high)
        self.assertEqual(z3.simplify(ours.signed.term).as_long(), theirs.as_signed_long())
        self.assertEqual(z3.simplify(ours.unsigned.term).as_long(), theirs.as_long())

    def test_each_operation_is_that_of_bit_vectors(self) -> None:
        for name, operation in words.BINARY.items():
            for n, (a, b) in enumerate(itertools.product(EDGES, CONSTANTS.get(name, EDGES))):
                right = Word.constant(BITS, b) if name in CONSTANTS else forms(b)[n // 3 % 3]
                expected = ON_BIT_VECTORS[name](z3.BitVecVal(a, BITS), z3.BitVecVal(b, BITS))
                with self.subTest(name, a=a, b=b):
                    self.assert_same(operation(forms(a)[n % 3], right), expected)

    def test_each_cast_is_that_of_bit_vectors(self) -> None:
        for a in EDGES:
            bits = z3.BitVecVal(a, BITS)
            zeros = z3.BitVecVal((a & -a).bit_length() - 1 if a else BITS, BITS)
            for word in forms(a):
                self.assert_same(words.CASTS["zext"](word, 128), z3.ZeroExt(BITS, bits))
                self.assert_same(words.CASTS["sext"](word, 128), z3.SignExt(BITS, bits))
                self.assert_same(words.CASTS["trunc"](word, 32), z3.Extract(31, 0, bits))
                self.assert_same(words.trailing_zeros(word), zeros)


def table(name: str) -> str:
    letters = ", ".join(f"i64 {ord(letter)}" for letter in f"?{name}")
    return f"@{name} = private constant [0 x i64] [{letters}]\n"


def refusal(body: str, invariant: Term = True) -> str:
    """Why a program is not proved, or nothing if it is."""
    text = "".join(map(table, ["any", "window", "extent", "zero"]))
    text += "start:\n%n = call i64 @any()\n%w = call i1 @window(i64 0, i64 %n, i64 %n, i1 true)\n"
    proof = Proof(alone, [lambda _, __: Invariant(invariant, z3.IntVal(1))], "")
    world = World(proof, lambda _: None, slot_in_one)
    with patch("prove.model.counterexample.describe", return_value=""):
        passed, report = verdict(f"{text}{body}\nret i8 1", proof, world)
    assert passed != bool(report)
    return report


class Refusals(unittest.TestCase):
    def test_a_sound_program_is_not_refused(self) -> None:
        self.assertEqual(refusal("%z = call ptr @zero()\n%x = load double, ptr %z"), "")

    def test_an_unknown_instruction_or_flag(self) -> None:
        for line in ["srem i64 %n, 3", "add nsw i64 %n, 1", "call i64 @llvm.ctpop.i64(i64 %n)"]:
            self.assertIn("unknown instruction", refusal(f"%x = {line}"))

    def test_a_read_outside_an_array(self) -> None:
        place = "%z = call ptr @zero()\n%p = getelementptr [8 x i8], ptr %z, i64 %n\n"
        self.assertIn("reads inside", refusal(f"{place}%x = load double, ptr %p"))

    def test_a_loop_that_never_ends(self) -> None:
        loop = "br label %a\na:\n%go = call i1 @any()\nbr i1 %go, label %b, label %c\n"
        loop += "b:\nbr label %a\nc:"
        self.assertIn("a loop ends", refusal(loop))
        self.assertIn("an invariant at first", refusal(loop, z3.BoolVal(False)))

    def test_assumptions_that_contradict(self) -> None:
        self.assertIn("nothing reach", refusal("%x = call i1 @extent(i64 2, i64 1)"))

    def test_a_solver_that_gives_up(self) -> None:
        with patch("z3.Solver.check", return_value=z3.unknown):
            self.assertIn("gave up", refusal(""))

    def test_a_combinator_with_no_proof(self) -> None:
        existing, page = coverage.combinators(), coverage.PAGE.read_text()
        gaps = coverage.gaps(existing | {"zip::Zip"}, page)
        self.assertTrue(any("`zip::Zip` has no proof" in gap for gap in gaps))

"""The IR's `double` as an element of any semiring.

Elements are integers, and their sum is the integers' sum: an equation between sums of unknowns
holds there only if it holds in every commutative monoid. All else is an unknown function, so
even the order of factors is checked.
"""

from dataclasses import dataclass

import z3

from prove.solver import Term

ZERO, ONE, TERMINAL = 0, 1, -1
_INT = z3.IntSort()
FUNCTION = z3.Function("function", _INT, _INT)
FUNCTION_OF_TWO = z3.Function("function_of_two", _INT, _INT, _INT)
OF_COORDINATE = z3.Function("of_coordinate", _INT, _INT)
TEST = z3.Function("test", _INT, _INT, z3.BoolSort())
_TIMES = z3.Function("times", _INT, _INT, _INT)


@dataclass(frozen=True, eq=False)
class Element:
    term: Term


def constant(value: float) -> Term:
    named = {0.0: ZERO, 1.0: ONE, float("inf"): TERMINAL}
    return z3.IntVal(named[value]) if value in named else z3.Int(f"constant {value}")


@dataclass(frozen=True)
class Semiring:
    annihilates: bool = False
    """Whether `0 * x = 0` may be used. Floats break it, so only proofs about totals do."""
    has_terminal: bool = False

    def plus(self, a: Term, b: Term) -> Term:
        if self.has_terminal:
            return z3.If(z3.Or(a == TERMINAL, b == TERMINAL), TERMINAL, a + b)
        return a + b

    def times(self, a: Term, b: Term) -> Term:
        product = z3.If(a == ONE, b, z3.If(b == ONE, a, _TIMES(a, b)))
        return z3.If(z3.Or(a == ZERO, b == ZERO), ZERO, product) if self.annihilates else product

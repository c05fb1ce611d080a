"""What every contender offers: its result for checking, and its least time in a short turn."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp

from inputs import Dense, Matrix

Result: TypeAlias = "Matrix | Dense | float"
T = TypeVar("T")

TURN_SECONDS = 0.15
LEAST_RUNS = 3
# Idle OpenMP threads spin for a while, and would take a core from the next contender.
REST_SECONDS = 0.02


class RaceError(Exception):
    """A contender failed, or gave another result than the rest."""


@dataclass(frozen=True)
class Contender:
    name: str
    result: Callable[[], Result]
    seconds: Callable[[], float]


def peer(name: str, run: Callable[[], T], read: Callable[[T], Result]) -> Contender:
    """Only `run` is timed. Reading what it returns is not, and neither is freeing that."""

    def seconds() -> float:
        least, runs, deadline = math.inf, 0, time.perf_counter() + TURN_SECONDS
        while runs < LEAST_RUNS or time.perf_counter() < deadline:
            start = time.perf_counter()
            output = run()
            least, runs = min(least, time.perf_counter() - start), runs + 1
            del output
        time.sleep(REST_SECONDS)
        return least

    return Contender(name, lambda: read(run()), seconds)


def agree(found: Result, expected: Result, tolerance: float) -> bool:
    """Sparse results must store the same entries in the same order."""
    if isinstance(found, sp.csr_array) and isinstance(expected, sp.csr_array):
        return (
            np.array_equal(found.indptr, expected.indptr)
            and np.array_equal(found.indices, expected.indices)
            and agree(found.data, expected.data, tolerance)
        )
    if isinstance(found, sp.csr_array) or isinstance(expected, sp.csr_array):
        return False
    left, right = np.ravel(found), np.ravel(expected)
    return left.shape == right.shape and np.allclose(left, right, rtol=tolerance, atol=0)


def require_success(status: int) -> None:
    if status != 0:
        raise RaceError(f"a library call returned the status {status}")

"""SciPy, which always uses one thread."""

from collections.abc import Callable

import numpy as np

from contender import Contender, peer
from inputs import Dense, Matrix


def times_dense(a: Matrix, x: Dense) -> Contender:
    return peer("SciPy", lambda: a @ x, np.asarray)


def sparse(operation: Callable[[], Matrix]) -> Contender:
    """Sorting is timed, since every other contender's result is sorted."""

    def run() -> Matrix:
        result = operation()
        result.sort_indices()
        return result

    return peer("SciPy", run, lambda result: result)

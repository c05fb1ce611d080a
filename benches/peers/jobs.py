"""What the everyday and dense suites are made of: jobs, whose inputs are made when they run."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

import inputs
from contender import Contender, Result, peer
from inputs import Matrix
from with_einstream import Problem

Entry: TypeAlias = tuple[Problem, Sequence[Contender]]
Job: TypeAlias = Callable[[], Entry]


class Suite(dict[str, Job]):
    def job(self, name: str) -> Callable[[Job], Job]:
        """A decorator that adds a job."""
        return lambda job: self.setdefault(name, job)


@cache
def generated(name: str) -> Matrix:
    result = inputs.GENERATED[name]()
    assert isinstance(result, sp.csr_array)
    return result


def by_scipy(operation: Callable[[], Any], name: str = "SciPy") -> Contender:
    """Sorting a sparse result is timed, since einstream's are sorted."""

    def run() -> Any:
        result = operation()
        if hasattr(result, "sort_indices"):
            result.sort_indices()
        return result

    def read(result: Any) -> Result:
        if hasattr(result, "tocsr"):
            matrix: Matrix = sp.csr_array(result.tocsr())
            return matrix
        return np.asarray(result, np.float64)

    return peer(name, run, read)


def by_numpy(operation: Callable[[], Any]) -> Contender:
    return by_scipy(operation, "NumPy")


def refilled(a: Matrix, values: Any) -> Matrix:
    """The pattern of `a`, which is shared, with other values."""
    result: Matrix = sp.csr_array((values, a.indices, a.indptr), shape=a.shape)
    return result


def along_rows(a: Matrix, by_row: Any) -> Any:
    """For each entry, its row's value."""
    return np.repeat(by_row, np.diff(a.indptr))

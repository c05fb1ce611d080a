"""Sparse tensors whose modes must be put in another order, beside SciPy and a sort in C."""

import ctypes
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from contender import Contender, peer
from inputs import Cube, matrix, skewed
from jobs import Entry, Suite, by_scipy
from with_einstream import Problem
from with_loops import LOOPS

SUITE = Suite()
ENTRIES = 1_000_000


@cache
def cube(name: str) -> Cube:
    if name == "skewed":
        return skewed(ENTRIES)
    random = np.random.default_rng(0)
    return Cube.at(*(random.integers(extent, size=ENTRIES) for extent in (5000, 3000, 4000)))


def counting_sort(t: Cube, modes: list[int]) -> Contender:
    """It starts from a coordinate for each entry and mode, which are listed outside the clock."""
    columns = [np.asarray(t.coordinates()[mode], np.int32) for mode in modes]
    extents = np.array([t.shape[mode] for mode in modes], np.int64)
    # A stable sort leaves the last modes in order, if they were.
    keys = ctypes.c_int64(2 if modes[1] > modes[2] else 1)

    def run() -> Any:
        values, levels = np.empty(t.nnz), np.empty((5, t.nnz + 1), np.int32)
        arrays: list[Any] = [extents, *columns, t.fibres.data, levels, values]
        addresses = (array.ctypes.data_as(ctypes.c_void_p) for array in arrays)
        LOOPS.permute(ctypes.c_int64(t.nnz), keys, *addresses)
        return values

    return peer("C loop", run, np.asarray)


def unfolded(t: Cube, modes: list[int]) -> Contender:
    """SciPy has no CSF, so it makes CSR with the last two modes as one."""
    (i, j, k), (rows, columns, depth) = (
        [own[m] for m in modes] for own in (t.coordinates(), t.shape)
    )

    def run() -> Any:
        result: Any = sp.csr_array((t.fibres.data, (i, j * depth + k)), (rows, columns * depth))
        return result.data

    return by_scipy(run)


def permutation(name: str, modes: list[int]) -> Entry:
    t, format = cube(name), "ccc:" + ",".join(map(str, modes))
    problem = Problem("R(i,j,k) = T(i,j,k)", {"T": t}, format, ["--format=T=csf"])
    return problem, [counting_sort(t, modes), unfolded(t, modes)]


for name in ("uniform", "skewed"):
    for order in ("ikj", "jik", "jki", "kij", "kji"):
        modes = ["ijk".index(index) for index in order]
        SUITE[f"{name} tensor into the order {order}"] = partial(permutation, name, modes)


@SUITE.job("tensor times a sparse matrix, on its first mode")
def first_mode() -> Entry:
    t, random = cube("uniform"), np.random.default_rng(0)
    (rows, columns, depth), (i, j, k) = t.shape, t.coordinates()
    m = matrix(random.integers(200, size=2 * rows), np.arange(2 * rows) // 2, (200, rows))
    # SciPy is given the tensor unfolded.
    flat: Any = sp.csr_array((t.fibres.data, (i, j * depth + k)), (rows, columns * depth))

    def run() -> Any:
        result = m @ flat
        result.sort_indices()
        return result.data

    operands: dict[str, Any] = {"M": m, "T": t}
    problem = Problem("R(r,j,k) = M(r,i) * T(i,j,k)", operands, "csf", ["--format=T=csf"])
    return problem, [by_scipy(run)]

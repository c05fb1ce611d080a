"""SuiteSparse:GraphBLAS, through its C interface. Pending work is finished inside the clock."""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from suitesparse_graphblas import ffi, initialize, lib

from contender import Contender, peer, require_success
from inputs import Dense, Matrix, dense

initialize(memory_manager="c")
NONE = ffi.NULL
PLUS_TIMES = lib.GrB_PLUS_TIMES_SEMIRING_FP64
# Each semiring, its sum and its zero.
SEMIRINGS = {
    "plus-times": (PLUS_TIMES, lib.GrB_PLUS_FP64, 0.0),
    "min-plus": (lib.GrB_MIN_PLUS_SEMIRING_FP64, lib.GrB_MIN_FP64, math.inf),
}


class Handle:
    """A `GrB_Matrix`, freed with this object."""

    def __init__(self, shape: tuple[int, int], element: object = lib.GrB_FP64) -> None:
        self.shape, self.owner = shape, ffi.gc(ffi.new("GrB_Matrix *"), lib.GrB_Matrix_free)
        require_success(lib.GrB_Matrix_new(self.owner, element, *shape))
        self.raw = self.owner[0]

    def finished(self) -> "Handle":
        require_success(lib.GrB_Matrix_wait(self.raw, lib.GrB_MATERIALIZE))
        return self

    def copy(self) -> Matrix:
        count = ffi.new("GrB_Index *")
        require_success(lib.GrB_Matrix_nvals(count, self.raw))
        coordinates, values = np.empty((2, count[0]), np.int64), np.empty(count[0])
        arrays = *map(index_array, coordinates), ffi.from_buffer("double[]", values)
        require_success(lib.GrB_Matrix_extractTuples_FP64(*arrays, count, self.raw))
        return sp.csr_array((values, (coordinates[0], coordinates[1])), shape=self.shape)


def index_array(array: object) -> object:
    return ffi.from_buffer("GrB_Index[]", array)


def load(source: "Matrix | Dense") -> Handle:
    """A vector becomes one column. A dense input has no zeros, so GraphBLAS stores it as full."""
    if isinstance(source, np.ndarray):
        source = source.reshape(len(source), -1)
    entries = sp.coo_array(source)
    handle = Handle((entries.shape[0], entries.shape[1]))
    rows, columns = (index_array(axis.astype(np.int64)) for axis in entries.coords)
    tuples = rows, columns, ffi.from_buffer("double[]", entries.data), entries.nnz
    require_success(lib.GrB_Matrix_build_FP64(handle.raw, *tuples, lib.GrB_PLUS_FP64))
    return handle.finished()


def set_threads(threads: int) -> None:
    require_success(lib.GrB_Global_set_INT32(lib.GrB_GLOBAL, threads, lib.GxB_NTHREADS))


def times_dense(a: Matrix, x: Dense, semiring: str = "plus-times") -> Contender:
    """Resets a full output and adds to it: GraphBLAS is far slower at making a new one."""
    operations, plus, zero = SEMIRINGS[semiring]
    left, right, y = load(a), load(x), load(dense(a.shape[0], *x.shape[1:]))
    everywhere = lib.GrB_ALL, y.shape[0], lib.GrB_ALL, y.shape[1]

    def run() -> Handle:
        require_success(lib.GrB_Matrix_assign_FP64(y.raw, NONE, NONE, zero, *everywhere, NONE))
        require_success(lib.GrB_mxm(y.raw, NONE, plus, operations, left.raw, right.raw, NONE))
        return y.finished()

    return peer("GraphBLAS", run, lambda result: result.copy().toarray())


def binary(
    routine: Callable[..., int], operator: object, a: Matrix, b: Matrix, *, transpose: bool = False
) -> Contender:
    """A new matrix from `a` and `b`, or the transpose of `b`."""
    left = load(a)
    right = left if b is a else load(b)
    shape = a.shape[0], b.shape[0 if transpose else 1]
    descriptor = lib.GrB_DESC_T1 if transpose else NONE

    def run() -> Handle:
        c = Handle(shape)
        require_success(routine(c.raw, NONE, NONE, operator, left.raw, right.raw, descriptor))
        return c.finished()

    return peer("GraphBLAS", run, Handle.copy)


def add(a: Matrix, b: Matrix) -> Contender:
    return binary(lib.GrB_Matrix_eWiseAdd_BinaryOp, lib.GrB_PLUS_FP64, a, b)


def emul(a: Matrix, b: Matrix) -> Contender:
    return binary(lib.GrB_Matrix_eWiseMult_BinaryOp, lib.GrB_TIMES_FP64, a, b)


def multiply(a: Matrix, b: Matrix, *, transpose: bool = False) -> Contender:
    return binary(lib.GrB_mxm, PLUS_TIMES, a, b, transpose=transpose)


def sddmm(a: Matrix, u: Dense, w: Dense) -> Contender:
    mask, left, right = load(a), load(u), load(w)

    def run() -> Handle:
        c = Handle(a.shape)
        product = PLUS_TIMES, left.raw, right.raw, lib.GrB_DESC_ST1
        require_success(lib.GrB_mxm(c.raw, mask.raw, NONE, *product))
        scaling = lib.GrB_TIMES_FP64, c.raw, mask.raw, NONE
        require_success(lib.GrB_Matrix_eWiseMult_BinaryOp(c.raw, NONE, NONE, *scaling))
        return c.finished()

    return peer("GraphBLAS", run, Handle.copy)


def triangles(lower: Matrix, *, by_dots: bool) -> Contender:
    """Sums a masked square. Which of the two methods is faster depends on the graph."""
    edges = load(lower)
    descriptor = lib.GrB_DESC_ST1 if by_dots else lib.GrB_DESC_S

    def run() -> float:
        paths, total = Handle(lower.shape, lib.GrB_INT64), ffi.new("int64_t *")
        product = lib.GxB_PLUS_PAIR_INT64, edges.raw, edges.raw, descriptor
        require_success(lib.GrB_mxm(paths.raw, edges.raw, NONE, *product))
        plus = lib.GrB_PLUS_MONOID_INT64
        require_success(lib.GrB_Matrix_reduce_INT64(total, NONE, plus, paths.raw, NONE))
        return float(total[0])

    return peer("GraphBLAS dot" if by_dots else "GraphBLAS", run, float)

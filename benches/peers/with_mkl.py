"""Intel MKL's inspector-executor routines, from its wheel."""

import ctypes
import os
import sys
from ctypes import byref, c_double, c_int, c_void_p
from functools import partial
from pathlib import Path

from contender import Contender, peer, require_success
from inputs import Dense, Matrix, dense
from with_native import CMatrix, c_argument, c_matrix

# One OpenMP runtime serves MKL and the C loops, and MKL uses the threads that it is given.
os.environ.update(MKL_THREADING_LAYER="GNU", MKL_DYNAMIC="FALSE")
MKL = ctypes.CDLL(str(next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))))

# From mkl_spblas.h.
INDEX_BASE_ZERO = 0
NON_TRANSPOSE = 10
ROW_MAJOR = 101
EXPECTED_CALLS = 100_000


class Description(ctypes.Structure):
    _fields_ = (("type", c_int), ("fill_mode", c_int), ("diagonal", c_int))


GENERAL = Description(type=20, fill_mode=40, diagonal=50)


class Handle(c_void_p):
    """A `sparse_matrix_t`, destroyed with this object."""

    borrowed: CMatrix

    def __del__(self) -> None:
        MKL.mkl_sparse_destroy(self)

    def copy(self) -> Matrix:
        base, rows, columns, values = c_int(), c_int(), c_int(), ctypes.POINTER(c_double)()
        starts, ends, indices = (ctypes.POINTER(c_int)() for _ in range(3))
        fields = map(byref, (base, rows, columns, starts, ends, indices, values))
        require_success(MKL.mkl_sparse_d_export_csr(self, *fields))
        offsets = (c_int * (rows.value + 1))(0, *ends[: rows.value])
        return CMatrix(rows.value, columns.value, offsets, indices, values).copy()


def wrap(a: Matrix) -> Handle:
    handle = Handle()
    handle.borrowed = parts = c_matrix(a)
    ends = byref(parts.offsets.contents, ctypes.sizeof(c_int))
    arrays = parts.offsets, ends, parts.indices, parts.values
    require_success(MKL.mkl_sparse_d_create_csr(byref(handle), INDEX_BASE_ZERO, *a.shape, *arrays))
    return handle


def set_threads(threads: int) -> None:
    MKL.MKL_Set_Num_Threads(threads)


def times_dense(a: Matrix, x: Dense, *, tuned: bool) -> Contender:
    """If `tuned`, MKL first analyses the matrix and may copy it to another format, untimed."""
    handle, y = wrap(a), dense(a.shape[0], *x.shape[1:])
    head, beta = (NON_TRANSPOSE, c_double(1), handle, GENERAL), c_double(0)
    if x.ndim == 1:
        hint = partial(MKL.mkl_sparse_set_mv_hint, handle, NON_TRANSPOSE, GENERAL)
        run = partial(MKL.mkl_sparse_d_mv, *head, c_argument(x), beta, c_argument(y))
    else:
        width = x.shape[1]
        hint = partial(MKL.mkl_sparse_set_mm_hint, handle, NON_TRANSPOSE, GENERAL, ROW_MAJOR, width)
        operand, output = (c_argument(x), width, width), (c_argument(y), width)
        run = partial(MKL.mkl_sparse_d_mm, *head, ROW_MAJOR, *operand, beta, *output)
    if tuned:
        require_success(hint(EXPECTED_CALLS))
        require_success(MKL.mkl_sparse_optimize(handle))
    return peer("MKL tuned" if tuned else "MKL", run, lambda _: y)


def sorted_result(routine: str, *operands: object) -> Contender:
    function = MKL[routine]

    def run() -> Handle:
        result = Handle()
        require_success(function(NON_TRANSPOSE, *operands, byref(result)))
        require_success(MKL.mkl_sparse_order(result))
        return result

    return peer("MKL", run, Handle.copy)


def add(a: Matrix, b: Matrix) -> Contender:
    return sorted_result("mkl_sparse_d_add", wrap(a), c_double(1), wrap(b))


def multiply(a: Matrix, b: Matrix) -> Contender:
    return sorted_result("mkl_sparse_spmm", wrap(a), wrap(b))

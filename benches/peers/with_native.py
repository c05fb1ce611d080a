"""The C loops, sprs and faer, from the two libraries that `make race` builds."""

import ctypes
import weakref
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from contender import Contender, peer
from inputs import Dense, Matrix
from with_loops import BUILD, LOOPS

RUST = ctypes.CDLL(str(BUILD / "rust" / "release" / "librust_peers.so"))

Argument: TypeAlias = "Matrix | Dense | int"


class CMatrix(ctypes.Structure):
    """The `Matrix` of loops.c."""

    _fields_ = (
        ("rows", ctypes.c_int64),
        ("columns", ctypes.c_int64),
        ("offsets", ctypes.POINTER(ctypes.c_int32)),
        ("indices", ctypes.POINTER(ctypes.c_int32)),
        ("values", ctypes.POINTER(ctypes.c_double)),
    )

    def copy(self) -> Matrix:
        offsets = np.ctypeslib.as_array(self.offsets, (self.rows + 1,))
        if offsets[-1] == 0:
            return sp.csr_array((self.rows, self.columns), dtype=np.float64)
        indices = np.ctypeslib.as_array(self.indices, (offsets[-1],))
        values = np.ctypeslib.as_array(self.values, (offsets[-1],))
        return sp.csr_array((values, indices, offsets), shape=(self.rows, self.columns), copy=True)


def c_matrix(a: Matrix) -> CMatrix:
    """Shares the arrays, and keeps them alive. ctypes refuses indices of another width."""
    share = np.ctypeslib.as_ctypes
    return CMatrix(*a.shape, share(a.indptr), share(a.indices), share(a.data))


def c_argument(argument: Argument) -> object:
    if isinstance(argument, int):
        return ctypes.c_int64(argument)
    if isinstance(argument, np.ndarray):
        return argument.ctypes.data_as(ctypes.c_void_p)
    return ctypes.byref(c_matrix(argument))


def set_threads(threads: int) -> None:
    LOOPS.omp_set_num_threads(threads)


def in_place(
    name: str, function: Callable[..., object], *arguments: Argument, out: "Matrix | Dense"
) -> Contender:
    """A function that overwrites its last argument, which is allocated outside the clock."""
    run = partial(function, *map(c_argument, (*arguments, out)))
    return peer(name, run, lambda _: out if isinstance(out, np.ndarray) else c_matrix(out).copy())


def loop(kernel: str, *arguments: Argument, out: "Matrix | Dense") -> Contender:
    return in_place("C loop", LOOPS[kernel], *arguments, out=out)


def sprs_spmv(a: Matrix, x: Dense, y: Dense) -> Contender:
    return in_place("sprs", RUST.sprs_spmv, a, x, out=y)


def rust(library: str, operation: str, *arguments: Argument) -> Contender:
    """An operation of sprs or faer that returns a new sparse matrix."""
    function = RUST[f"{library}_{operation}"]
    function.restype = ctypes.c_void_p
    call = partial(function, *map(c_argument, arguments))

    def run() -> CMatrix:
        address = call()
        result = CMatrix.from_address(address)
        weakref.finalize(result, RUST.release, ctypes.c_void_p(address))
        return result

    return peer(library, run, CMatrix.copy)

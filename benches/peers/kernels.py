"""The fourteen kernels: for each, einstream's expression and the peers that have a call for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

import with_graphblas as graphblas
import with_mkl as mkl
import with_native as native
import with_scipy as scipy
from contender import Contender
from inputs import Cube, Dense, Matrix, dense, half_shared, matrix, values
from with_einstream import Problem

Heat: TypeAlias = tuple[Problem, list[Contender]]

RANK = 32
MOST_MULTIPLICATIONS = 10**8


class UnsuitableError(Exception):
    """A kernel does not apply to an input."""


def set_threads(threads: int) -> None:
    for library in (graphblas, mkl, native):
        library.set_threads(threads)


def require_square(a: Matrix) -> None:
    if a.shape[0] != a.shape[1]:
        raise UnsuitableError("not square")


def require_modest_product(a: Matrix, b: Matrix) -> None:
    if np.diff(b.indptr)[a.indices].sum() > MOST_MULTIPLICATIONS:
        raise UnsuitableError(f"over {MOST_MULTIPLICATIONS:,} multiplications")


def times_dense(a: Matrix, x: Dense) -> list[Contender]:
    if x.ndim == 1:
        own = [native.loop("spmv", a, x, out=dense(a.shape[0]))]
        own.append(native.sprs_spmv(a, x, dense(a.shape[0])))
    else:
        own = [native.loop("spmm", a, x, RANK, out=dense(a.shape[0], RANK))]
    both_mkl = [mkl.times_dense(a, x, tuned=tuned) for tuned in (False, True)]
    return [scipy.times_dense(a, x), graphblas.times_dense(a, x), *both_mkl, *own]


def spmv(a: Matrix, _: int) -> Heat:
    x = dense(a.shape[1])
    return Problem("y(i) = A(i,j) * x(j)", {"A": a, "x": x}, "dense"), times_dense(a, x)


def minplus(a: Matrix, _: int) -> Heat:
    x = dense(a.shape[1])
    problem = Problem("y(i) = A(i,j) * x(j)", {"A": a, "x": x}, "dense", ["--semiring=min-plus"])
    loop = native.loop("minplus", a, x, np.array([np.inf]), out=dense(a.shape[0]))
    return problem, [graphblas.times_dense(a, x, "min-plus"), loop]


def spmm(a: Matrix, _: int) -> Heat:
    x = dense(a.shape[1], RANK)
    return Problem("Y(i,k) = A(i,j) * X(j,k)", {"A": a, "X": x}, "dense"), times_dense(a, x)


def sddmm(a: Matrix, _: int) -> Heat:
    u, w = dense(a.shape[0], RANK), dense(a.shape[1], RANK, seed=1)
    problem = Problem("C(i,j) = A(i,j) * U(i,k) * W(j,k)", {"A": a, "U": u, "W": w}, "csr")
    return problem, [graphblas.sddmm(a, u, w), native.loop("sddmm", a, u, w, RANK, out=a.copy())]


def sum_of(a: Matrix, b: Matrix) -> Heat:
    peers = [scipy.sparse(lambda: a + b), graphblas.add(a, b), mkl.add(a, b)]
    peers.append(native.rust("sprs", "add", a, b))
    return Problem("C(i,j) = A(i,j) + B(i,j)", {"A": a, "B": b}, "csr"), peers


def add(a: Matrix, _: int) -> Heat:
    return sum_of(a, half_shared(a))


def add_alike(a: Matrix, _: int) -> Heat:
    """Both matrices have one pattern, which is the easiest case for a merge."""
    b = a.copy()
    b.data = values(b.nnz, seed=1)
    return sum_of(a, b)


def emul(a: Matrix, _: int) -> Heat:
    b = half_shared(a)
    peers = [scipy.sparse(lambda: a * b), graphblas.emul(a, b)]
    peers.append(native.loop("emul", a, b, out=a.copy()))
    return Problem("C(i,j) = A(i,j) * B(i,j)", {"A": a, "B": b}, "csr"), peers


def mmul1(a: Matrix, threads: int) -> Heat:
    require_square(a)
    require_modest_product(a, a)
    peers = [scipy.sparse(lambda: a @ a), graphblas.multiply(a, a), mkl.multiply(a, a)]
    peers += [native.rust(library, "multiply", a, a, threads) for library in ("sprs", "faer")]
    return Problem("C(i,k) = A(i,j) * A(j,k)", {"A": a}, "csr"), peers


def mmul2(a: Matrix, _: int) -> Heat:
    require_modest_product(a, a.T.tocsr())
    peers = [scipy.sparse(lambda: a @ a.T), graphblas.multiply(a, a, transpose=True)]
    return Problem("C(i,j) = A(i,k) * A(j,k)", {"A": a}, "csr"), peers


def triangles(a: Matrix, _: int) -> Heat:
    require_square(a)
    edges = sp.coo_array(sp.tril(a + a.T, k=-1))
    lower = matrix(edges.row, edges.col, a.shape)
    lower.data.fill(1)
    problem = Problem("n = [L(i,j)] * [L(j,k)] * [L(i,k)]", {"L": lower}, None, ["--type=i64"])
    peers = [graphblas.triangles(lower, by_dots=by_dots) for by_dots in (False, True)]
    return problem, [*peers, native.loop("triangles", lower, out=dense(1))]


def ttv(t: Cube, _: int) -> Heat:
    v = dense(t.shape[2])
    return Problem("R(i,j) = T(i,j,k) * v(k)", {"T": t, "v": v}, "cc"), times_dense(t.fibres, v)


def ttm(t: Cube, _: int) -> Heat:
    m = dense(t.shape[2], RANK)
    problem = Problem("R(i,j,r) = T(i,j,k) * M(k,r)", {"T": t, "M": m}, "ccd")
    return problem, times_dense(t.fibres, m)


def mttkrp(t: Cube, _: int) -> Heat:
    out, b, c = (dense(extent, RANK, seed=mode) for mode, extent in enumerate(t.shape))
    problem = Problem("R(i,r) = T(i,j,k) * B(j,r) * C(k,r)", {"T": t, "B": b, "C": c}, "dense")
    return problem, [native.loop("mttkrp", t.slices, t.fibres, b, c, RANK, out=out)]


def inner3(t: Cube, _: int) -> Heat:
    """The second tensor has the same fibres, with every other entry moved within its fibre."""
    i, j, k = t.coordinates()
    k = k.copy()
    k[::2] = np.random.default_rng(0).permutation(k[::2])
    u = Cube.at(i, j, k)
    merge = native.loop("inner3", t.slices, t.fibres, u.slices, u.fibres, out=dense(1))
    return Problem("s = T(i,j,k) * U(i,j,k)", {"T": t, "U": u}, None), [merge]


@dataclass(frozen=True)
class Kernel:
    # Takes an input and the number of threads.
    heat: Callable[[Any, int], Heat]
    takes: type
    generated: tuple[str, ...]


MATRICES = "stencil", "grid", "uniform", "rmat", "small"
FACTORS = "stencil", "grid", "medium", "small"
KERNELS = {
    kernel.heat.__name__: kernel
    for kernel in (
        Kernel(spmv, sp.csr_array, (*MATRICES, "large")),
        *(Kernel(heat, sp.csr_array, MATRICES) for heat in (minplus, spmm, sddmm)),
        *(Kernel(heat, sp.csr_array, MATRICES) for heat in (add, add_alike, emul)),
        *(Kernel(heat, sp.csr_array, FACTORS) for heat in (mmul1, mmul2)),
        Kernel(triangles, sp.csr_array, ("rmat",)),
        *(Kernel(heat, Cube, ("skewed",)) for heat in (ttv, ttm, mttkrp, inner3)),
    )
}

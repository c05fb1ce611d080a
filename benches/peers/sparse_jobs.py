"""Single statements in other shapes, layouts and widths than the kernels', beside SciPy."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from inputs import dense, half_shared, matrix, uniform
from jobs import Entry, Suite, along_rows, by_numpy, by_scipy, generated, refilled
from with_einstream import Problem

SUITE = Suite()


@SUITE.job("spmv of 27 by 51")
def tiny() -> Entry:
    random = np.random.default_rng(0)
    a, x = matrix(random.integers(27, size=106), random.integers(51, size=106), (27, 51)), dense(51)
    return Problem("y(i) = A(i,j) * x(j)", {"A": a, "x": x}, "dense"), [by_scipy(lambda: a @ x)]


@SUITE.job("vector times a grid")
def transposed() -> Entry:
    a = generated("grid")
    x = dense(a.shape[0])
    return Problem("y(j) = x(i) * A(i,j)", {"A": a, "x": x}, "dense"), [by_scipy(lambda: x @ a)]


@SUITE.job("scaling a grid on both sides")
def scaling() -> Entry:
    a = generated("grid")
    d = dense(a.shape[0])
    problem = Problem("C(i,j) = d(i) * A(i,j) * d(j)", {"A": a, "d": d}, "csr")
    return problem, [by_scipy(lambda: refilled(a, along_rows(a, d) * a.data * d[a.indices]))]


def spmm(width: int) -> Entry:
    a = generated("grid")
    x = dense(a.shape[1], width)
    problem = Problem("Y(i,k) = A(i,j) * X(j,k)", {"A": a, "X": x}, "dense")
    return problem, [by_scipy(lambda: a @ x)]


SUITE.update({f"grid times {width} columns": partial(spmm, width) for width in (3, 50, 100)})


@SUITE.job("spmm, 30% full")
def nearly_dense() -> Entry:
    rows, columns = np.nonzero(np.random.default_rng(0).random((2000, 2000)) < 0.3)
    a, x = matrix(rows, columns, (2000, 2000)), dense(2000, 256)
    filled = a.toarray()
    problem = Problem("Y(i,k) = A(i,j) * X(j,k)", {"A": a, "X": x}, "dense")
    return problem, [by_scipy(lambda: a @ x), by_numpy(lambda: filled @ x)]


@SUITE.job("CSR into CSC")
def to_columns() -> Entry:
    a = generated("uniform")
    return Problem("C(i,j) = A(i,j)", {"A": a}, "csc"), [by_scipy(a.tocsc)]


@SUITE.job("sum in CSC")
def sum_of_columns() -> Entry:
    a, b = generated("uniform").tocsc(), half_shared(generated("uniform")).tocsc()
    return Problem("C(i,j) = A(i,j) + B(i,j)", {"A": a, "B": b}, "csc"), [by_scipy(lambda: a + b)]


@SUITE.job("diagonal")
def diagonal() -> Entry:
    a = generated("uniform")
    return Problem("y(i) = A(i,i)", {"A": a}, "dense"), [by_scipy(a.diagonal)]


@SUITE.job("column slice as a predicate")
def slice_by_predicate() -> Entry:
    a = generated("uniform")
    problem = Problem("C(i,k) = A(i,j) * [j == k + 100]", {"A": a}, "csr", ["--dim=k=1000"])
    return problem, [by_scipy(lambda: a[:, 100:1100])]


@SUITE.job("max-plus with a complement")
def complement() -> Entry:
    a = generated("rmat")
    problem = Problem("y(i) = A(i,j) + [!A(i,j)]", {"A": a}, "dense", ["--semiring=max-plus"])
    return problem, [by_scipy(lambda: a.max(axis=1).toarray())]


@SUITE.job("prefix sum")
def prefix_sum() -> Entry:
    x = dense(100_000)
    problem = Problem("y(i) = x(j) * [j <= i]", {"x": x}, "dense", [f"--dim=i={len(x)}"])
    return problem, [by_numpy(x.cumsum)]


@SUITE.job("convolution as a predicate")
def convolution_by_predicate() -> Entry:
    x, w = dense(100_000), dense(15)
    valid = [f"--dim=i={len(x) - len(w) + 1}"]
    problem = Problem("y(i) = x(j) * w(k) * [j == i + k]", {"x": x, "w": w}, "dense", valid)
    return problem, [by_numpy(lambda: np.correlate(x, w))]


@SUITE.job("gradient of a graph convolution")
def gradient() -> Entry:
    a = generated("rmat")
    x, g, h = dense(a.shape[1], 64), dense(a.shape[0], 16), dense(a.shape[0], 16, seed=1) - 4
    text = "W(f,o) = A(i,j) * X(j,f) * G(i,o) * [H(i,o) > 0]"
    problem = Problem(text, {"A": a, "X": x, "G": g, "H": h}, "dense")
    return problem, [by_scipy(lambda: x.T @ (a.T @ np.where(h > 0, g, 0)))]


@SUITE.job("CSR with 1% of its rows in use")
def empty_rows() -> Entry:
    side = 2_000_000
    rows, columns = np.random.default_rng(0).integers(side, size=(2, side // 100))
    a = matrix(rows, columns, (side, side))
    problem = Problem("C(i,k) = A(i,j) * A(j,k) + A(i,k)", {"A": a}, "csr", ["--format=A=csr"])
    return problem, [by_scipy(lambda: a @ a + a)]


@SUITE.job("log-sum-exp along rows")
def log_sum_exp() -> Entry:
    a = generated("uniform")
    problem = Problem("y(i) = A(i,j)", {"A": a}, "dense", ["--semiring=log-sum-exp"])
    return problem, [by_numpy(lambda: np.log(np.add.reduceat(np.exp(a.data), a.indptr[:-1])))]


@SUITE.job("transpose times itself")
def gram() -> Entry:
    a = uniform(100_000, 6)
    problem = Problem("C(j,k) = A(i,j) * A(i,k)", {"A": a}, "csr")
    return problem, [by_scipy(lambda: sp.csr_array(a.T) @ a)]

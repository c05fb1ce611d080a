"""Programs with functions, reductions and subscripts, beside the same steps in SciPy and NumPy."""

from typing import Any

import numpy as np
import scipy.ndimage
import scipy.sparse as sp

from inputs import Integers, Matrix, dense, half_shared, uniform
from jobs import Entry, Suite, along_rows, by_numpy, by_scipy, generated, refilled
from with_einstream import Problem

SUITE = Suite()


def below(bound: int, count: int) -> Integers:
    return np.random.default_rng([bound, count]).integers(bound, size=count)


def shuffled(count: int) -> Integers:
    return np.random.default_rng(count).permutation(count)


def signed() -> Matrix:
    """No value is zero, which SciPy would drop."""
    return refilled(generated("uniform"), generated("uniform").data - 4.01)


def without_small(a: Any, least: float) -> Any:
    a.data *= a.data > least
    a.eliminate_zeros()
    return a


def row_softmax(a: Matrix, scores: Any) -> Matrix:
    lengths = np.diff(a.indptr)
    starts, lengths = a.indptr[:-1][lengths > 0], lengths[lengths > 0]
    weights = np.exp(scores - np.repeat(np.maximum.reduceat(scores, starts), lengths))
    return refilled(a, weights / np.repeat(np.add.reduceat(weights, starts), lengths))


@SUITE.job("logarithm of each row's shares")
def shares() -> Entry:
    a = generated("uniform")
    problem = Problem("t(i) = A(i,j); L(i,j) = log1p(1e4 * A(i,j) / t(i))", {"A": a}, "csr")
    return problem, [
        by_scipy(lambda: refilled(a, np.log1p(a.data * along_rows(a, 1e4 / a.sum(1)))))
    ]


@SUITE.job("squares above a threshold")
def squares() -> Entry:
    a = generated("uniform")
    problem = Problem("C(i,j) = A(i,j)^2 * [A(i,j)^2 > t]", {"A": a, "t": 16}, "csr")
    return problem, [by_scipy(lambda: without_small(a.power(2), 16))]


@SUITE.job("elementwise maximum")
def maximum() -> Entry:
    a, b = generated("uniform"), half_shared(generated("uniform"))
    problem = Problem("C(i,j) = max(A(i,j), B(i,j))", {"A": a, "B": b}, "csr")
    return problem, [by_scipy(lambda: a.maximum(b))]


@SUITE.job("elementwise comparison")
def comparison() -> Entry:
    a, b = generated("uniform"), half_shared(generated("uniform"))
    problem = Problem("C(i,j) = [A(i,j) > B(i,j)]", {"A": a, "B": b}, "csr")
    return problem, [by_scipy(lambda: (a > b).astype(np.float64))]


@SUITE.job("maximum of each row")
def row_maximum() -> Entry:
    a = signed()
    problem = Problem("y(i) = max(j, A(i,j))", {"A": a}, "dense")
    return problem, [by_scipy(lambda: a.max(axis=1).toarray())]


@SUITE.job("argmax of each row")
def row_argmax() -> Entry:
    a = generated("uniform")
    problem = Problem("y(i) = argmax(j, A(i,j))", {"A": a}, "dense")
    return problem, [by_scipy(lambda: a.argmax(axis=1))]


SOFTMAX = (
    "m(i) = max(j, S(i,j) where S(i,j)); E(i,j) = [S(i,j)] * exp(S(i,j) - m(i));"
    "P(i,j) = E(i,j) / sum(l, E(i,l))"
)


@SUITE.job("softmax of each row")
def softmax() -> Entry:
    s = generated("rmat")
    return Problem(SOFTMAX, {"S": s}, "csr"), [by_numpy(lambda: row_softmax(s, s.data))]


@SUITE.job("a layer of graph attention")
def attention() -> Entry:
    a = generated("rmat")
    h, u, v = dense(a.shape[0], 32) / 32, dense(32), dense(32, seed=1)
    text = (
        "p(i) = H(i,k) * u(k); q(j) = H(j,k) * v(k);"
        "S(i,j) = [A(i,j)] * max(p(i) - q(j), 0.2 * (p(i) - q(j)));"
        f"{SOFTMAX}; Y(i,k) = P(i,j) * H(j,k)"
    )

    def layer() -> Any:
        scores = along_rows(a, h @ u) - (h @ v)[a.indices]
        return row_softmax(a, np.maximum(scores, 0.2 * scores)) @ h

    return Problem(text, {"A": a, "H": h, "u": u, "v": v}, "dense"), [by_scipy(layer)]


@SUITE.job("similarities above a threshold")
def similar() -> Entry:
    a = generated("medium")
    text = "S(i,k) = A(i,j) * A(k,j); C(i,k) = S(i,k) * [S(i,k) > t]"
    problem = Problem(text, {"A": a, "t": 30}, "csr")
    return problem, [by_scipy(lambda: without_small(a @ a.T, 30))]


@SUITE.job("ten most similar rows")
def most_similar() -> Entry:
    # Without ties, any method keeps the same entries.
    a = refilled(generated("small"), np.random.default_rng(0).random(generated("small").nnz))

    def select() -> Any:
        s = a @ a.T
        # Every similarity is below this, so one key sorts by row and then by falling value.
        ranked = np.argsort(along_rows(s, np.arange(s.shape[0]) * 64.0) - s.data)
        s.data[ranked[np.arange(s.nnz) - along_rows(s, s.indptr[:-1]) >= 10]] = 0
        s.eliminate_zeros()
        return s

    text = "C(i,k) = topk(k, 10, sum(j, A(i,j) * A(k,j)))"
    return Problem(text, {"A": a}, "csr"), [by_scipy(select)]


@SUITE.job("assignment step of k-means")
def assignment() -> Entry:
    a = generated("uniform")
    c = dense(16, a.shape[1]) / 1024
    text = "n(c) = C(c,j)^2; y(i) = argmin(c, n(c) - 2 * sum(j, A(i,j) * C(c,j)))"
    problem = Problem(text, {"A": a, "C": c}, "dense")
    return problem, [by_scipy(lambda: np.argmin(np.square(c).sum(1) - 2 * (a @ c.T), axis=1))]


@SUITE.job("variance of each column")
def variance() -> Entry:
    a = generated("uniform")
    text = "m(j) = A(i,j) / n; v(j) = sum(i, (A(i,j) - m(j))^2) / n"
    problem = Problem(text, {"A": a, "n": a.shape[0]}, "dense")
    return problem, [by_scipy(lambda: a.power(2).mean(axis=0) - np.square(a.mean(axis=0)))]


@SUITE.job("range of rows")
def row_range() -> Entry:
    a = generated("uniform")
    problem = Problem("C(r,j) = A(r + 500, j)", {"A": a}, "csr", ["--dim=r=20000"])
    return problem, [by_scipy(lambda: a[500:20_500])]


@SUITE.job("range of columns")
def column_range() -> Entry:
    a = generated("uniform")
    problem = Problem("C(i,c) = A(i, c + 700)", {"A": a}, "csr", ["--dim=c=1000"])
    return problem, [by_scipy(lambda: a[:, 700:1700])]


@SUITE.job("even rows")
def even_rows() -> Entry:
    a = generated("uniform")
    return Problem("C(r,j) = A(2*r, j)", {"A": a}, "csr"), [by_scipy(lambda: a[::2])]


@SUITE.job("listed rows")
def listed_rows() -> Entry:
    a, p = generated("uniform"), shuffled(100_000)[:5000]
    return Problem("C(r,j) = A(p(r), j)", {"A": a, "p": p}, "csr"), [by_scipy(lambda: a[p])]


@SUITE.job("listed columns")
def listed_columns() -> Entry:
    a, p = generated("uniform"), shuffled(100_000)[:5000]
    return Problem("C(i,c) = A(i, p(c))", {"A": a, "p": p}, "csr"), [by_scipy(lambda: a[:, p])]


@SUITE.job("symmetric permutation")
def permutation() -> Entry:
    a, p = generated("uniform"), shuffled(100_000)
    problem = Problem("C(r,c) = A(p(r), p(c))", {"A": a, "p": p}, "csr")
    return problem, [by_scipy(lambda: a[p][:, p])]


@SUITE.job("rows summed by group")
def groups() -> Entry:
    a, g = generated("uniform"), below(20, 100_000)

    def total() -> Any:
        cells = along_rows(a, g * a.shape[1]) + a.indices
        return np.bincount(cells, a.data, 20 * a.shape[1])

    return Problem("S(g(i), j) = A(i,j)", {"A": a, "g": g}, "dense"), [by_numpy(total)]


@SUITE.job("assembly of quadrilaterals")
def assembly() -> Entry:
    mesh = np.arange(401**2).reshape(401, 401)
    n = np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], -1).reshape(-1, 4)
    e = dense(len(n), 4, 4)
    rows, columns = (np.broadcast_to(own, e.shape).ravel() for own in (n[:, :, None], n[:, None]))
    problem = Problem("K(n(e,a), n(e,b)) = E(e,a,b)", {"n": n, "E": e}, "csr")
    return problem, [by_scipy(lambda: sp.csr_array((e.ravel(), (rows, columns))))]


@SUITE.job("Kronecker product")
def kronecker() -> Entry:
    a = uniform(300, 6)
    problem = Problem("K(300*i + k, 300*j + l) = A(i,j) * A(k,l)", {"A": a}, "csr")
    return problem, [by_scipy(lambda: sp.kron(a, a, format="csr"))]


@SUITE.job("five-point Laplacian")
def laplacian() -> Entry:
    u = dense(1000, 1000)
    text = "V(i,j) = U(i-1,j) + U(i+1,j) + U(i,j-1) + U(i,j+1) - 4 * U(i,j)"
    peer = by_scipy(lambda: scipy.ndimage.laplace(u, mode="constant"))
    return Problem(text, {"U": u}, "dense"), [peer]


@SUITE.job("filter of 15 taps")
def filter_signal() -> Entry:
    x, w = dense(1_000_000), dense(15)
    problem = Problem("y(i) = x(i + k) * w(k)", {"x": x, "w": w}, "dense")
    return problem, [by_numpy(lambda: np.correlate(x, w))]


@SUITE.job("filter of 3 by 3")
def filter_image() -> Entry:
    u, w = dense(1000, 1000), dense(3, 3)
    problem = Problem("V(i,j) = U(i + k, j + l) * W(k,l)", {"U": u, "W": w}, "dense")
    return problem, [by_scipy(lambda: scipy.ndimage.correlate(u, w)[1:-1, 1:-1])]

"""Dense contractions, beside TBLIS and NumPy's einsum, which calls OpenBLAS."""

from functools import partial
from typing import Any

import numpy as np
import pytblis

from contender import Contender
from inputs import dense
from jobs import Suite, by_numpy, by_scipy
from with_einstream import Problem

SUITE = Suite()
# Room for any temporary that the best order of contraction needs.
MOST_ELEMENTS = 2**30


def contraction(
    subscripts: str, extents: dict[str, int], kind: str
) -> tuple[Problem, list[Contender]]:
    factors, _, result = subscripts.partition("->")
    modes = dict(zip("ABCDE", factors.split(","), strict=False))
    shapes = [[extents[index] for index in indices] for indices in modes.values()]
    arrays: list[Any] = [dense(*shape, seed=n, kind=kind) for n, shape in enumerate(shapes)]
    product = " * ".join(f"{name}({','.join(indices)})" for name, indices in modes.items())
    problem = Problem(
        f"R({','.join(result)}) = {product}",
        dict(zip(modes, arrays, strict=True)),
        "dense",
        [f"--type={kind}"],
    )
    # The peers' order is found outside the clock, and their results are row-major, as ours are.
    path, _ = np.einsum_path(subscripts, *arrays, optimize=("greedy", MOST_ELEMENTS))
    pytblis.set_num_threads(1)
    peers = [
        by_numpy(lambda: np.ascontiguousarray(np.einsum(subscripts, *arrays, optimize=path))),
        by_scipy(
            lambda: np.ascontiguousarray(pytblis.einsum(subscripts, *arrays, optimize=path)),
            "TBLIS",
        ),
    ]
    if subscripts in ("ij,jk->ik", "ij,j->i", "i,ij->j", "bij,bjk->bik"):
        peers.append(by_scipy(lambda: arrays[0] @ arrays[1], "NumPy's matmul"))
    return problem, peers


def add(name: str, subscripts: str, side: int, kind: str = "f64", **others: int) -> None:
    """Each index has the extent `side`, unless it is given another."""
    SUITE[name] = partial(contraction, subscripts, dict.fromkeys(subscripts, side) | others, kind)


for side in (64, 256, 768, 1500):
    add(f"product of side {side}", "ij,jk->ik", side)
add("f32 product of side 1024", "ij,jk->ik", 1024, "f32")
add("Gram matrix of 100,000 rows", "ki,kj->ij", 64, k=100_000)
add("product with a transpose", "ik,jk->ij", 1000, k=300)
add("matrix-vector product", "ij,j->i", 2000)
add("vector-matrix product", "i,ij->j", 2000)
add("100,000 products of side 3", "bij,bjk->bik", 3, b=100_000)
add("f32 queries times keys", "bhqd,bhkd->bhqk", 256, "f32", b=4, h=8, d=64)
add("matrix transpose", "ij->ji", 2000)
add("transpose of order 4", "abcd->dbca", 40)
add("order 4, adjacent modes summed", "abcd,cdef->abef", 30)
add("order 4, scattered modes summed", "aebf,dfce->abcd", 30)
add("order 3, outer modes summed", "ipx,iqx->pq", 100, i=40, x=2000)
add("four-index transform", "pi,qj,ijkl,rk,sl->pqrs", 30)
add("modes of extent 2 around a long one", "ac,abc->cb", 2, c=200_000)
add("two-qubit gate on 20 qubits", "abcdefghijklmnopqrst,cmuv->abudefghijklvnopqrst", 2)

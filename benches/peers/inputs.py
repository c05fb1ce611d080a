"""The inputs: seeded generators, and the patterns of real files.

Indices are sorted and have 32 bits. Values are always generated, and positive, so that nothing
cancels and every library keeps the same entries.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.io
import scipy.sparse as sp
from numpy.typing import NDArray

Dense: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Matrix: TypeAlias = "sp.csr_array[np.float64, tuple[int, int]]"

CACHE_LINE = 64


def values(count: int, seed: int = 0) -> Dense:
    """Eighths, which text files hold exactly in a few digits."""
    return np.random.default_rng([count, seed]).integers(1, 64, count) / 8.0


def dense(*shape: int, seed: int = 0, kind: str = "f64") -> Dense:
    """An array that starts on a cache line, where the peers are fastest."""
    element = np.dtype({"f32": np.float32, "f64": np.float64}[kind])
    size = element.itemsize * math.prod(shape)
    memory = np.empty(size + CACHE_LINE, np.uint8)
    array: Dense = memory[-memory.ctypes.data % CACHE_LINE :][:size].view(element)
    array[:] = values(array.size, seed)
    return array.reshape(shape)


def matrix(rows: Integers, columns: Integers, shape: tuple[int, int]) -> Matrix:
    coordinates = rows.astype(np.int32), columns.astype(np.int32)
    result = sp.csr_array((np.ones(len(rows)), coordinates), shape=shape)
    result.data = values(result.nnz)
    return result


def half_shared(a: Matrix) -> Matrix:
    """Shifts a random half of the entries along their row, so a merge cannot predict its steps.

    Where entries are adjacent, some land on others of `a`: a stencil shares two thirds.
    """
    entries = a.tocoo()
    shifts = np.random.default_rng(a.nnz).random(a.nnz) < 0.5
    return matrix(entries.row, (entries.col + shifts) % a.shape[1], a.shape)


@dataclass(frozen=True)
class Cube:
    """A tensor of order three, as two matrices."""

    # An entry for each (i, j) that has any k.
    slices: Matrix
    # A row for each entry of `slices`.
    fibres: Matrix

    @staticmethod
    def at(i: Integers, j: Integers, k: Integers) -> "Cube":
        rows, columns, depth = (int(mode.max()) + 1 for mode in (i, j, k))
        pairs, fibre = np.unique(i.astype(np.int64) * columns + j, return_inverse=True)
        slices = matrix(pairs // columns, pairs % columns, (rows, columns))
        return Cube(slices, matrix(fibre, k, (len(pairs), depth)))

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.slices.shape[0], self.slices.shape[1], self.fibres.shape[1]

    @property
    def nnz(self) -> int:
        return self.fibres.nnz

    def coordinates(self) -> tuple[Integers, Integers, Integers]:
        pairs, entries = self.slices.tocoo(), self.fibres.tocoo()
        return pairs.row[entries.row], pairs.col[entries.row], entries.col


def stencil(side: int) -> Matrix:
    """Joins each point of a cubic grid to itself and its 26 neighbours."""
    path = sp.csr_array(np.tri(side, k=1) - np.tri(side, k=-2))
    links = sp.coo_array(sp.kron(path, sp.kron(path, path, format="coo"), format="coo"))
    return matrix(links.row, links.col, (side**3, side**3))


def grid(side: int) -> Matrix:
    """Joins each point of a square grid to itself and its four neighbours, so rows are short."""
    points = np.arange(side**2).reshape(side, side)
    before = np.append(points[:-1], points[:, :-1])
    after = np.append(points[1:], points[:, 1:])
    rows, columns = (np.append(points, ends) for ends in ((before, after), (after, before)))
    return matrix(rows, columns, (side**2, side**2))


def uniform(side: int, degree: int) -> Matrix:
    columns = np.random.default_rng(side).integers(side, size=side * degree)
    return matrix(np.arange(side * degree) // degree, columns, (side, side))


def rmat(bits: int, degree: int) -> Matrix:
    """An undirected power-law graph without loops, with the quadrant odds of Graph500."""
    random, side = np.random.default_rng(bits), 2**bits
    quadrants = random.choice(4, (side * degree, bits), p=[0.57, 0.19, 0.19, 0.05])
    ends = np.stack([quadrants >> 1, quadrants & 1]) @ 2 ** np.arange(bits)
    ends = random.permutation(side)[ends[:, ends[0] != ends[1]]]
    return matrix(ends.ravel(), ends[::-1].ravel(), (side, side))


def skewed(entries: int) -> Cube:
    """Crowds the entries towards the origin, so slices and fibres vary widely in length."""
    random = np.random.default_rng(entries)
    modes = (2000, 4), (3000, 6), (5000, 2)
    return Cube.at(*((size * random.random(entries) ** power).astype(int) for size, power in modes))


def read_matrix(path: Path) -> Matrix:
    entries = sp.coo_array(sp.load_npz(path) if path.suffix == ".npz" else scipy.io.mmread(path))
    return matrix(entries.row, entries.col, (entries.shape[0], entries.shape[1]))


def read_cube(path: Path) -> Cube:
    table = np.loadtxt(path, ndmin=2)
    if table.shape[1] != 4:
        raise ValueError("a tensor must have three coordinates and a value on each line")
    return Cube.at(*(table[:, :3].T.astype(np.int64) - 1))


Source: TypeAlias = Callable[[], "Matrix | Cube"]

GENERATED: dict[str, Source] = {
    "stencil": partial(stencil, 48),
    "large": partial(stencil, 100),
    "grid": partial(grid, 600),
    "uniform": partial(uniform, 100_000, 16),
    "medium": partial(uniform, 30_000, 16),
    "small": partial(uniform, 5000, 12),
    "rmat": partial(rmat, 16, 16),
    "skewed": partial(skewed, 2_200_000),
}

READERS: dict[str, Callable[[Path], "Matrix | Cube"]] = {
    ".mtx": read_matrix,
    ".npz": read_matrix,
    ".tns": read_cube,
}


def files(folder: Path) -> Iterator[tuple[str, Source]]:
    """The name and reader of each matrix and tensor in a folder or below it."""
    for path in sorted(folder.rglob("*")):
        plain = Path(path.name.removesuffix(".gz"))
        if plain.suffix in READERS:
            yield plain.stem, partial(READERS[plain.suffix], path)

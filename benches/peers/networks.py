"""Sets the cost of einstream's contraction paths beside cotengra's, for equal search time.

Both minimise the same cost: a path's multiplications, plus 16 for each cell that it writes. Every
index has extent 2. einstream's time is that of the whole `explain` command.
"""

import argparse
import itertools
import json
import math
import random
import re
import subprocess
import time
from collections import Counter
from collections.abc import Iterator, Sequence

import cotengra

CELL = 16
# Each factor's indices.
Network = list[list[int]]


def of_edges(edges: Sequence[tuple[int, int]]) -> Network:
    """A tensor at each vertex, with an index for each of its edges."""
    factors: dict[int, list[int]] = {}
    for index, edge in enumerate(edges):
        for vertex in edge:
            factors.setdefault(vertex, []).append(index)
    return list(factors.values())


def lattice(*sides: int) -> Network:
    sites = {site: n for n, site in enumerate(itertools.product(*map(range, sides)))}
    edges = []
    for site, axis in itertools.product(sites, range(len(sides))):
        beside = tuple(x + (n == axis) for n, x in enumerate(site))
        if beside in sites:
            edges.append((sites[site], sites[beside]))
    return of_edges(edges)


def regular(degree: int, vertices: int) -> Network:
    choices, ends = random.Random(0), [*range(vertices)] * degree
    while True:
        choices.shuffle(ends)
        edges = [(min(pair), max(pair)) for pair in zip(ends[::2], ends[1::2], strict=True)]
        if len(set(edges)) == len(edges) and all(a != b for a, b in edges):
            return of_edges(edges)


def circuit(side: int, depth: int) -> Network:
    """One amplitude of a square of qubits, whose layers of two-qubit gates take four turns."""
    wires = {site: n for n, site in enumerate(itertools.product(range(side), repeat=2))}
    factors, fresh = [[wire] for wire in wires.values()], itertools.count(len(wires))
    for layer, a in itertools.product(range(depth), list(wires)):
        axis = layer % 2
        b = (a[0] + 1 - axis, a[1] + axis)
        if b in wires and (a[0] + a[1]) % 2 == layer // 2 % 2:
            before = [wires[a], wires[b]]
            wires[a], wires[b] = next(fresh), next(fresh)
            factors.append([*before, wires[a], wires[b]])
    return factors + [[wire] for wire in wires.values()]


def networks() -> Iterator[tuple[str, Network]]:
    yield "lattice 16 by 16", lattice(16, 16)
    yield "lattice 24 by 24", lattice(24, 24)
    yield "lattice 5 by 5 by 5", lattice(5, 5, 5)
    yield "3-regular, 150 vertices", regular(3, 150)
    yield "3-regular, 200 vertices", regular(3, 200)
    yield "4-regular, 80 vertices", regular(4, 80)
    yield "circuit, 25 qubits, 16 layers", circuit(5, 16)
    yield "circuit, 36 qubits, 12 layers", circuit(6, 12)


def cost(network: Network, path: Sequence[Sequence[int]]) -> int:
    tensors, total = [set(factor) for factor in network], 0
    holders = Counter(itertools.chain(*network))
    for step in path:
        taken = [tensors.pop(place) for place in sorted(step, reverse=True)]
        holders.subtract(itertools.chain(*taken))
        indices = set(itertools.chain(*taken))
        tensors.append({index for index in indices if holders[index]})
        holders.update(tensors[-1])
        total += (1 << len(indices)) + (CELL << len(tensors[-1]))
    return total


def ours(program: str, network: Network) -> tuple[int, float]:
    terms = (f"T{len(own)}({','.join(f'i{index}' for index in own)})" for own in network)
    shapes = (f"--shape=T{order}={'x'.join('2' * order)}" for order in set(map(len, network)))
    # With room for any tensor, nothing is sliced.
    command = [program, "explain", "z = " + "*".join(terms), *shapes, "--memory-limit=1000G"]
    start = time.perf_counter()
    plan = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds = time.perf_counter() - start
    (path,) = re.findall(r"path (.*)", plan)
    return cost(network, json.loads(path.replace("(", "[").replace(")", "]"))), seconds


def theirs(network: Network, seconds: float) -> tuple[int, float]:
    inputs = [[cotengra.get_symbol(index) for index in factor] for factor in network]
    optimizer = cotengra.HyperOptimizer(
        minimize=f"combo-{CELL}", max_time=seconds, max_repeats=10**6, parallel=False
    )
    start = time.perf_counter()
    tree = optimizer.search(inputs, [], dict.fromkeys(itertools.chain(*inputs), 2))
    return cost(network, tree.get_path()), time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", required=True, help="the einstream command")
    program = parser.parse_args().program
    # Its first search loads its libraries.
    theirs(lattice(6, 6), 0.5)
    print("| network | log₂ of our cost | seconds | of cotengra's | seconds | ratio |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, network in networks():
        own, seconds = ours(program, network)
        other, taken = theirs(network, seconds)
        figures = f"{math.log2(own):.1f} | {seconds:.2f} | {math.log2(other):.1f} | {taken:.2f}"
        print(f"| {name} | {figures} | {own / other:.2g} |", flush=True)


if __name__ == "__main__":
    main()

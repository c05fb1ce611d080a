"""einstream, through its command line, which times each evaluation itself.

That time covers looking up the kernel, any transposing, allocating the result and running. Reading
files and compiling are outside it.
"""

import json
import math
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from contender import LEAST_RUNS, TURN_SECONDS, Contender, RaceError, Result
from inputs import Cube, Dense, Integers, Matrix

Operand: TypeAlias = "Matrix | sp.csc_array[np.float64] | Dense | Integers | Cube | int"

MOST_RUNS = 5000


@dataclass(frozen=True)
class Problem:
    expression: str
    operands: Mapping[str, Operand]
    # The format of the last result, or None for a scalar.
    output: str | None
    options: Sequence[str] = ()


def save(operand: Operand, stem: Path) -> Path | int:
    """What binds the operand on the command line."""
    if isinstance(operand, int):
        return operand
    if isinstance(operand, Cube):
        columns = [*(mode + 1 for mode in operand.coordinates()), operand.fibres.data]
        np.savetxt(path := stem.with_suffix(".tns"), np.column_stack(columns), fmt="%.17g")
    elif isinstance(operand, np.ndarray):
        np.save(path := stem.with_suffix(".npy"), operand)
    else:
        sp.save_npz(path := stem.with_suffix(".npz"), operand, compressed=False)
    return path


class Command:
    """One problem, with its operands saved in a folder."""

    def __init__(self, program: Path, problem: Problem, threads: int, folder: Path) -> None:
        self.output, self.folder, self.runs = problem.output, folder, LEAST_RUNS
        self.compiling = math.inf
        self.words = [str(program), "eval", problem.expression, *problem.options]
        self.words += [f"{name}={save(x, folder / name)}" for name, x in problem.operands.items()]
        self.words += [f"--threads={threads}"]
        if problem.output:
            result = problem.expression.rpartition(";")[2].partition("(")[0].strip()
            self.words += [f"--format={result}={problem.output}"]

    def run(self, *words: str) -> str:
        process = subprocess.run([*self.words, *words], capture_output=True, text=True, check=False)
        if process.returncode != 0:
            raise RaceError(f"einstream ended with {process.returncode}: {process.stderr.strip()}")
        return process.stdout

    def written(self, name: str) -> Path:
        self.run("-o", str(self.folder / name))
        return self.folder / name

    def result(self) -> Result:
        match self.output:
            case None:
                return float(self.run())
            case "dense":
                return np.asarray(np.load(self.written("result.npy")), np.float64)
            case "csr" | "csc":
                # A matrix whose rows are nearly all empty is saved as COO.
                saved: Any = sp.load_npz(self.written("result.npz"))
                result: Matrix = sp.csr_array(saved)
                return result
            case _:
                # The peers give only the values of such a result, in storage order.
                return np.loadtxt(self.written("result.tns"), usecols=-1)

    def seconds(self) -> float:
        times = json.loads(self.run("--json", f"--repeat={self.runs}"))
        least = float(min(times["run_ms"])) / 1000
        self.compiling = min(self.compiling, times["compile_ms"] / 1000)
        self.runs = max(LEAST_RUNS, min(MOST_RUNS, round(TURN_SECONDS / least)))
        return least

    def contender(self) -> Contender:
        return Contender("einstream", self.result, self.seconds)

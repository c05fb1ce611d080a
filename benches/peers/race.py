"""Races einstream against MKL, GraphBLAS, SciPy, sprs, faer and C loops. Start it with `make race`.

All results are compared first. The contenders then take turns for several rounds, and each keeps
its least time. A ratio is the fastest peer's time over einstream's, so above one is a win.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import inputs
import report
from contender import RaceError
from heat import measure, positive
from inputs import Cube, Matrix, Source
from kernels import KERNELS, UnsuitableError, set_threads
from report import Outcome

# Below this, a peer's time is mostly that of calling it from Python.
LEAST_ENTRIES = 10_000


class Options(argparse.Namespace):
    program: Path
    kernels: list[str]
    inputs: list[str] | None
    data: Path | None
    threads: list[int]
    rounds: int
    prepare: bool
    table: Path | None


def parse_options() -> Options:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--program", type=Path, required=True, help="the einstream command to race")
    add("--kernels", nargs="+", choices=KERNELS, default=list(KERNELS), metavar="KERNEL")
    add("--inputs", nargs="+", metavar="NAME", help="only these; a file's name has no extension")
    add("--data", type=Path, help="a folder of .mtx, .npz and .tns files to race on as well")
    add("--threads", nargs="+", type=positive, default=[1], help="one or more thread counts")
    add("--rounds", type=positive, default=3)
    add("--prepare", action="store_true", help="prepare our first operand, outside the time")
    add("--table", type=Path, help="a Markdown file to add the results to")
    options = parser.parse_args(namespace=Options())
    for folder in (options.data, options.table and options.table.parent):
        if folder and not folder.is_dir():
            parser.error(f"{folder} is not a folder")
    return options


def entrants(options: Options) -> Iterator[tuple[str, Source, list[str]]]:
    """Each input's name and source, and the chosen kernels that may run on it."""
    for name, source in inputs.GENERATED.items():
        yield name, source, [each for each in options.kernels if name in KERNELS[each].generated]
    for name, source in inputs.files(options.data) if options.data else ():
        yield name, source, options.kernels


@dataclass
class Race:
    options: Options
    outcomes: list[Outcome] = field(default_factory=list)
    failures: int = 0

    def run(self) -> None:
        for name, source, kernels in entrants(self.options):
            if not kernels or (self.options.inputs and name not in self.options.inputs):
                continue
            try:
                operand = source()
                if operand.nnz < LEAST_ENTRIES:
                    raise ValueError(f"under {LEAST_ENTRIES:,} entries")
            except (OSError, ValueError) as error:
                print(f"{name}: skipped: {error}", flush=True)
                continue
            for kernel in kernels:
                if isinstance(operand, KERNELS[kernel].takes):
                    for threads in self.options.threads:
                        verdict = self.heat(kernel, name, operand, threads)
                        print(f"{kernel:9} {name:16} threads={threads} {verdict}", flush=True)

    def heat(self, kernel: str, name: str, operand: "Matrix | Cube", threads: int) -> str:
        try:
            set_threads(threads)
            problem, peers = KERNELS[kernel].heat(operand, threads)
            if self.options.prepare:
                prepared = f"--prepare={next(iter(problem.operands))}"
                problem = replace(problem, options=[*problem.options, prepared])
            program, rounds = self.options.program, self.options.rounds
            times = measure(program, problem, peers, threads=threads, rounds=rounds)
        except UnsuitableError as reason:
            return f"skipped: {reason}"
        except RaceError as error:
            self.failures += 1
            return f"FAILED: {error}"
        self.outcomes.append(Outcome(kernel, f"{kernel} on {name}", threads, times))
        return str(self.outcomes[-1])


def main() -> None:
    race = Race(parse_options())
    race.run()
    outcomes = sorted(race.outcomes, key=lambda outcome: list(KERNELS).index(outcome.group))
    report.finish("kernel", outcomes, race.options.table)
    if race.failures:
        sys.exit(f"Failed cases, which the means leave out: {race.failures}")
    if not race.outcomes:
        sys.exit("None of the chosen kernels runs on the chosen inputs.")


if __name__ == "__main__":
    main()

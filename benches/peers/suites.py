"""Races einstream on everyday and dense jobs, on one thread. Start it with `make race`.

The peers are SciPy, NumPy, TBLIS and a C loop. Results are compared and timed as in race.py.
"""

import argparse
import sys
from pathlib import Path

import dense_jobs
import program_jobs
import report
import sparse_jobs
import tensor_jobs
from contender import RaceError
from heat import measure, positive
from report import Outcome

SUITES = {
    "programs": program_jobs.SUITE,
    "sparse": sparse_jobs.SUITE,
    "tensors": tensor_jobs.SUITE,
    "dense": dense_jobs.SUITE,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--program", type=Path, required=True, help="the einstream command to race")
    add("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    add("--jobs", default="", help="only those with this in their name")
    add("--rounds", type=positive, default=3)
    add("--table", type=Path, help="a Markdown file to add the results to")
    options = parser.parse_args()

    outcomes, failures = [], 0
    for suite in options.suites:
        for name, job in SUITES[suite].items():
            if options.jobs not in name:
                continue
            try:
                times = measure(options.program, *job(), threads=1, rounds=options.rounds)
                outcomes.append(Outcome(suite, name, 1, times))
                verdict = str(outcomes[-1])
            except RaceError as error:
                failures, verdict = failures + 1, f"FAILED: {error}"
            print(f"{name:48} {verdict}", flush=True)
    report.finish("suite", outcomes, options.table)
    if failures:
        sys.exit(f"Failed jobs, which the means leave out: {failures}")
    if not outcomes:
        sys.exit("No job of the chosen suites has that in its name.")


if __name__ == "__main__":
    main()

"""Checks the programs in a folder, which `make prove` fills."""

import argparse
import multiprocessing
import sys
from pathlib import Path

from prove import coverage
from prove.check import Outcome, check, family
from prove.model import laws
from prove.proofs.table import ERRATA, PROOFS


def main() -> int:
    parser = argparse.ArgumentParser(prog="prove", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("only", nargs="*", help="check just the programs whose names start so")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.ll"), key=lambda path: -path.stat().st_size)
    chosen = [path for path in paths if path.name.startswith(tuple(arguments.only or [""]))]

    # A process for each program keeps the solver's search from depending on those before it.
    with multiprocessing.Pool(maxtasksperchild=1) as pool:
        outcomes = [announced(outcome) for outcome in pool.imap_unordered(check, chosen)]
    proved = [own for own in outcomes if own.passed and own.name not in ERRATA]
    claims = [claim for outcome in proved for claim in outcome.claims]
    gaps = [] if chosen else ["No program was found."]
    if not arguments.only:
        unused = (PROOFS | ERRATA).keys() - {family(path) for path in paths}
        gaps += [f"The proof `{name}` has no program." for name in sorted(unused)]
        gaps += [f"The law `{name}` is never proved." for name in sorted(laws.NAMES - set(claims))]
        gaps += coverage.gaps(coverage.combinators(), coverage.PAGE.read_text())

    failures = gaps + [f"{own.name} is not proved." for own in outcomes if not own.passed]
    refuted = sum(own.passed and own.name in ERRATA for own in outcomes)
    print(f"Proved {len(claims)} claims of {len(proved)} programs, and refuted {refuted} errata.")
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if failures else 0


def announced(outcome: Outcome) -> Outcome:
    if outcome.report:
        heading = "planted fault" if outcome.passed else "FAILED"
        print(f"{heading} {outcome.name}: {outcome.report}\n", flush=True)
    return outcome


if __name__ == "__main__":
    sys.exit(main())

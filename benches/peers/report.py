"""The race's results, as Markdown tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from heat import Times


@dataclass(frozen=True)
class Outcome:
    # Its kernel or suite.
    group: str
    case: str
    threads: int
    times: Times

    @property
    def fastest(self) -> str:
        return min(self.times.peers, key=self.times.peers.__getitem__)

    @property
    def ratio(self) -> float:
        return self.times.peers[self.fastest] / self.times.ours

    def __str__(self) -> str:
        ranking = sorted(
            [("einstream", self.times.ours), *self.times.peers.items()], key=lambda each: each[1]
        )
        listed = ", ".join(f"{name} {milliseconds(seconds)}" for name, seconds in ranking)
        return f"{self.ratio:5.2f}x  ms: {listed}; compiling {1000 * self.times.compiling:.0f}"


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.{3 if seconds > 1e-5 else 5}f}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def times(ratio: float) -> str:
    return f"{ratio:.2f}\N{MULTIPLICATION SIGN}"


def summary(title: str, outcomes: Sequence[Outcome]) -> str:
    """The fastest peer's time over ours, as a geometric mean over cases and then over groups."""
    ratios: dict[str, dict[int, list[float]]] = {}
    for outcome in outcomes:
        ratios.setdefault(outcome.group, {}).setdefault(outcome.threads, []).append(outcome.ratio)
    means = {
        group: {threads: geometric_mean(each) for threads, each in by_threads.items()}
        for group, by_threads in ratios.items()
    }
    counts = sorted({outcome.threads for outcome in outcomes})
    means["geometric mean"] = {
        threads: geometric_mean(row[threads] for row in means.values() if threads in row)
        for threads in counts
    }
    titles = [{1: "one thread", 2: "two threads"}.get(n, f"{n} threads") for n in counts]
    rows = [
        [group, *(times(row[threads]) if threads in row else "" for threads in counts)]
        for group, row in means.items()
    ]
    return table([title, *titles], rows)


def details(outcomes: Sequence[Outcome]) -> str:
    header = "case", "threads", "einstream, ms", "fastest peer", "its time, ms", "ratio"
    rows = [
        (
            outcome.case,
            str(outcome.threads),
            milliseconds(outcome.times.ours),
            outcome.fastest,
            milliseconds(outcome.times.peers[outcome.fastest]),
            times(outcome.ratio),
        )
        for outcome in outcomes
    ]
    return table(header, rows)


def finish(title: str, outcomes: Sequence[Outcome], path: Path | None) -> None:
    """Prints the means and every case that we lose, and adds all cases to a file."""
    if not outcomes:
        return
    print(f"\n{summary(title, outcomes)}")
    if losses := [outcome for outcome in outcomes if outcome.ratio < 1]:
        print(f"Slower than the fastest peer, in {len(losses)} of {len(outcomes)} cases:\n")
        print(details(losses))
    if path:
        with path.open("a", encoding="utf-8") as file:
            file.write(f"{summary(title, outcomes)}\n{details(outcomes)}\n")

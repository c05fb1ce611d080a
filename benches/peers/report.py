"""The race's results, as Markdown tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean


@dataclass(frozen=True)
class Outcome:
    kernel: str
    input: str
    threads: int
    ours: float
    # Each peer's seconds.
    peers: dict[str, float]

    @property
    def fastest(self) -> str:
        return min(self.peers, key=self.peers.__getitem__)

    @property
    def ratio(self) -> float:
        return self.peers[self.fastest] / self.ours


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def times(ratio: float) -> str:
    return f"{ratio:.2f}\N{MULTIPLICATION SIGN}"


def summary(outcomes: Sequence[Outcome]) -> str:
    """The fastest peer's time over ours, as a geometric mean over inputs and then over kernels."""
    ratios: dict[str, dict[int, list[float]]] = {}
    for outcome in outcomes:
        ratios.setdefault(outcome.kernel, {}).setdefault(outcome.threads, []).append(outcome.ratio)
    means = {
        kernel: {threads: geometric_mean(each) for threads, each in by_threads.items()}
        for kernel, by_threads in ratios.items()
    }
    counts = sorted({outcome.threads for outcome in outcomes})
    means["geometric mean"] = {
        threads: geometric_mean(row[threads] for row in means.values() if threads in row)
        for threads in counts
    }
    titles = [{1: "one thread", 2: "two threads"}.get(n, f"{n} threads") for n in counts]
    rows = [
        [kernel, *(times(row[threads]) if threads in row else "" for threads in counts)]
        for kernel, row in means.items()
    ]
    return table(["kernel", *titles], rows)


def details(outcomes: Sequence[Outcome]) -> str:
    header = "case", "threads", "einstream, ms", "fastest peer", "its time, ms", "ratio"
    rows = [
        (
            f"{outcome.kernel} on {outcome.input}",
            str(outcome.threads),
            f"{1000 * outcome.ours:.3f}",
            outcome.fastest,
            f"{1000 * outcome.peers[outcome.fastest]:.3f}",
            times(outcome.ratio),
        )
        for outcome in outcomes
    ]
    return table(header, rows)

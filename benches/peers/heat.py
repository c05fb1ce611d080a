"""One case of a race: its results are compared, and then its contenders take turns."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from contender import Contender, RaceError, agree
from with_einstream import Command, Problem


@dataclass(frozen=True)
class Times:
    """The least seconds of each."""

    ours: float
    compiling: float
    peers: dict[str, float]


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def measure(
    program: Path, problem: Problem, peers: Sequence[Contender], *, threads: int, rounds: int
) -> Times:
    with tempfile.TemporaryDirectory() as folder:
        command = Command(program, problem, threads, Path(folder))
        contenders, expected = [*peers, command.contender()], peers[0].result()
        tolerance = 1e-4 if "--type=f32" in problem.options else 1e-9
        for other in contenders[1:]:
            if not agree(other.result(), expected, tolerance):
                raise RaceError(f"{other.name} disagrees with {peers[0].name}")
        turns = [[each.seconds() for each in contenders] for _ in range(rounds)]
    least = {each.name: min(turn[n] for turn in turns) for n, each in enumerate(contenders)}
    return Times(least.pop("einstream"), command.compiling, least)

"""Draws the race's table as an SVG bar chart. It needs only the standard library.

It reads the first Markdown table that starts with a `kernel` column and has columns named for
threads, and draws the number in each cell of those.
"""

import argparse
import itertools
import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 720, 130, 50, 64, 30
BAR, GAP = 12, 10
COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
TITLE = "Speed of einstream relative to the fastest peer"


@dataclass(frozen=True)
class Table:
    series: list[str]
    # Each kernel's ratio in each series, where it has one.
    rows: dict[str, dict[int, float]]


def cells(line: str) -> list[str]:
    return [cell.strip(" *`") for cell in line.strip().strip("|").split("|")]


def read_table(markdown: str) -> Table | None:
    for _, lines in itertools.groupby(markdown.splitlines(), lambda line: line.startswith("|")):
        header, *body = map(cells, lines)
        columns = [n for n, title in enumerate(header) if "thread" in title]
        if header[0] != "kernel" or not columns:
            continue
        rows: dict[str, dict[int, float]] = {}
        for row in body[1:]:
            numbers = (re.match(r"\d+(\.\d+)?", row[n]) for n in columns if n < len(row))
            rows[row[0]] = {n: float(number[0]) for n, number in enumerate(numbers) if number}
        return Table([header[n] for n in columns], rows)
    return None


def text(x: float, y: float, content: str, anchor: str = "start", size: int = 13) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {place} font-size="{size}">{escape(content)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height}" fill="{colour}"/>'


def draw(table: Table) -> Iterator[str]:
    pitch = BAR * len(table.series) + GAP
    plot = pitch * len(table.rows)
    height = TOP + plot + BOTTOM
    most = math.ceil(max([1.0, *(ratio for row in table.rows.values() for ratio in row.values())]))
    scale = (WIDTH - LEFT - RIGHT) / most

    frame = f'width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}"'
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {frame} font-family="sans-serif" role="img">'
    yield f"<title>{TITLE}</title>"
    yield box(0, 0, WIDTH, height, "white")
    yield text(LEFT, 24, TITLE, size=16)
    for n, name in enumerate(table.series):
        yield box(LEFT + 120 * n, 38, BAR, BAR, COLOURS[n % len(COLOURS)])
        yield text(LEFT + 120 * n + BAR + 6, 49, name)
    for tick in sorted({1, *range(0, most + 1, math.ceil(most / 10))}):
        yield box(LEFT + tick * scale, TOP, 1, plot, "#dddddd")
        yield text(LEFT + tick * scale, TOP + plot + 18, f"{tick}\N{MULTIPLICATION SIGN}", "middle")
    for row, (kernel, ratios) in enumerate(table.rows.items()):
        yield text(LEFT - 8, TOP + (row + 0.5) * pitch + 4, kernel, "end")
        for n, ratio in ratios.items():
            y = TOP + row * pitch + GAP / 2 + n * BAR
            yield box(LEFT, y, ratio * scale, BAR - 1, COLOURS[n % len(COLOURS)])
            yield text(LEFT + max(ratio, 1) * scale + 5, y + BAR - 2, f"{ratio:.2f}", size=11)
    # Level with the fastest peer.
    yield box(LEFT + scale, TOP, 1, plot, "black")
    yield "</svg>"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("markdown", type=Path)
    parser.add_argument("svg", type=Path)
    options = parser.parse_args()
    try:
        table = read_table(options.markdown.read_text("utf-8"))
        if table is None:
            sys.exit(f"{options.markdown} has no table with a `kernel` column and one for threads")
        options.svg.write_text("".join(f"{element}\n" for element in draw(table)), "utf-8")
    except OSError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()

"""The order of a program's blocks, and its loops."""

from prove.translator.syntax import Program


def in_order(program: Program) -> list[str]:
    """Each block comes after those that lead to it, and a loop's body before its exit."""
    finished: list[str] = []
    seen: set[str] = set()

    def visit(block: str) -> None:
        if block not in seen:
            seen.add(block)
            for successor in reversed(program.blocks[block][-1].names):
                visit(successor)
            finished.append(block)

    visit(next(iter(program.blocks)))
    return finished[::-1]


def loops(program: Program) -> dict[str, list[str]]:
    """The blocks of each loop in order, by its first."""
    order = in_order(program)
    place = {block: n for n, block in enumerate(order)}
    return {
        successor: order[place[successor] : place[block] + 1]
        for block in order
        for successor in program.blocks[block][-1].names
        if place[successor] <= place[block]
    }

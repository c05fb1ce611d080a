"""Prints a state in which a claim fails, as streams that are as short as they can be."""

import itertools
from typing import Any

import z3

from prove.model.laws import END
from prove.model.scene import Entry, Scene
from prove.solver import Term, Unproved

EXTENTS = (2, 4, 8, 16)


def describe(scene: Scene) -> str:
    """The solver must hold that the claim fails."""
    for extent in EXTENTS:
        with scene.solver.scope():
            scene.solver.axiom(scene.window.extent <= extent)
            scene.spell_out(range(extent))
            for operand in scene.operands:
                operand.keep_small(extent)
            try:
                if text := _example(scene, [z3.IntVal(at) for at in range(extent)]):
                    return text
            except Unproved:
                break
    return f"{_example(scene, [scene.c])}\n  (none is small, so only coordinate c is shown)"


def _example(scene: Scene, coordinates: list[Term]) -> str | None:
    rows = {own.name: [own.entry(at) for at in coordinates] for own in scene.operands}
    result = [scene.stream(at) for at in coordinates]
    if (model := _plainest(scene, list(rows.values()))) is None:
        return None

    def show(term: Term) -> Any:
        value = model.eval(term, model_completion=True) if z3.is_expr(term) else term
        return value.as_long() if z3.is_int(value) else bool(value)

    def stream(row: list[Entry]) -> str:
        pairs = [(show(at), entry) for at, entry in zip(coordinates, row, strict=True)]
        kept = [(at, entry) for at, entry in pairs if at < show(scene.window.extent)]
        return ", ".join(f"{at}: {show(entry.value)}" for at, entry in kept if show(entry.has))

    window, places = scene.window, dict[str, str]()
    lines = [f"{name} = {{{stream(row)}}}" for name, row in rows.items()]
    span = f"{show(window.start)}..{show(window.end)}{'' if show(window.enabled) else ', disabled'}"
    lines.append(f"in {span}, the stream should be {{{stream(result)}}}; c = {show(scene.c)}")
    for moment, (terms, ghost) in (scene.history | {"then": ({}, scene.ghost)}).items():
        facts = [f"{name} {show(term)}".lower() for name, term in terms.items()]
        for own in scene.operands:
            if (place := own.position(ghost, show)) and place != places.get(own.name):
                places[own.name] = place
                facts.append(f"{own.name} is {place}")
        if facts:
            lines.append(f"{moment}: {', '.join(facts)}".replace(str(END), "END"))
    return "\n".join(f"  {line}" for line in lines)


def _plainest(scene: Scene, rows: list[list[Entry]]) -> Any:
    """A model that has as many as it can of the features that make one easy to read."""
    wishes = [scene.window.contains(scene.c), scene.stream(scene.c).has]
    moments = [ghost for _, ghost in scene.history.values()] + [scene.ghost]
    wishes += [own.is_plain(ghost) for ghost in moments for own in scene.operands]
    wishes += [terms["index"] < 16 for terms, _ in scene.history.values() if "index" in terms]
    wishes += [z3.Or([entry.has for entry in row]) for row in rows]
    wishes += [
        z3.And([e.value == 2 + n + 3 * k for n, e in enumerate(r)]) for k, r in enumerate(rows)
    ]
    for a, b in itertools.pairwise(rows):
        products = [(x.value, y.value) for x, y in zip(a, b, strict=True)]
        wishes.append(z3.And([scene.semiring.times(x, y) == x * y for x, y in products]))
    model, granted = scene.solver.example("an example"), list[Term]()
    for wish in wishes if model is not None else []:
        if (plainer := scene.solver.example("an example", [*granted, wish])) is not None:
            model, granted = plainer, [*granted, wish]
    return model

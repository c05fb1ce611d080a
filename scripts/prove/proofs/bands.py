"""Invariants of the loops over a prepared tensor's bands, and over the slices of each."""

import z3

from prove.model.slices import LISTED, SLICE, Bands
from prove.model.world import World
from prove.solver import ordered
from prove.translator.execute import Invariant, Loop


def _bands(world: World) -> Bands:
    bands = world.parties["bands"]
    assert isinstance(bands, Bands)
    return bands


def each_band(world: World, loop: Loop) -> Invariant:
    bands, (n,) = _bands(world), loop.now.numbers
    first, last = bands.bands
    bands.band(n)
    holds = z3.And(ordered(first, n, last), world.ghost["place"] == bands.start_of(n))
    return Invariant(holds, last - n)


def each_slice(world: World, loop: Loop) -> Invariant:
    assert loop.outer is not None
    bands, (n,), (place, coordinates, values) = (
        _bands(world),
        loop.outer.now.numbers,
        loop.now.numbers,
    )
    band = bands.band(n)
    bands.describe_slice(n, place)
    holds = z3.And(
        ordered(band["start"], place, band["end"]),
        z3.Implies(band["kind"] == LISTED, (band["end"] - place) % SLICE == 0),
        world.ghost["place"] == place,
        coordinates == bands.coordinates_at(place),
        values == bands.values_at(place),
    )
    return Invariant(holds, band["end"] - place)

"""The edits that open a tour to change. They leave it for `settle` to make valid."""

from graphstore.arrays import I32, U64
from graphstore.jit import inner
from workers.restock.instance import Instance
from workers.restock.search.tour import REMOVED, Tour, copy_visit
from workers.searching.rng import below

_LONGEST_STRING = 6


@inner
def remove_strings(instance: Instance, tour: Tour, stores: I32, count: int, stream: U64) -> None:
    """Remove about `count` visits, in runs around visits to the first of `stores`."""
    size = tour.size[0]
    for store in stores:
        if count <= 0:
            return
        found, seen = 0, 0
        for at in range(size):
            if tour.site[at] == store:
                seen += 1
                found = at if below(stream, seen) == 0 else found
        if not seen:
            continue
        length = 1 + below(stream, min(count, _LONGEST_STRING))
        first = found - below(stream, length)
        for at in range(max(first, 0), min(first + length, size)):
            if tour.site[at] < instance.first_start:
                tour.site[at] = REMOVED
        count -= length


@inner
def _trip_boundary(instance: Instance, tour: Tour, at: int) -> int:
    """The first warehouse or end from `at` on."""
    while instance.warehouses <= tour.site[at] < instance.first_end:
        at += 1
    return at


@inner
def move_trips(instance: Instance, source: Tour, target: Tour, stream: U64) -> None:
    """In `target`, a copy of `source`, move a few consecutive trips to another place or truck."""
    size = source.size[0]
    first = last = _trip_boundary(instance, source, below(stream, size))
    for _ in range(1 + below(stream, 3)):
        if source.site[last] < instance.first_end:
            last = _trip_boundary(instance, source, last + 1)
    place = _trip_boundary(instance, source, below(stream, size))
    low, middle, high = (place, first, last) if place < first else (first, last, max(place, last))
    for at in range(low, high):
        copy_visit(source, at, target, at + high - middle if at < middle else at - middle + low)

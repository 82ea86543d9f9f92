"""The matrices last asked for. One is good until its weights change."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

from graphstore.routing.matrices.frozen import Locations
from graphstore.routing.router import Router

Arrays = TypeVar("Arrays", bound=tuple[NDArray[Any], ...])

_MAX_BYTES = 400 * 2**20
_MAX_ENTRIES = 32

_kept: dict[tuple[Router, int, Hashable], tuple[NDArray[Any], ...]] = {}  # the last used comes last


def cached(
    router: Router,
    locations: list[Locations],
    detail: Hashable,
    compute: Callable[[], Arrays],
    rough: Callable[[], bool] = lambda: False,
) -> Arrays:
    """The arrays are shared, and so read-only. They are not kept if they were made `rough`."""
    places = tuple(tuple(map(tuple, group)) for group in locations)
    key = (router, router.weights.changes, (places, detail))
    for stale in [old for old in _kept if old[0].weights.changes != old[1]]:
        del _kept[stale]
    known = _kept.pop(key, None)
    arrays = known or compute()
    for array in arrays:
        array.setflags(write=False)
    if known or not rough():
        _kept[key] = arrays
    while len(_kept) > _MAX_ENTRIES or sum(a.nbytes for kept in _kept.values() for a in kept) > _MAX_BYTES:
        del _kept[next(iter(_kept))]
    return cast(Arrays, arrays)

"""One drive between two sites, on either kind of roads."""

from typing import NamedTuple


class Way(NamedTuple):
    """One drive. Its cost is infinite where there is no way."""

    cost: float
    distance_m: float
    duration_s: float
    path: list[str] | None = None
    polyline6: str | None = None

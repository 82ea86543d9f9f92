"""Who may not use an edge or a turn, and when."""

from collections.abc import Iterable
from typing import NamedTuple

from schemas.vehicles import VehicleClass

DAY_S = 86_400
WEEK_S = 7 * DAY_S
KINDS = ("car", "van", "truck")

Periods = tuple[tuple[int, int], ...]  # sorted, disjoint [start, end) in local seconds since Monday 00:00
ALWAYS: Periods = ((0, WEEK_S),)


class Ban(NamedTuple):
    """Bars the vehicles that meet all of its conditions. `Ban()` bars everyone, always."""

    kinds: tuple[str, ...] = KINDS
    periods: Periods = ALWAYS
    over_height_m: float = 0.0
    over_width_m: float = 0.0
    over_length_m: float = 0.0
    over_weight_t: float = 0.0
    hazardous_only: bool = False
    through_only: bool = False  # those who start or stop there may pass

    def applies_to(self, vehicle: VehicleClass) -> bool:
        return (
            vehicle.kind in self.kinds
            and vehicle.height_m > self.over_height_m
            and vehicle.width_m > self.over_width_m
            and vehicle.length_m > self.over_length_m
            and vehicle.weight_t > self.over_weight_t
            and (vehicle.hazardous or not self.hazardous_only)
        )


Rule = tuple[Ban, ...]


def merge_periods(periods: Iterable[tuple[int, int]]) -> Periods:
    """Sort and join periods. One that runs past Sunday midnight goes on from Monday."""
    pieces = []
    for start, end in periods:
        start, end = start % WEEK_S, start % WEEK_S + min(end - start, WEEK_S)
        pieces += [(start, min(end, WEEK_S)), (0, end - WEEK_S)]
    merged: list[tuple[int, int]] = []
    for start, end in sorted(piece for piece in pieces if piece[0] < piece[1]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return tuple(merged)


def other_times(periods: Periods) -> Periods:
    """The rest of the week."""
    bounds = [0, *(bound for period in periods for bound in period), WEEK_S]
    return tuple((start, end) for start, end in zip(bounds[::2], bounds[1::2], strict=True) if start < end)

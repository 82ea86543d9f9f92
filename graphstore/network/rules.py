"""Who may not use an edge or a turn, and when.

A ban is a conjunction: of kinds, weekly periods, *traits* of the vehicle, and *dates*. A trait is text such
as `weight_t>7.5`, `hazmat:water`, `below:euro6`, `fuel:diesel` or `avoid:tolls`. Dates are `opening_hours`
expressions that do not repeat weekly. Either is negated by a leading `!`.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple, cast

from schemas.vehicles import EmissionClass, VehicleClass

DAY_S = 86_400
WEEK_S = 7 * DAY_S
MOTORS = ("car", "van", "truck")
KINDS = (*MOTORS, "bike")

Periods = tuple[tuple[int, int], ...]  # sorted, disjoint [start, end) in local seconds since Monday 00:00
ALWAYS: Periods = ((0, WEEK_S),)


class Ban(NamedTuple):
    """Bars the vehicles that meet all of its conditions. `Ban()` bars everyone, always."""

    kinds: tuple[str, ...] = KINDS
    periods: Periods = ALWAYS
    traits: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    through_only: bool = False  # those who start or stop there may pass, and others with no other way
    private: bool = False  # only those who start or stop there may pass
    top_kmh: float = 0.0  # if set, it bars only speeds above this

    @property
    def closes(self) -> bool:
        return not (self.through_only or self.private or self.top_kmh)

    @property
    def is_timed(self) -> bool:
        return self.periods != ALWAYS or bool(self.dates)

    def applies_to(self, vehicle: VehicleClass) -> bool:
        return vehicle.kind in self.kinds and all(has_trait(vehicle, trait) for trait in self.traits)

    def within(self, other: "Ban") -> "Ban":
        """Narrowed to the times and traits that `other` covers. If nothing is left, it has no periods."""
        traits, dates = {*self.traits, *other.traits}, {*self.dates, *other.dates}
        is_void = any(_negated(term) in terms for terms in (traits, dates) for term in terms)
        periods = () if is_void else both(self.periods, other.periods)
        return self._replace(periods=periods, traits=tuple(sorted(traits)), dates=tuple(sorted(dates)))

    def outside(self, other: "Ban") -> Iterator["Ban"]:
        """What `within` leaves out, in pieces."""
        opposites = [
            Ban(periods=other_times(other.periods)),
            *(Ban(traits=(_negated(trait),)) for trait in other.traits),
            *(Ban(dates=(_negated(dates),)) for dates in other.dates),
        ]
        return (piece for piece in map(self.within, opposites) if piece.periods)


Rule = tuple[Ban, ...]


def over(size: str, limit: float) -> Ban:
    """Bars vehicles with more than `limit` of one of `schemas.vehicles.SIZES`."""
    return Ban(traits=(f"{size}>{limit:.10g}",))


def has_trait(vehicle: VehicleClass, trait: str) -> bool:
    if trait[0] == "!":
        return not has_trait(vehicle, trait[1:])
    size, is_size, limit = trait.partition(">")
    if is_size:
        return vehicle.size(size) > float(limit)
    subject, _, value = trait.partition(":")
    if subject == "hazmat":
        return vehicle.hazardous and _is_load(vehicle, value)
    if subject == "below":
        return vehicle.is_dirtier_than(cast(EmissionClass, value))
    if subject == "fuel":
        return value == ("electric" if vehicle.emission_class == "electric" else vehicle.fuel or "diesel")
    return value in vehicle.avoid


def _is_load(vehicle: VehicleClass, load: str) -> bool:
    """What is not said of a load is taken at its worst. A tunnel shut to code D is shut to B and C."""
    if load.isupper():
        return vehicle.tunnel_code is None or (vehicle.tunnel_code != "none" and vehicle.tunnel_code <= load)
    return not load or not vehicle.hazards or load in vehicle.hazards


def bars_motors(rule: Rule, counting_private: bool = False) -> bool:
    """Whether no car, van or truck may ever pass."""
    firm = (ban for ban in rule if ban.closes or (counting_private and ban.private))
    return {kind for ban in firm if not (ban.traits or ban.is_timed) for kind in ban.kinds} >= {*MOTORS}


def _negated(term: str) -> str:
    return term[1:] if term[0] == "!" else f"!{term}"


def merge_periods(periods: Iterable[tuple[int, int]], cycle_s: int = WEEK_S) -> Periods:
    """Sort and join periods. One that runs past the end of the cycle goes on from its start."""
    pieces = []
    for start, end in periods:
        start, end = start % cycle_s, start % cycle_s + min(end - start, cycle_s)
        pieces += [(start, min(end, cycle_s)), (0, end - cycle_s)]
    merged: list[tuple[int, int]] = []
    for start, end in sorted(piece for piece in pieces if piece[0] < piece[1]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return tuple(merged)


def other_times(periods: Periods, cycle_s: int = WEEK_S) -> Periods:
    """The rest of the cycle."""
    bounds = [0, *(bound for period in periods for bound in period), cycle_s]
    return tuple((start, end) for start, end in zip(bounds[::2], bounds[1::2], strict=True) if start < end)


@lru_cache(maxsize=256)
def both(periods: Periods, others: Periods, cycle_s: int = WEEK_S) -> Periods:
    either_not = other_times(periods, cycle_s) + other_times(others, cycle_s)
    return other_times(merge_periods(either_not, cycle_s), cycle_s)

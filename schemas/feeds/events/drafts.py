"""What the parsers share: a record's effect on traffic, and its way to becoming a RoadEvent."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from schemas.base import to_time
from schemas.errors import InputError
from schemas.feeds.events.places import positions
from schemas.feeds.events.schedules import Span
from schemas.feeds.parsed import Ignored
from schemas.limits import MAX_ID_CHARS, MAX_TEXT_CHARS
from schemas.messages.road_events import Location, RoadEvent
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.times import find_zone
from schemas.vehicles import VehicleFilter

# Feeds say what is on the road, rarely how long it takes to pass. These estimates multiply the travel time;
# speeds that the fleet measures there correct them.
MINOR, LANE_CLOSED, ALTERNATING, HEAVY, STANDSTILL = 1.2, 1.5, 2.0, 3.0, 6.0


MAX_FEED_PERIODS = 10_000_000


class TooManyPeriods(Exception):
    """The whole feed is refused, so this passes by the handling of one record's faults."""


class Effect(NamedTuple):
    """The fields of a RoadEvent that say what happens."""

    kind: str = "slowdown"
    factor: float | None = None
    speed_mps: float | None = None
    delay_s: float | None = None
    cost: float | None = None
    vehicles: tuple[VehicleFilter, ...] = ()


CLOSED = Effect("closure")
LOCAL_ACCESS_ONLY = Effect("cost", cost=1_800)  # turns through traffic away, and lets a delivery in


def slowdown(factor: float | None, speed_kmh: float | None = None, delay_s: float | None = None) -> Effect:
    """Raises Ignored if there is no measure at all."""
    if not (factor or speed_kmh or delay_s):
        raise Ignored("it does not slow traffic")
    speed_mps = round(max(speed_kmh / 3.6, 0.1), 3) if speed_kmh else None
    return Effect("slowdown", factor, speed_mps, delay_s or None)


def closed_over(limits: Iterable[tuple[str, float]]) -> list[VehicleFilter]:
    """The vehicles that each limit, such as `("height_m", 3.5)`, keeps out."""
    return [VehicleFilter.parse({f"over_{size}": round(value, 3)}) for size, value in limits if value > 0]


def seconds_of(*moments: datetime | None) -> tuple[float | None, float | None]:
    start, end = (moment.timestamp() if moment else None for moment in moments)
    return start, end


def _no_streets(name: str) -> list[int | str]:
    raise InputError("a street's name can be placed only with --network")


@dataclass
class Reading:
    """One reading of a feed: what it is called in messages, when it was read, and the user's options."""

    name: str
    now: float
    options: ReadOptions = DETECT
    ways_of_street: Callable[[str], list[int | str]] = _no_streets
    map_zone: str | None = None
    periods: int = 0  # of all its events so far

    def zone_at(self, location: Location) -> tzinfo:
        """The time zone of a schedule's hours: `--time-zone`, else the one that the road lies in."""
        if self.options.time_zone:
            return find_zone(self.options.time_zone)
        if not location.geometry:
            if not self.map_zone:
                raise InputError("its time zone is unknown; give --network or --time-zone")
            return find_zone(self.map_zone)
        from tzfpy import get_tz

        return find_zone(get_tz(*positions(location)[0][:2]) or "UTC")

    def event(
        self,
        event_id: str,
        effect: Effect,
        location: Location,
        within: tuple[float | None, float | None] = (None, None),
        periods: list[Span] | None = None,
        description: str = "",
    ) -> RoadEvent:
        """Feeds show the present, so the event's `time` is that of the reading."""
        if periods is not None and not periods:
            raise Ignored("its schedule has no hours to come")
        self.periods += len(periods or ())
        if self.periods > MAX_FEED_PERIODS:
            raise TooManyPeriods
        fields: dict[str, Any] = {
            "event_id": fitting_id(event_id),
            "time": to_time(self.now),
            "location": location,
            "starts_at": within[0] and to_time(within[0]),
            "ends_at": within[1] and to_time(within[1]),
            "periods": [
                {"starts_at": to_time(start), "ends_at": to_time(end)} for start, end in periods or ()
            ],
            "description": " ".join(description.split())[:MAX_TEXT_CHARS] or None,
        }
        return RoadEvent.parse(fields | effect._asdict())


def fitting_id(event_id: str) -> str:
    """Shorten an id that is over the limit, keeping it unique."""
    if len(event_id) <= MAX_ID_CHARS:
        return event_id
    return f"{event_id[: MAX_ID_CHARS - 17]}~{hashlib.sha256(event_id.encode()).hexdigest()[:16]}"

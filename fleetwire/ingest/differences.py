"""From what a feed shows now, and what was sent for it before, to the events that are to be sent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from graphstore.locating.events import locate
from graphstore.network.model import Network
from graphstore.network.summary import bounds
from schemas.base import to_time
from schemas.errors import InputError
from schemas.feeds.events.drafts import fitting_id
from schemas.feeds.events.places import positions
from schemas.feeds.parsed import Parsed
from schemas.messages.road_events import RoadEvent

_MARGIN_DEG = 0.001
_CLOCK_SLIP_S = 3_600


@dataclass
class Difference:
    """What one reading of a feed comes to."""

    changed: list[RoadEvent] = field(default_factory=list)
    ended: list[RoadEvent] = field(default_factory=list)
    unchanged: int = 0
    outside: int = 0  # of the map
    ignored: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class FeedMirror:
    """The events of one feed as they were last sent. Their ids start with the feed's name and a colon.

    With a network, events are placed here first; without one, the agents refuse those that fit no road.
    """

    def __init__(self, name: str, network: Network | None) -> None:
        self._name = name
        self.network = network
        self._sent: dict[str, RoadEvent] = {}
        self._refused: dict[str, str] = {}  # from a location's JSON to the reason, so as not to try it again
        self._bounds = bounds(network) if network else None

    def remember(self, events: Iterable[RoadEvent]) -> None:
        """Note events that Kafka has. Those of other feeds, and older ones, are passed over."""
        for event in events:
            last = self._sent.get(event.event_id)
            if event.event_id.startswith(f"{self._name}:") and (last is None or event.time >= last.time):
                self._sent[event.event_id] = event

    def compare(self, parsed: Parsed[RoadEvent], now: float) -> Difference:
        """An event that is in the feed but cannot be read or placed stays as it was last sent."""
        found = Difference(ignored=list(parsed.ignored), problems=list(parsed.problems))
        present = {self._own_id(event_id) for event_id in parsed.unreadable_ids}
        unreadable = tuple(f"{event_id}#" for event_id in present)  # a record may have given several events
        refused_before, self._refused = self._refused, {}
        for given in _distinct(parsed.messages):
            event_id = self._own_id(given.event_id)
            event = given.model_copy(
                update={"event_id": event_id, "source": self._name, "time": self._after(event_id, now)}
            )
            last = self._sent.get(event_id)
            if _has_ended(event, now):
                found.ignored.append(f"event {given.event_id}: it has ended")
                continue
            if last and last.model_copy(update={"time": event.time}) == event:
                found.unchanged += 1
            elif self._is_outside(event):
                found.outside += 1
                continue
            elif reason := self._refusal(event, refused_before):
                found.problems.append(f"event {given.event_id}: {reason}")
            else:
                found.changed.append(event)
            present.add(event_id)
        found.ended = [
            RoadEvent(event_id=event_id, time=self._after(event_id, now), kind="cleared", source=self._name)
            for event_id, last in self._sent.items()
            if last.kind != "cleared" and event_id not in present and not event_id.startswith(unreadable)
        ]
        self._forget_ended(now)
        return found

    def _forget_ended(self, now: float) -> None:
        for event_id, last in list(self._sent.items()):
            if last.kind == "cleared" and last.time < to_time(now - _CLOCK_SLIP_S):
                del self._sent[event_id]

    def _own_id(self, event_id: str) -> str:
        return fitting_id(f"{self._name}:{event_id}")

    def _after(self, event_id: str, now: float) -> datetime:
        """The latest message for an event wins, so its time must rise even if the clock steps back."""
        last = self._sent.get(event_id)
        return max(to_time(now), last.time + timedelta(milliseconds=1)) if last else to_time(now)

    def _is_outside(self, event: RoadEvent) -> bool:
        if not (self._bounds and event.location and event.location.geometry):
            return False
        west, south, east, north = self._bounds
        lons, lats = zip(*(position[:2] for position in positions(event.location)), strict=True)
        gap: float = max(west - max(lons), min(lons) - east, south - max(lats), min(lats) - north)
        return gap > _MARGIN_DEG

    def _refusal(self, event: RoadEvent, known: dict[str, str]) -> str | None:
        if self.network is None or event.location is None:
            return None
        key = event.location.model_dump_json()
        try:
            if key not in known:
                locate(self.network, event)
                return None
            self._refused[key] = known[key]
        except InputError as error:
            self._refused[key] = str(error)
        return self._refused[key]


def _distinct(events: list[RoadEvent]) -> list[RoadEvent]:
    """Some feeds give one id to each part of a closure. Those after the first get a number."""
    counts: dict[str, int] = {}
    distinct = []
    for event in events:
        count = counts[event.event_id] = counts.get(event.event_id, 0) + 1
        distinct.append(
            event if count == 1 else event.model_copy(update={"event_id": f"{event.event_id}#{count}"})
        )
    return distinct


def _has_ended(event: RoadEvent, now: float) -> bool:
    return min(event.ends_at.timestamp() if event.ends_at else math.inf, event.periods.last_end) <= now

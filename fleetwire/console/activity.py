"""What has happened lately, as the topics tell it. Everything here is bounded."""

import base64
from bisect import insort
from collections import OrderedDict, deque
from typing import Any, NamedTuple

import numpy as np
import orjson

from schemas.messages.dead_letters import DeadLetter
from schemas.messages.etas import Etas
from schemas.messages.plans import PlanUpdate
from schemas.topics import Topic
from streams.bus.records import Record
from streams.vehicles.reader import VehicleView

Json = dict[str, Any]

LISTED = 100
WINDOW_S = 600

_MAX_VEHICLES = 20_000
_MAX_EVENTS = 10_000
_EARLIER_SENDS = 3
_PREVIEW_BYTES = 600
_NOT_REROUTES = {"new_trip", "arrived", "cancelled"}
_CAUSED_BY_EVENTS = {"closure", "slowdown", "cost"}
_OF_AN_UPDATE = {
    "plan_id",
    "sequence",
    "time",
    "kind",
    "detail",
    "orders_done",
    "orders_open",
    "orders_failed",
}
_LISTED_FIELDS = (
    "vehicle_id",
    "trip_id",
    "revision",
    "status",
    "reason",
    "detail",
    "event_ids",
    "time",
    "eta",
    "old_route_eta",
)


class Route(NamedTuple):
    revision: int
    polyline6: str


class Change(NamedTuple):
    """A reroute beside the route that it replaced, if that was seen."""

    published_at: float
    summary: Json
    before: str
    after: str


class Activity:
    """The topics may be read in any order relative to each other."""

    TOPICS = (
        Topic.ROAD_EVENTS,
        Topic.REROUTES,
        Topic.ALERTS,
        Topic.ETAS,
        Topic.PLAN_UPDATES,
        Topic.DEAD_LETTERS,
    )

    def __init__(self) -> None:
        self.changes: list[Change] = []  # oldest first
        self.late: dict[str, list[Json]] = {}  # by vehicle
        self.to_check: set[str] = set()  # vehicles whose late stops may have changed
        self.plans: OrderedDict[str, Json] = OrderedDict()  # each one's last update, deliveries aside
        self.dead_letters: OrderedDict[str, Json] = OrderedDict()
        self._routes: OrderedDict[str, Route] = OrderedDict()
        self._event_sent_at: OrderedDict[str, list[float]] = OrderedDict()  # an event may be sent again
        self._reroutes: deque[tuple[float, list[str]]] = deque(maxlen=100_000)  # when, and for which events

    def take(self, topic: Topic, record: Record) -> None:
        """Raises ValueError, LookupError or TypeError for a record that is not what its topic holds."""
        key, value = (record.key or b"").decode(), record.value or b""
        of_vehicle = topic in (Topic.REROUTES, Topic.ETAS)
        if topic is Topic.ALERTS or (of_vehicle and (key in self.late or b'"blocked"' in value)):
            self.to_check.add(key)
        if topic is Topic.REROUTES:
            self._take_route(orjson.loads(value), record.timestamp / 1000)
        elif topic is Topic.ROAD_EVENTS:
            event = orjson.loads(value)
            if event["kind"] != "cleared":
                earlier = self._event_sent_at.get(event_id := str(event["event_id"]), [])[-_EARLIER_SENDS:]
                _put(self._event_sent_at, event_id, [*earlier, record.timestamp / 1000], _MAX_EVENTS)
        elif topic is Topic.PLAN_UPDATES:
            self._take_update(PlanUpdate.decode(value))
        elif topic is Topic.DEAD_LETTERS and (letter := DeadLetter.decode(value)).part == 0:
            _put(self.dead_letters, letter.id, _summarize(letter), LISTED)

    def note_lateness(self, vehicle_id: str, view: VehicleView) -> None:
        """Replace a vehicle's late stops with those that its stored ETAs show."""
        self.late.pop(vehicle_id, None)
        if view.trip is None or view.etas is None:
            return
        stops = Etas.decode(view.etas).stops
        late = [s for s in stops if s.status == "blocked" or (s.status == "pending" and s.late_s)]
        if late:
            self.late[vehicle_id] = [stop.model_dump() | {"vehicle_id": vehicle_id} for stop in late]

    def reroute_figures(self, now: float) -> Json:
        """Over the last WINDOW_S: how many, and how long after their road event they were published."""
        while self._reroutes and self._reroutes[0][0] < now - WINDOW_S:
            self._reroutes.popleft()
        recent = [(at, events) for at, events in self._reroutes if at >= now - WINDOW_S]
        delays = []
        for published_at, events in recent[-1_000:]:
            sent = [at for event in events for at in self._event_sent_at.get(event, ()) if at <= published_at]
            if sent:
                delays.append(published_at - max(sent))
        median, slowest = np.percentile(delays, [50, 99]).tolist() if delays else (None, None)
        return {"count": len(recent), "p50_s": median, "p99_s": slowest}

    def _take_update(self, update: PlanUpdate) -> None:
        last = self.plans.get(update.plan_id, {"sequence": -1, "proposal": False})
        if update.change != "progress" and update.sequence > last["sequence"]:
            waits = last["proposal"] if update.kind == "amended" else update.kind == "proposed"
            _put(
                self.plans,
                update.plan_id,
                update.model_dump(include=_OF_AN_UPDATE) | {"proposal": waits},
                LISTED,
            )

    def _take_route(self, message: Json, published_at: float) -> None:
        route = Route(message["revision"], message.get("polyline6", ""))
        before = self._routes.get(message["vehicle_id"], Route(-1, ""))
        if route.revision <= before.revision:
            return
        _put(self._routes, message["vehicle_id"], route, _MAX_VEHICLES)
        if message["reason"] in _NOT_REROUTES:
            return
        caused = message["reason"] in _CAUSED_BY_EVENTS
        self._reroutes.append((published_at, message.get("event_ids", []) if caused else []))
        summary = {name: message.get(name) for name in _LISTED_FIELDS}
        change = Change(published_at, summary, before.polyline6, route.polyline6)
        insort(self.changes, change, key=lambda each: each.published_at)
        del self.changes[:-LISTED]


def _summarize(letter: DeadLetter) -> Json:
    """With the start of its key and value; an ellipsis marks a cut."""
    key, value = (base64.b64decode(part or "") for part in (letter.key_base64, letter.value_base64))
    starts = {
        name: part[:_PREVIEW_BYTES].decode(errors="replace") + "…" * (len(part) > _PREVIEW_BYTES)
        for name, part in (("key", key), ("value", value))
    }
    more = {"id": letter.id, "cut": len(value) > _PREVIEW_BYTES}
    return letter.model_dump(include={"topic", "time", "reason"}) | starts | more


def _put(newest_last: OrderedDict[str, Any], key: str, value: object, limit: int) -> None:
    newest_last[key] = value
    newest_last.move_to_end(key)
    if len(newest_last) > limit:
        newest_last.popitem(last=False)

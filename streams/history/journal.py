"""`fleet.journal`: stop events, alerts, plan updates and reroutes, copied into one order.

An order that moves to another vehicle changes partition, and `fleet.reroutes` forgets all but a vehicle's
last route. The journal has one partition and keeps everything for a week, so the history and each webhook
read it at their own pace, and can fall behind without losing or reordering anything.

A record's key is the topic that it came from. Its value is that topic's, but a reroute has no roads.
"""

from collections.abc import Iterable, Sequence

import orjson

from schemas.errors import InputError
from schemas.messages.alerts import Alert
from schemas.messages.plans import PlanUpdate
from schemas.messages.reroutes import Reroute
from schemas.messages.stops import StopEvent
from schemas.topics import Topic
from streams.bus.records import Batch, Outgoing, Record

Entry = StopEvent | Alert | PlanUpdate | Reroute

MODELS: dict[Topic, type[Entry]] = {
    Topic.PLAN_UPDATES: PlanUpdate,
    Topic.STOP_EVENTS: StopEvent,
    Topic.ALERTS: Alert,
    Topic.REROUTES: Reroute,
}
NO_CHANGE = ("new_trip", "continued", "arrived", "cancelled", "recovered")  # such routes are no reroutes

_RECEIVERS = "receivers"  # a header: the webhooks that were set when the record was written
_ROADS = ("nodes", "polyline6", "legs")
_NO_CHANGE_MARKS = [f'"reason":"{reason}"'.encode() for reason in NO_CHANGE]


def copy_batch(batch: Batch, receivers: Iterable[str]) -> list[Outgoing]:
    """The journal's records for a batch of the four topics, in the order in which Kafka took them."""
    headers = [(_RECEIVERS, " ".join(receivers).encode())]
    found = [(record, topic) for topic, _, records in batch for record in records]
    found.sort(key=lambda pair: pair[0].timestamp)
    values = (
        (topic, _slim(record.value) if topic == Topic.REROUTES else record.value) for record, topic in found
    )
    return [Outgoing(Topic.JOURNAL, topic.value, value, headers=headers) for topic, value in values if value]


def _slim(route: bytes | None) -> bytes | None:
    """A change of route without its roads. None for a trip's start and end, which are not even parsed."""
    if not route or any(mark in route for mark in _NO_CHANGE_MARKS):
        return None
    try:
        return orjson.dumps(
            {name: value for name, value in orjson.loads(route).items() if name not in _ROADS}
        )
    except (ValueError, AttributeError):
        return route  # the history makes a dead letter of it


def source_of(record: Record) -> Topic:
    """The topic that a journal record came from. Raises InputError."""
    name = (record.key or b"").decode(errors="replace")
    if name not in MODELS:
        raise InputError(f"the key must be one of {', '.join(MODELS)}")
    return Topic(name)


def decode(record: Record) -> Entry:
    """Raises InputError."""
    return MODELS[source_of(record)].decode(record.value)


def is_for(record: Record, receiver: str) -> bool:
    """A new receiver gets no backlog. A replayed dead letter has no header, and goes to every receiver."""
    named: Sequence[bytes] = [value for name, value in record.headers if name == _RECEIVERS]
    return not named or receiver.encode() in named[0].split()

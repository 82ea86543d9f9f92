"""Turns the records of the outgoing topics into the hub's events."""

import asyncio
import logging

import orjson

from fleetwire.gateway.hub import Event, Hub
from schemas.topics import Topic
from streams.bus.follower import Follower
from streams.bus.retrying import keep_trying

log = logging.getLogger(__name__)

EVENT_NAMES = {
    Topic.REROUTES: "route",
    Topic.ETAS: "etas",
    Topic.ALERTS: "alert",
    Topic.RESULTS: "result",
    Topic.PLAN_UPDATES: "plan-update",
    Topic.DEAD_LETTERS: "dead-letter",
}
_ORDER_FIELDS = {Topic.REROUTES: "revision", Topic.ETAS: "sequence", Topic.ALERTS: "sequence"}
_RECORDS_A_TURN = 50


def vehicle_event(topic: Topic, value: bytes) -> Event:
    """From a route, ETAs or an alert."""
    message = orjson.loads(value)
    vehicle_id = message["vehicle_id"]
    subject = (vehicle_id, message.get("stop_index"))
    return Event(EVENT_NAMES[topic], value, subject, int(message[_ORDER_FIELDS[topic]]), vehicle_id)


async def relay(follower: Follower, hub: Hub) -> None:
    """Runs until cancelled. A record that nobody listens for is not even parsed."""
    while True:
        for topic, partition, records in await keep_trying("following the topics", follower.poll):
            for index, record in enumerate(records):
                if index % _RECORDS_A_TURN == 0:
                    await asyncio.sleep(0)
                if not record.value or not record.key:
                    continue
                if topic not in _ORDER_FIELDS:
                    hub.publish(Event(EVENT_NAMES[topic], record.value, (partition, record.offset)))
                elif hub.has_audience(record.key.decode(errors="replace")):
                    try:
                        hub.publish(vehicle_event(topic, record.value))
                    except (ValueError, LookupError, TypeError):
                        log.warning("not our message", extra={"topic": record.topic, "offset": record.offset})

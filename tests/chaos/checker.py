"""Judges a run by the guarantees. It uses no code of the product, and sees only what a client can.

`sent` holds what clients were acknowledged, and `topics` what each topic holds, in order within each key.
"""

import base64
import json
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

from tests.chaos.orders import orders_miscounted, orders_planned_again, orders_without_one_outcome


@dataclass
class History:
    sent: dict[str, list[bytes]] = field(default_factory=lambda: defaultdict(list))
    faulty: set[bytes] = field(default_factory=set)  # the sent values that are wrong on purpose
    topics: dict[str, list[bytes]] = field(default_factory=lambda: defaultdict(list))
    rows: dict[str, tuple[str, int]] = field(default_factory=dict)  # in SQL: status and deliveries
    webhooks: list[tuple[str, dict]] = field(default_factory=list)  # id and body

    def sound(self, topic):
        return [json.loads(value) for value in dict.fromkeys(self.sent[topic]) if value not in self.faulty]

    def read(self, topic):
        return [json.loads(value) for value in self.topics[topic] if value not in self.faulty]


def violations(history):
    """Each starts with the name of what was broken."""
    checks = (lost_input, falling_or_forked_revisions, routes_over_closed_roads, jobs_without_one_outcome)
    checks += (orders_without_one_outcome, orders_planned_again, orders_miscounted)
    return [f"{check.__name__}: {text}" for check in checks for text in check(history)]


def when(message):
    return datetime.fromisoformat(message["time"])


def lost_input(history):
    letters = {base64.b64decode(each["value_base64"]): each for each in history.read("dead-letters")}
    for value in history.faulty.intersection(v for values in history.sent.values() for v in values):
        if value not in letters:
            yield f"no dead letter for {value!r}"
    for value in letters.keys() - history.faulty:
        if "has ended" not in letters[value]["reason"]:  # a plan's command, repeated after its end
            yield f"sound input was refused ({letters[value]['reason']}): {value!r}"
    routes = history.read("reroutes")
    yield from _lost_trips(history, routes)
    yield from _lost_events(history)
    # A courier sends a single fix, at its stop.
    completed = {route["vehicle_id"] for route in routes if route["status"] == "completed"}
    for fix in history.sound("telemetry"):
        if fix["vehicle_id"].startswith("courier") and fix["vehicle_id"] not in completed:
            yield f"the arrival of {fix['vehicle_id']} was not noticed"
    # A parked vehicle sends none, so all of its route lies ahead, and every closure on it must move it.
    closed = _closed_roads(_newest_events(history).values())
    for vehicle, route in _newest_routes(routes).items():
        if vehicle.startswith("parked") and (road := _closed_entry(route, closed)):
            yield f"{vehicle} was not rerouted around {road}"


def _lost_trips(history, routes):
    routed = {route["trip_id"] for route in routes}
    newest = {}
    for trip in sorted(history.sound("trips"), key=when):
        newest[trip["vehicle_id"]] = trip["trip_id"]
    for vehicle, route in _newest_routes(routes).items():
        if newest.get(vehicle) in routed and route["trip_id"] != newest[vehicle]:
            yield f"{vehicle} went back from trip {newest[vehicle]} to {route['trip_id']}"
    for trip_id in set(newest.values()) - routed:
        yield f"trip {trip_id} has no route"


def _newest_routes(routes):
    return {route["vehicle_id"]: route for route in sorted(routes, key=lambda route: route["revision"])}


def _newest_events(history):
    return {event["event_id"]: event for event in sorted(history.sound("road-events"), key=when)}


def _lost_events(history):
    states = {state["event"]["event_id"]: state["event"] for state in history.read("road-state")}
    for event_id, event in _newest_events(history).items():
        if (found := states.get(event_id, {}).get("kind")) != event["kind"]:
            yield f"road event {event_id} should be {event['kind']}, and is {found}"


def falling_or_forked_revisions(history):
    contents, highest, last = {}, {}, {}
    for value in history.topics["reroutes"]:
        route = json.loads(value)
        vehicle, revision = route["vehicle_id"], route["revision"]
        if (vehicle, revision) not in contents and revision < highest.get(vehicle, revision):
            yield f"{vehicle} got revision {revision} after {highest[vehicle]}"
        if contents.setdefault((vehicle, revision), value) != value:
            yield f"revision {revision} of {vehicle} has two contents"
        highest[vehicle], last[vehicle] = max(revision, highest.get(vehicle, revision)), revision
    for vehicle, revision in last.items():
        if revision != highest[vehicle]:
            yield f"compaction would leave {vehicle} with revision {revision}, not {highest[vehicle]}"


def _closed_roads(events):
    """The load's closures name nodes, hold in both directions, and last until they are cleared."""
    closures = (event["location"]["nodes"] for event in events if event["kind"] == "closure")
    return {frozenset(road) for nodes in closures for road in pairwise(nodes)}


def _closed_entry(route, closed):
    leaving = route.get("leaves_closure")
    for road in pairwise(route.get("nodes", [])):
        leaving = leaving and frozenset(road) in closed
        if frozenset(road) in closed and not leaving:
            return road
    return None


def routes_over_closed_roads(history):
    states = sorted(history.read("road-state"), key=lambda state: state["weights_version"])
    events, closed = {}, set()
    for route in sorted(history.read("reroutes"), key=lambda route: route["weights_version"]):
        while states and states[0]["weights_version"] <= route["weights_version"]:
            event = states.pop(0)["event"]
            events[event["event_id"]] = event
            closed = _closed_roads(events.values())
        if road := _closed_entry(route, closed):
            yield f"revision {route['revision']} of {route['vehicle_id']} enters {road}"


def jobs_without_one_outcome(history):
    outcomes = defaultdict(set)
    for value in history.topics["results"]:
        outcomes[json.loads(value)["job_id"]].add(value)
    for job_id in {job["job_id"] for job in history.sound("jobs") if not job.get("cancelled")}:
        if len(outcomes[job_id]) != 1:
            yield f"job {job_id} has {len(outcomes[job_id])} outcomes"
        for error in (json.loads(value).get("error") for value in outcomes[job_id]):
            if error and "died in each of" not in error:
                yield f"job {job_id} failed: {error}"

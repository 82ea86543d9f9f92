import json
from types import SimpleNamespace

import pytest

from fleetwire.console.activity import LISTED, WINDOW_S, Activity
from fleetwire.console.roads import survey
from graphstore.locating.events import locate
from graphstore.traffic.weights import Weights
from schemas.messages.road_events import RoadEvent
from schemas.topics import Topic


def record(key, at_s, **value):
    return SimpleNamespace(key=key.encode(), value=json.dumps(value).encode(), timestamp=at_s * 1000)


def route(vehicle, revision, reason, at_s, **more):
    return record(
        vehicle,
        at_s,
        vehicle_id=vehicle,
        revision=revision,
        reason=reason,
        polyline6=f"line {revision}",
        **more,
    )


def test_a_reroute_is_kept_once_beside_the_route_that_it_replaced():
    activity = Activity()
    for revision, reason in [
        (1, "new_trip"),
        (2, "closure"),
        (2, "closure"),
        (1, "new_trip"),
        (3, "arrived"),
    ]:
        activity.take(Topic.REROUTES, route("van", revision, reason, 100))
    assert [(change.before, change.after) for change in activity.changes] == [("line 1", "line 2")]


def test_latency_runs_from_the_event_to_the_reroute_whichever_is_read_first():
    activity = Activity()
    activity.take(Topic.REROUTES, route("van", 2, "closure", 100.25, event_ids=["e"]))
    activity.take(Topic.REROUTES, route("truck", 2, "off_route", 150, event_ids=["e"]))
    activity.take(Topic.ROAD_EVENTS, record("e", 100, event_id="e", kind="closure"))
    activity.take(Topic.ROAD_EVENTS, record("e", 110, event_id="e", kind="closure"))
    activity.take(Topic.ROAD_EVENTS, record("e", 120, event_id="e", kind="cleared"))
    assert activity.reroute_figures(200) == pytest.approx({"count": 2, "p50_s": 0.25, "p99_s": 0.25})
    assert activity.reroute_figures(200 + WINDOW_S) == {"count": 0, "p50_s": None, "p99_s": None}


def test_only_the_newest_reroutes_are_kept():
    activity = Activity()
    for number in reversed(range(3 * LISTED)):
        activity.take(Topic.REROUTES, route(f"van-{number}", 1, "traffic", number))
    assert [change.published_at for change in activity.changes] == list(range(2 * LISTED, 3 * LISTED))


def test_roads_are_coloured_by_their_speed_at_the_time(ascii_map):
    town = ascii_map("A--B--C", ["AB", "BC"])
    weights = Weights(town.network)
    for letters, factor in (("AB", 2), ("CB", 4)):
        event = {"event_id": letters, "time": 0, "kind": "slowdown", "factor": factor, "ends_at": 1_000}
        weights.apply(
            locate(town.network, RoadEvent.parse(event | {"location": {"nodes": town.ids(letters)}})), 1
        )
    during, after = survey(weights, 500), survey(weights, 2_000)
    assert [during.levels[town.edge(letters)] for letters in ("AB", "BA", "BC", "CB")] == [1, 0, 0, 2]
    assert not after.levels.any()
    assert during.traffic_stamp != after.traffic_stamp and during.incidents_stamp != after.incidents_stamp

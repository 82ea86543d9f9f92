import copy
import json
import os

import pytest

from fleetwire.stack.jars import KafkaUnavailable
from tests.chaos.checker import violations


@pytest.fixture(scope="module")
def verdict(tmp_path_factory):
    from tests.chaos.run import run_seed

    try:
        faults = ["pause_agent", "wipe_mid_plan", "kill_everything"]
        return run_seed(1, faults, tmp_path_factory.mktemp("chaos"), 50, replans=False)
    except KafkaUnavailable as error:
        if os.environ.get("FLEETWIRE_TEST_REQUIRE_DATA"):
            raise
        pytest.skip(str(error))


def test_the_guarantees_hold(verdict):
    assert verdict.violations == []
    assert len(verdict.recoveries) == 3
    assert {"closure", "arrived"} <= {route["reason"] for route in verdict.history.read("reroutes")}


def drop(topic, *marks):
    def harm(history):
        history.topics[topic] = [v for v in history.topics[topic] if not all(mark in v for mark in marks)]

    return harm


def repeat(topic, change):
    def harm(history):
        first = history.read(topic)[0]
        history.topics[topic].append(json.dumps(first | change(first, history)).encode())

    return harm


def through_a_closure(route, history):
    state = next(state for state in history.read("road-state") if state["event"]["kind"] == "closure")
    nodes = state["event"]["location"]["nodes"]
    return {"revision": 2**62, "weights_version": state["weights_version"], "nodes": nodes}


def again(history):
    first, *_, last = (
        trip for trip in history.read("trips") if trip["vehicle_id"] == "plan-0-van-0" and trip["stops"]
    )
    for number, stops in (98, last["stops"][-1:]), (99, first["stops"]):
        history.topics["trips"].append(
            json.dumps(first | {"trip_id": f"plan-0:{number}", "stops": stops}).encode()
        )


@pytest.mark.parametrize(
    ("harm", "expected"),
    [
        (drop("reroutes", b'"parked-3"'), "trip parked-3 has no route"),
        (drop("reroutes", b"courier", b"completed"), "was not noticed"),
        (drop("road-state", b"cleared"), "should be cleared"),
        (drop("dead-letters"), "no dead letter"),
        (drop("results", b"route"), "has 0 outcomes"),
        (repeat("results", lambda *_: {"status": "cancelled"}), "has 2 outcomes"),
        (repeat("reroutes", lambda *_: {"distance_m": 1}), "has two contents"),
        (repeat("reroutes", lambda *_: {"revision": -1}), "got revision -1 after"),
        (repeat("reroutes", through_a_closure), "routes_over_closed_roads"),
        (drop("stop-events", b'"delivered"'), "has 0 deliveries"),
        (drop("plan-updates", b'"finished"'), "did not finish"),
        (repeat("plan-updates", lambda *_: {"sequence": 98, "orders_done": 0}), "forgot a delivery"),
        (again, "after its delivery"),
        (lambda history: history.rows.update({"plan-0-order-0-0": ("delivered", 2)}), "the history has"),
        (lambda history: history.webhooks.clear(), "the webhook was told of 0"),
    ],
)
def test_the_checker_catches_each_broken_guarantee(verdict, harm, expected):
    history = copy.deepcopy(verdict.history)
    harm(history)
    assert any(expected in violation for violation in violations(history))

"""Jobs on a road network."""

from dataclasses import replace

import polyline
import pytest

from fleetwire.reproduce.urban_vrp import delivery_day, drive, tours_of
from graphstore.locating.events import locate
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.ranges import TripRange
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.messages.road_events import RoadEvent
from schemas.problems.vrp_plan import seconds
from workers.vrp.travel.roads import RoadTravel


@pytest.fixture(scope="module")
def town(ascii_map):
    drawing = """
        A---------B-----x---C
        |         |
        D----y----E----z----F
    """
    return ascii_map(drawing, {"AB": {"maxheight": "3"}, "BC": {}, "ADE": {}, "BE": {}, "EF": {}})


def test_orders_off_the_map_or_cut_off_are_unassigned(town, plan_for):
    weights = Weights(town.network)
    event = {
        "event_id": "e",
        "time": "2020-01-01T00:00:00Z",
        "kind": "closure",
        "location": {"way_id": town.way_ids["BC"]},
    }
    weights.apply(locate(town.network, RoadEvent.parse(event)), 4)
    swapped = {"lat": town["z"][1], "lon": town["z"][0]}
    plan = plan_for(
        {"depot": town.point("y"), "vehicles": [{}], "orders": [town.point("z"), town.point("x"), swapped]},
        weights,
    )
    assert (plan.routes[0].stops, plan.weights_version) == ([1], 4)
    assert [(left.order, left.limit) for left in plan.unassigned] == [(2, "cut_off"), (3, "off_map")]
    assert "swapped" in plan.unassigned[1].detail


def test_a_depot_off_the_map_is_refused(town, plan_for):
    with pytest.raises(InputError, match=r"the start of vehicle 1: .* from the nearest road"):
        plan_for({"depot": {"lat": 0, "lon": 0}, "vehicles": [{}], "orders": []}, Weights(town.network))


def test_each_class_drives_its_own_roads(town, plan_for):
    vehicles = [{"id": kind, "vehicle_class": kind, "open_end": True} for kind in ("van", "truck")]
    orders = [town.point("x") | {"vehicle": kind} for kind in ("van", "truck")]
    van, truck = plan_for(
        {"depot": town.point("A"), "vehicles": vehicles, "orders": orders}, Weights(town.network)
    ).routes
    assert (van.distance_m, truck.distance_m) == pytest.approx((800, 1000), abs=2)
    line = polyline.decode(truck.polyline6, 6)
    assert pytest.approx(town["D"], abs=1e-6) in line and line[-1] == pytest.approx(town["x"], abs=1e-5)


@pytest.mark.parametrize("flattery", [1, 0.6])
def test_no_stop_is_late_in_the_rush_hour_even_if_the_tables_flatter(city, plan_for, monkeypatch, flattery):
    def tables(travel, *args):
        honest = true_tables(travel, *args)
        return replace(honest, duration=honest.duration * flattery)

    true_tables = RoadTravel.tables
    monkeypatch.setattr(RoadTravel, "tables", tables)
    weights, problem = Weights(city, rush_hour(city)), delivery_day(city, 30, seed=2)
    problem.vehicles[0].count = 12
    for order in problem.orders:
        order.ready, order.due = 8.0 * 3600, 8.5 * 3600
    plan = plan_for(problem.model_dump(exclude={"solver"}), weights)
    driven = drive(problem, weights, tours_of(plan))
    assert not plan.unassigned
    assert [visit.id for route in driven for visit in route.visits if visit.late_s] == []
    assert sum(route.cost for route in driven) == pytest.approx(plan.cost, abs=0.1)


def test_a_break_on_the_way_lies_on_the_road(town, plan_for):
    pause = {"ready": 20, "due": 20, "duration_s": 600}
    van = {"ready": 0, "latest_start": 0, "open_end": True, "breaks": [pause]}
    order = town.point("z") | {"details": {"phone": "+351 1"}}
    plan = plan_for({"depot": town.point("y"), "vehicles": [van], "orders": [order]}, Weights(town.network))
    _, halt, delivery = plan.routes[0].visits
    assert halt.on_the_way and town["y"][1] < halt.lon < town["z"][1]
    assert halt.lat == pytest.approx(town["y"][0], abs=1e-5)
    assert (delivery.details, delivery.road_distance_m) == ({"phone": "+351 1"}, pytest.approx(0, abs=1))


def test_every_stop_has_the_chance_of_being_on_time_that_was_asked_for(city, plan_for):
    def worst_risk(**fields):
        plan = plan_for(problem.model_dump(exclude={"solver"}) | fields, weights, iterations=1000)
        assert not plan.unassigned and not plan.warnings
        risks = []
        for route in plan.routes:
            trip = TripRange(weights.spread)
            for visit in route.visits[1:-1]:
                trip.drive(visit.driving_s)
                due = visit.arrive_at.replace(hour=9, minute=0, second=0, microsecond=0)
                risks.append(trip.chance_late(seconds(due) - seconds(visit.arrive_at)))
                trip.wait(visit.wait_s)
                trip.serve(visit.service_s)
        return max(risks)

    weights, problem = Weights(city, rush_hour(city)), delivery_day(city, 40, seed=2)
    problem.vehicles[0].count = 12
    for order in problem.orders:
        order.ready, order.due = 8.0 * 3600, 9.0 * 3600
    assert worst_risk(on_time_chance=0.95) <= 0.05 < worst_risk()

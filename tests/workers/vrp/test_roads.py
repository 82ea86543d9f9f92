"""Jobs on a road network."""

from dataclasses import replace

import polyline
import pytest

from fleetwire.reproduce.urban_vrp import delivery_day, drive, tours_of
from graphstore.locating.events import locate
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.messages.road_events import RoadEvent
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

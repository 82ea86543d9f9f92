from datetime import datetime
from math import inf
from zoneinfo import ZoneInfo

import pytest

from schemas.errors import InputError
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_resolver import resolve

LISBON = ZoneInfo("Europe/Lisbon")
HERE = {"lat": 41.15, "lon": -8.61}
NOW = datetime(2026, 7, 1, 10, tzinfo=LISBON).timestamp()


def scenario(order=None, vehicle=None, **fields):
    document = {"depot": HERE, "vehicles": [vehicle or {}], "orders": [HERE | (order or {})]}
    return resolve(VrpProblem.parse(document | fields), NOW, LISBON)


def test_the_least_problem_starts_now_and_numbers_its_parts():
    least = scenario({"quantity": 4}, {"capacity": 10, "count": 2})
    assert [(v.id, v.capacity, v.ready, v.latest_start, v.due) for v in least.vehicles] == [
        (1, (10,), NOW, NOW, inf),
        (2, (10,), NOW, NOW, inf),
    ]
    assert (least.orders[0].id, least.orders[0].quantity, len(least.sites)) == (1, (4,), 1)


@pytest.mark.parametrize("due", ["08:30", "2026-03-29T08:30:00+01:00", "2026-03-29T07:30:00Z", 1774769400])
def test_times_are_local_on_the_day_the_clocks_change(due):
    assert scenario({"due": due}, date="2026-03-29").orders[0].call.due == 1774769400


def test_a_problem_saved_without_its_defaults_reads_back_the_same():
    narrow = {"vehicle_class": {"kind": "van", "width_m": 1.8}, "ready": "08:00"}
    problem = VrpProblem.parse({"depot": HERE, "vehicles": [narrow], "orders": [HERE]})
    assert VrpProblem.model_validate_json(problem.model_dump_json(exclude_defaults=True)) == problem


def test_products_take_room_and_time():
    products = {"milk": {"size": {"kg": 1, "m3": 0.25}, "unload_s": 2}, "bread": {"size": {"m3": 1}}}
    order = {"products": {"milk": 40, "bread": 5}, "service_s": 60}
    resolved = scenario(order, {"capacity": {"kg": 900}}, products=products, unload_s_per_unit=1)
    assert (resolved.dimensions, resolved.vehicles[0].capacity) == (("kg", "m3"), (900, inf))
    assert (resolved.orders[0].quantity, resolved.orders[0].call.service_s) == ((40, 15), 60 + 80 + 45)


@pytest.mark.parametrize(
    ("order", "vehicle", "fields", "message"),
    [
        ({"quantity": -1}, {}, {}, r"orders\[0\].quantity: give a number from 0"),
        ({"service_s": float("nan")}, {}, {}, r"orders\[0\].service_s"),
        ({"due": "soon"}, {}, {}, r"orders\[0\].due: give a time"),
        ({"due": "2026-01-01T08:00:00"}, {}, {}, "with an offset"),
        ({"ready": "10:00", "due": "09:00"}, {}, {}, r"orders\[0\]: due is before ready"),
        ({"windows": [["08:00", "10:00"], ["09:00", "11:00"]]}, {}, {}, "overlap"),
        ({"quantity": [1, 2]}, {"capacity": 5}, {}, r"vehicles\[0\].capacity: give a number for each"),
        ({"products": {"tea": 1}}, {}, {}, "'tea' is not among"),
        ({"vehicle": "x"}, {}, {}, "no vehicle 'x'"),
        ({"id": "depot"}, {}, {}, "have the id 'depot'"),
        ({"x": 1, "y": 1}, {}, {}, r"depots\[0\]: give x and y"),
        ({}, {"depot": "north"}, {}, "no depot 'north'"),
        ({}, {}, {"depot": None}, "give the problem a depot"),
        ({}, {}, {"matrix": {"durations_s": [[0, 1]]}}, "1 rows of 1 numbers"),
        ({}, {}, {"warm_start": [{"vehicle": 1, "stops": [7]}]}, "stop '7' is neither"),
        ({}, {}, {"vehicles": [{"count": 5000}] * 2}, "the limit is 5000"),
    ],
)
def test_faults_are_named_with_their_place(order, vehicle, fields, message):
    with pytest.raises(InputError, match=message):
        scenario(order, vehicle, **fields)

import json

import pytest

from schemas.errors import InputError
from schemas.formats.vrp.reader import read_problem
from schemas.formats.vrp.vroom import VroomInput, parse_vroom
from schemas.formats.vrp.vroom_output import vroom_output

LINE = [[abs(a - b) * 100 for b in range(4)] for a in range(4)]
VEHICLE = {"id": 1, "start_index": 0, "end_index": 0}


def read(vehicle=None, job=None, **fields):
    document = {
        "vehicles": [VEHICLE | (vehicle or {})],
        "jobs": [{"id": 1, "location_index": 3} | (job or {})],
    }
    source = VroomInput.parse(document | {"matrices": {"car": {"durations": LINE}}} | fields)
    return source, source.problem("input")


def test_the_official_example_gives_the_official_answer(shared_data, plan_for):
    source = read_problem(shared_data / "feeds/vroom/example_2.json")
    expected = json.loads((shared_data / "feeds/vroom/example_2_sol.json").read_text())
    assert vroom_output(source.vroom, plan_for(source.problem.model_dump(exclude={"solver"}))) == expected


def test_longitude_comes_first(shared_data):
    problem = read_problem(shared_data / "feeds/vroom/example_1.json").problem
    assert (problem.orders[0].lat, problem.orders[0].lon) == (48.701, 1.98935)
    assert (problem.orders[-1].pickup.lat, problem.vehicles[1].breaks[0].duration_s) == (49.22619, 300)


def test_shipments_breaks_and_leftovers_keep_their_own_ids(plan_for):
    shipment = {
        "amount": [2],
        "pickup": {"id": 1, "location_index": 1},
        "delivery": {"id": 2, "location_index": 2},
    }
    rest = {"id": 9, "service": 50, "time_windows": [[100, 150]]}
    vehicle = {"capacity": [2], "time_window": [0, 460], "breaks": [rest]}
    source, problem = read(vehicle, {"delivery": [3]}, shipments=[shipment])
    output = vroom_output(source, plan_for(problem.model_dump(exclude={"solver"})))
    steps = [(step["type"], step.get("id"), step["load"]) for step in output["routes"][0]["steps"]]
    assert steps == [
        ("start", None, [0]),
        ("pickup", 1, [2]),
        ("break", 9, [2]),
        ("delivery", 2, [0]),
        ("end", None, [0]),
    ]
    assert [(left["type"], left["id"]) for left in output["unassigned"]] == [("job", 1)]
    assert output["summary"]["cost"] == 400


def solved(plan_for, *arguments, **fields):
    source, problem = read(*arguments, **fields)
    return vroom_output(source, plan_for(problem.model_dump(exclude={"solver"})))


def test_setup_is_spent_once_for_a_place_and_a_type_has_its_own_times(plan_for):
    job = {"location_index": 3, "setup": 60, "service": 10, "service_per_type": {"lift": 5}}
    vehicle = {"type": "lift", "costs": {"per_task_hour": 7200}}
    summary = solved(plan_for, vehicle, jobs=[job | {"id": 1}, job | {"id": 2}])["summary"]
    assert (summary["setup"], summary["service"], summary["cost"]) == (60, 10, 600 + 2 * 70)


def test_a_speed_factor_changes_the_time_and_a_cost_matrix_the_cost(plan_for):
    matrices = {"car": {"durations": LINE, "costs": [[7] * 4] * 4}}
    summary = solved(plan_for, {"speed_factor": 0.5}, matrices=matrices)["summary"]
    assert (summary["duration"], summary["cost"]) == (1200, 14)


def test_a_break_waits_for_a_window_in_which_the_load_is_low_enough(plan_for):
    rest = {"id": 9, "service": 50, "time_windows": [[0, 100], [900, 950]], "max_load": [0]}
    vehicle = {"capacity": [5], "time_window": [0, 2000], "breaks": [rest]}
    steps = solved(plan_for, vehicle, {"delivery": [3]})["routes"][0]["steps"]
    assert [step["type"] for step in steps] == ["start", "job", "break", "end"]
    assert 900 <= steps[2]["arrival"] + steps[2]["waiting_time"] <= 950


def test_one_id_may_have_two_shifts(plan_for):
    shifts = [VEHICLE | {"time_window": hours} for hours in ([0, 700], [5000, 5700])]
    jobs = [
        {"id": n, "location_index": 3, "time_windows": [shift["time_window"]]}
        for n, shift in enumerate(shifts)
    ]
    routes = solved(plan_for, vehicles=shifts, jobs=jobs)["routes"]
    assert [(route["vehicle"], route["steps"][1]["id"]) for route in routes] == [(1, 0), (1, 1)]


def test_as_served_an_open_route_starts_at_its_first_job_with_its_load(plan_for):
    source, problem = read({"start_index": None, "capacity": [9]}, {"delivery": [2]})
    output = vroom_output(source, plan_for(problem.model_dump(exclude={"solver"})), as_served=True)
    steps = [(step["type"], step["location_index"], step["load"]) for step in output["routes"][0]["steps"]]
    assert steps == [("start", 3, [2]), ("job", 3, [0]), ("end", 0, [0])]


def test_keys_that_change_nothing_are_named():
    vehicle = VEHICLE | {"type": "small", "yard": "north", "steps": [{"type": "start", "service_after": 5}]}
    notes = []
    parse_vroom({"vehicles": [vehicle], "jobs": [], "colour": "red"}, "in.json", notes.append)
    assert notes[0] == "in.json: fields not used: colour, vehicles.steps.service_after, vehicles.yard"
    assert notes[1].endswith("change nothing: small")


@pytest.mark.parametrize(
    ("vehicle", "job", "fields", "name"),
    [
        ({"profile": "bike"}, {}, {}, "profile"),
        ({"max_distance": 10}, {}, {}, "max_distance"),
        ({}, {"location_index": None}, {}, "task 1 needs a location_index"),
        ({"costs": {"per_hour": 9}}, {}, {"matrices": {"car": {"durations": LINE, "costs": LINE}}}, "costs"),
        ({}, {}, {"options": {"c": True}}, "plan mode"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(vehicle, job, fields, name):
    with pytest.raises(InputError, match=name):
        read(vehicle, job, **fields)

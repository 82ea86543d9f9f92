import json
from pathlib import Path

from fleetwire.console.job_maps import draw_result

RESULTS = Path(__file__).parents[2] / "compatibility" / "messages-1" / "results.jsonl"


def test_each_kind_of_result_is_reduced_to_figures_lines_and_stops():
    route, matrix, vrp, days, restock, failed, _ = map(draw_result, RESULTS.read_bytes().splitlines())
    assert [len(each["vehicles"]) for each in (route, matrix, vrp, days, restock, failed)] == [
        1,
        0,
        1,
        2,
        0,
        0,
    ]
    assert [stop.get("order_id") for stop in vrp["vehicles"][0]["stops"]] == ["o-2", "o-2", "o-1", None]
    assert [left["order"] for left in vrp["unassigned"]] == ["o-3"]
    assert len({vehicle["vehicle_id"] for vehicle in days["vehicles"]}) == 2
    assert (restock["delivered"], restock["remaining_demand"]) == (8, 2)


def test_with_its_problem_a_stop_has_the_window_that_it_is_served_in_and_no_order_is_dropped():
    place = {"lat": 41.0, "lon": -8.0}
    orders = [place | {"id": n, "windows": [["08:00", "09:00"], ["14:00", "15:00"]]} for n in range(50)]
    visit = place | {"kind": "delivery", "id": 0, "arrive_at": "2026-07-01T12:50:00Z", "wait_s": 600}
    result = {
        "date": "2026-07-01",
        "routes": [{"vehicle": 0, "polyline6": "??", "visits": [visit]}],
        "unassigned": [{"order": n, "reason": "not_fitted", "detail": "full"} for n in range(1, 50)],
    }
    problem = {"depot": place, "vehicles": [{}], "orders": orders}
    drawn = draw_result(json.dumps({"result": result}).encode(), problem, "Europe/Lisbon")
    (stop,) = drawn["vehicles"][0]["stops"]
    assert (stop["ready"].isoformat(), stop["due"].hour) == ("2026-07-01T13:00:00+00:00", 14)
    assert [(left["order"], left["lat"]) for left in drawn["unassigned"]] == [(n, 41.0) for n in range(1, 50)]

from pathlib import Path

from fleetwire.console.job_maps import draw_result

RESULTS = Path(__file__).parents[2] / "compatibility" / "messages-1" / "results.jsonl"


def test_each_kind_of_result_is_reduced_to_figures_and_lines():
    route, matrix, vrp, days, restock, failed, _ = map(draw_result, RESULTS.read_bytes().splitlines())
    assert [len(each["drives"]) for each in (route, matrix, vrp, days, restock, failed)] == [1, 0, 1, 2, 0, 0]
    assert vrp["drives"][0]["vehicle"] == "van-7" and len(vrp["drives"][0]["stops"]) == 5
    assert vrp["unassigned_count"] == 1 and vrp["unassigned"][0].startswith("o-3: ")
    assert (restock["delivered"], restock["remaining_demand"]) == (8, 2)

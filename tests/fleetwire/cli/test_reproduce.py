import json

from fleetwire.reproduce import rerouting


def test_every_worked_example_matches(cli):
    figures = [json.loads(line) for line in cli("reproduce", "--json").stdout.splitlines()]
    assert {figure["method"] for figure in figures} >= {
        "rerouting",
        "latest_departure",
        "delivery_days",
        "restocking",
    }
    assert all(figure["matches"] for figure in figures)
    assert [figure["ours"] for figure in figures[:5]] == ["16", "18", "25", "21", "24"]


def test_a_closure_costs_more_the_later_it_is_known_and_less_on_larger_networks(tmp_path, monkeypatch):
    monkeypatch.setattr(rerouting, "TABLES", rerouting.TABLES[1:4])
    *sizes, ordered, falling = rerouting.experiments(tmp_path, runs=100)
    assert len(sizes) == 3 and ordered.matches and falling.matches
    assert (tmp_path / "rerouting.png").stat().st_size > 1_000

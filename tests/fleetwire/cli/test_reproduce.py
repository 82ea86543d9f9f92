import json
import sys

import pytest

from fleetwire.cli.app import main
from fleetwire.reproduce import delivery_days, rerouting, restocking, urban_vrp


def test_every_worked_example_matches(cli):
    figures = [json.loads(line) for line in cli("reproduce", "--json").stdout.splitlines()]
    assert {figure["method"] for figure in figures} >= {
        "rerouting",
        "latest-departure",
        "delivery-days",
        "restocking",
    }
    assert all(figure["matches"] for figure in figures)
    ours = [figure["ours"] for figure in figures]
    assert ours[:7] + ours[14:17] == ["16", "18", "25", "21", "24", "18", "20", "320", "220", "180"]


def test_a_mismatch_is_shown_and_exits_with_1(monkeypatch, capsys):
    monkeypatch.setitem(rerouting.CASE_STUDY, ("CP8", "C"), 5)
    monkeypatch.setattr(sys, "argv", ["fleetwire", "reproduce", "--paper", "rerouting"])
    with pytest.raises(SystemExit) as ended:
        main()
    shown = capsys.readouterr()
    assert (ended.value.code, shown.out.count("MISMATCH")) == (1, 6)
    assert "6 of the figures differ" in shown.err


def test_one_tree_is_compared_with_many(tmp_path, monkeypatch):
    monkeypatch.setattr(delivery_days, "REGIONS", delivery_days.REGIONS[:1])
    (figure,) = delivery_days.experiments(tmp_path, draws=1)
    assert figure.paper == "0.98" and 0.7 < float(figure.ours.split()[0]) < 1.3
    assert (tmp_path / "delivery-days-trees.png").stat().st_size > 1_000


def test_larger_trucks_cost_less_than_the_smallest(tmp_path):
    assert [0 < float(figure.ours) < 1 for figure in restocking.experiments(tmp_path)] == [True] * 4
    assert (tmp_path / "restocking-sweep.png").stat().st_size > 1_000


def test_the_rush_hour_experiment_runs_on_a_small_day(tmp_path, monkeypatch):
    monkeypatch.setattr(urban_vrp, "_SCATTER", {2: "", 20: ""})
    gain, hasty, patient = urban_vrp.experiments(tmp_path, orders=8, runs=1)
    assert -0.1 < float(gain.ours.split()[0]) < 1
    assert float(hasty.ours.rstrip("%")) >= float(patient.ours.rstrip("%")) == 0
    assert (tmp_path / "urban-vrp.png").stat().st_size > 1_000


def test_a_closure_costs_more_the_later_it_is_known_and_less_on_larger_networks(tmp_path, monkeypatch):
    monkeypatch.setattr(rerouting, "TABLES", rerouting.TABLES[1:4])
    *sizes, ordered, falling = rerouting.experiments(tmp_path, runs=100)
    assert len(sizes) == 3 and ordered.matches and falling.matches
    assert (tmp_path / "rerouting.png").stat().st_size > 1_000

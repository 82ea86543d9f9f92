import csv
import json
import signal
import subprocess
import sys

import pytest

ORDERS = "id,x,y,quantity\ndepot,0,0,\n=a,3,4,6\nb,6,8,4\nhuge,1,1,99\n"


@pytest.fixture
def orders(tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)
    return tmp_path / "orders.csv"


def test_a_table_goes_in_and_every_format_comes_out(cli, orders, tmp_path):
    outputs = [f"--out={tmp_path}/plan.{suffix}" for suffix in ("json", "csv", "geojson", "png", "pdf")]
    options = ["--capacity", 10, "--iterations", 50, "--json", "--save-problem", tmp_path / "problem.json"]
    plan = json.loads(cli("plan", "vrp", orders, *options, *outputs).stdout)

    assert (plan["cost"], sorted(plan["routes"][0]["stops"]), plan["unassigned"][0]["limit"]) == (
        20,
        ["=a", "b"],
        "capacity",
    )
    assert json.loads((tmp_path / "plan.json").read_text()) == plan
    with (tmp_path / "plan.csv").open() as file:
        assert sorted(row["id"] for row in csv.DictReader(file)) == ["'=a", "b", "depot", "depot", "huge"]
    assert [3, 4] in json.loads((tmp_path / "plan.geojson").read_text())["features"][0]["geometry"][
        "coordinates"
    ]
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")

    again = ["--warm-start", tmp_path / "plan.json", "--iterations", 0, "--rounding", "up"]
    assert (
        "cost 20.000, 1 routes, 1 unassigned, rounding up"
        in cli("plan", "vrp", tmp_path / "problem.json", *again).stdout
    )


def test_ctrl_c_gives_the_best_plan_so_far(orders):
    command = [
        sys.executable,
        "-m",
        "fleetwire",
        "plan",
        "vrp",
        orders,
        "--capacity=10",
        "--time-limit=3600",
        "--json",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "travel times" in line)
        process.send_signal(signal.SIGINT)
        assert json.loads(process.stdout.read())["routes"]
        assert process.wait() == 0


def test_an_output_that_cannot_be_written_is_refused_before_the_search(cli, orders):
    assert "must end in" in cli("plan", "vrp", orders, "--out", "plan.doc", status=2).stderr


@pytest.fixture
def plan(capsys):
    """Run `plan vrp` in this process. Gives the plan and what was said on stderr."""
    from fleetwire.cli.app import build_app

    def run(*words):
        build_app()(["plan", "vrp", *map(str, words), "--json"], standalone_mode=False)
        said = capsys.readouterr()
        return json.loads(said.out), said.err

    return run


def test_a_time_limit_wins_over_saved_iterations(plan, orders, tmp_path):
    plan(orders, "--capacity=10", "--iterations=1", "--save-problem", tmp_path / "p.json")
    assert plan(tmp_path / "p.json")[0]["stopped_by"] == "iterations"
    assert plan(tmp_path / "p.json", "--time-limit=0.3")[0]["stopped_by"] in ("time_limit", "exhausted")


def test_columns_are_shown_and_a_mapping_serves_again(plan, tmp_path):
    (tmp_path / "o.csv").write_text("id,x,y,Chilled crates,Promised\ndepot,0,0,,\na,3,4,2,100-200\n")
    usual = (tmp_path / "o.csv", "--capacity=9", "--iterations=5")
    _, said = plan(*usual, "--column=Promised=window", "--save-mapping", tmp_path / "m.json")
    assert "  Promised        window          the window" in said
    rules = ["--rest=30min,driving=4h", "--margin=5", "--setup=1min", "--reload=2min", "--balance=stops"]
    plan(
        *usual,
        *rules,
        "--mapping",
        tmp_path / "m.json",
        "--max-on-board=chilled=2h",
        "--save-problem",
        tmp_path / "p",
    )
    saved = json.loads((tmp_path / "p").read_text())
    assert (saved["orders"][0]["due"], saved["depots"][0]["reload_s"]) == (200, 120)
    assert saved["rest"] == {"after_driving_s": 14_400, "duration_s": 1800}
    assert (saved["margin_s"], saved["setup_s"], saved["max_on_board_s"]) == (5, 60, {"quantity": 7200})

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
    outputs = [f"--out={tmp_path}/plan.{suffix}" for suffix in ("json", "csv", "geojson", "png")]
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

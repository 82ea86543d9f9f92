import json

CUSTOMERS = """id,x,y,quantity,days,today
depot,0,0,,,
=a,10,0,5,Mon+Thu,Mon+Thu
b,20,0,5,Wed+Fri or Mon+Wed,Wed+Fri
c,30,0,5,Tue+Thu or Mon+Thu,Tue+Thu
d,40,0,5,Mon+Wed,Mon+Wed
"""


def test_plan_days_from_a_table(cli, tmp_path):
    (tmp_path / "valley.csv").write_text(CUSTOMERS)
    outputs = ["--out", "days.csv", "--out", "week.png"]
    plan = json.loads(
        cli("plan", "days", "valley.csv", "--capacity", 30, "--json", *outputs, cwd=tmp_path).stdout
    )
    assert (plan["cost"], plan["comparison"]["saving"], plan["comparison"]["moved"]) == (220, 100, ["b", "c"])
    stops = {day["day"]: [sorted(route["stops"]) for route in day["routes"]] for day in plan["days"]}
    assert stops == {1: [["=a", "b", "c", "d"]], 2: [], 3: [["b", "d"]], 4: [["=a", "c"]], 5: []}
    assert (tmp_path / "days.csv").read_text().splitlines()[:3] == [
        "customer,Mon,Tue,Wed,Thu,Fri,days,current_days,moved",
        "'=a,1,,,1,,Mon+Thu,Mon+Thu,",
        "b,1,,1,,,Mon+Wed,Wed+Fri,yes",
    ]
    assert (tmp_path / "week.png").read_bytes().startswith(b"\x89PNG")


def test_plan_restock_on_a_generated_graph(cli, tmp_path):
    cli("plan", "generate-restock", "--seed", 1, "--out", "roads.dot", cwd=tmp_path)
    paper = ["plan", "restock", "roads.dot", "--method", "threshold"]
    plan = json.loads(cli(*paper, "--json", "--out", "plan.svg", "--out", "log.txt", cwd=tmp_path).stdout)
    assert (plan["delivered"], plan["remaining_demand"], plan["remaining_supply"]) == (90, 0, 0)
    assert (tmp_path / "log.txt").read_text().count("so it") == len(plan["segments"])
    assert "<svg" in (tmp_path / "plan.svg").read_text()
    shown = cli(*paper, "--sweep", "10,23", "--out", "sweep.csv", "--out", "sweep.png", cwd=tmp_path).stdout
    assert "best at capacity 23" in shown
    assert len((tmp_path / "sweep.csv").read_text().splitlines()) == 3

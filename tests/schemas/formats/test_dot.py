import pytest

from schemas.errors import InputError
from schemas.formats.dot import dot_text, parse_dot
from schemas.problems.restock import RestockProblem
from workers.context import JobContext
from workers.restock.job import solve

WRITTEN = """/* typed by a planner */ digraph {
  capacity=10; start=Depot
  Depot [supply="milk:20, bread:5"]
  subgraph stores { node [demand="milk:4"]; A; "B 2" [pos="3,4!"] }
  edge [time=6]
  Depot -> A -> "B 2" [distance=5]
  "B 2" -> Depot [distance=7, dir=both]
}"""


def test_defaults_subgraphs_chains_and_directions():
    problem = parse_dot(WRITTEN, "g.dot")
    assert [(node.id, node.supply or node.demand, node.x_km) for node in problem.nodes] == [
        ("Depot", {"milk": 20, "bread": 5}, None),
        ("A", {"milk": 4}, None),
        ("B 2", {"milk": 4}, 3),
    ]
    roads = [(road.to_node, road.distance_km, road.time_min, road.one_way) for road in problem.roads]
    assert roads == [("A", 5, 6, True), ("B 2", 5, 6, True), ("Depot", 7, 6, False)]
    assert (problem.trucks[0].capacity, problem.trucks[0].start) == (10, "Depot")


def test_a_drawn_plan_reads_back_as_its_problem_whatever_the_names():
    name = 'a "b" \\ ] -- {c}'
    problem = RestockProblem.parse(
        {
            "nodes": [{"id": name, "supply": 9, "service_s": 60}, {"id": "node", "demand": 9}],
            "roads": [{"from_node": name, "to_node": "node", "distance_km": 2.5, "one_way": True}],
            "trucks": [{"id": "x", "capacity": 5}, {"id": "y", "capacity": 4, "max_duration_s": 900}],
        }
    )
    paper = RestockProblem.parse(dict(problem) | {"solver": {"method": "threshold"}})
    text = dot_text(problem, solve(paper, JobContext()))
    assert text.count("segment=") == 4
    assert parse_dot(text, "g.dot") == problem


def test_a_saved_problem_on_the_network_keeps_its_vehicle_and_its_time():
    problem = RestockProblem.parse(
        {
            "nodes": [{"id": "a", "supply": 9, "lat": 41.1, "lon": -8.6}],
            "trucks": [{"id": "x", "capacity": 5}],
            "vehicle_class": {"kind": "truck", "width_m": 1.8},  # a car's width, and so a default
            "depart_at": "2026-03-03T08:00:00Z",
        }
    )
    assert parse_dot(dot_text(problem), "g.dot") == problem
    assert RestockProblem.model_validate_json(problem.model_dump_json(exclude_defaults=True)) == problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph {\n capacity=5\n a -- [", r"g.dot, line \d: not valid DOT"),
        ("graph { a [supply=1] }", "pass --capacity"),
        ("graph { capacity=5; a -- b }", "edge a to b: distance_km"),
        ("graph { capacity=5; a -- b [distance=nan] }", "edge a to b: distance_km"),
        ('graph { capacity=5; a -- b [distance="-1"] }', "edge a to b: distance_km"),
        ("graph { capacity=5; a [demand=1.5] }", "node a: demand: give whole units"),
        ("graph { capacity=5; a -- {b c} [distance=1] }", "its own edge"),
        ("graph {" + "{" * 500 + "}" * 501, "nested too deeply"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_dot(text, "g.dot")

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.peers.exact_restock import optimum, tiny_problem
from benchmarks.suites.restocking import generated
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.problems.restock import RestockProblem, by_good
from workers.context import JobContext
from workers.restock.job import merge, solve, split


def solved(problem, context=None, **solver):
    document = dict(problem) | {"solver": {"iterations": 300} | solver}
    return solve(RestockProblem.parse(document), context or JobContext())


def line(*nodes, trucks=({},), **fields):
    """Nodes 0, 1, 2... along one road, 10 km and 10 minutes apart."""
    return {
        "nodes": [{"id": n} | node for n, node in enumerate(nodes)],
        "roads": [
            {"from_node": n - 1, "to_node": n, "distance_km": 10, "time_min": 10}
            for n in range(1, len(nodes))
        ],
        "trucks": [{"id": f"t{n}", "capacity": 10} | truck for n, truck in enumerate(trucks)],
    } | fields


def steps(plan):
    return [(segment.to_node, segment.action, sum(segment.goods.values())) for segment in plan.segments]


def test_the_threshold_algorithm_reloads_below_the_threshold_and_says_why():
    plan = solved(line({"supply": 30}, {"demand": 4}, {"demand": 3}, {"demand": 5}), method="threshold")
    assert steps(plan) == [
        ("0", "load", 10),
        ("1", "unload", 4),
        ("2", "unload", 3),
        ("0", "load", 7),
        ("3", "unload", 5),
    ]
    assert (plan.cost, plan.remaining_supply, plan.left_on_trucks) == (140, 13, 5)
    assert plan.segments[-1].path == ["0", "1", "2", "3"]
    assert plan.log[3] == (
        "4. t0 at 2 holds 3 of 10: below 5, so it restocks at the nearest warehouse with stock, "
        "0 (cost 40.0), and loads 7."
    )


@pytest.mark.parametrize("threshold", [0, 0.5, 1])
def test_the_last_load_is_delivered_whatever_the_threshold(threshold):
    plan = solved(line({"supply": 12}, {"demand": 15}), method="threshold", threshold=threshold)
    assert (plan.delivered, plan.left_on_trucks) == (12, 0)
    assert [(short.units, short.reason) for short in plan.shortfalls] == [(3, "no_supply")]
    assert plan.log[-1].startswith("Partial solution")


@pytest.mark.parametrize("seed", range(12))
def test_tiny_problems_reach_the_exact_optimum(seed):
    problem = tiny_problem(seed)
    plan, (delivered, cost) = solved(problem, iterations=8_000), optimum(problem)
    assert (plan.delivered, plan.cost) == (delivered, pytest.approx(cost))
    assert 0 < plan.lower_bound <= cost + 1e-6


def test_the_default_is_cheaper_than_the_threshold_algorithm():
    pairs = [(solved(problem), solved(problem, method="threshold")) for problem in map(generated, range(8))]
    assert all(ours.delivered == paper.delivered and ours.cost <= paper.cost for ours, paper in pairs)
    assert sum(ours.cost / paper.cost for ours, paper in pairs) / len(pairs) < 0.85


@st.composite
def problems(draw):
    """Any roads at all, so that stores may be cut off, and any amounts, including none."""
    goods = st.dictionaries(st.sampled_from("ab"), st.integers(0, 12))
    roles = draw(st.lists(st.tuples(st.sampled_from(["supply", "demand"]), goods), min_size=1, max_size=7))
    node = st.integers(0, len(roles) - 1)
    road = {
        "from_node": node,
        "to_node": node,
        "distance_km": st.integers(0, 50),
        "time_min": st.integers(0, 50),
    }
    truck = {
        "capacity": st.integers(2, 9),
        "start": node,
        "load": st.dictionaries(st.just("a"), st.integers(0, 2)),
        "max_duration_s": st.none() | st.integers(1, 9_000),
    }
    trucks = draw(st.lists(st.fixed_dictionaries(truck), min_size=1, max_size=3))
    return {
        "nodes": [{"id": n, role: held, "service_s": 60} for n, (role, held) in enumerate(roles)],
        "roads": draw(st.lists(st.fixed_dictionaries(road | {"one_way": st.booleans()}), max_size=14)),
        "trucks": [each | {"id": n} for n, each in enumerate(trucks)],
    }


@given(problems(), st.sampled_from([0, 0.5, 1]))
def test_goods_are_conserved_and_the_default_is_never_worse(problem, threshold):
    def total(items, role):
        return sum(sum(by_good(item.get(role, 0)).values()) for item in items)

    paper, ours = (solved(problem, method=method, threshold=threshold) for method in ("threshold", "default"))
    for plan in (paper, ours):
        stock = total(problem["nodes"], "supply") + total(problem["trucks"], "load")
        assert plan.delivered + plan.remaining_supply + plan.left_on_trucks == stock
        assert plan.delivered + plan.remaining_demand == total(problem["nodes"], "demand")
    assert (-ours.delivered, ours.cost) <= (-paper.delivered, paper.cost)


@pytest.mark.parametrize("method", ["threshold", "default"])
@pytest.mark.parametrize("nodes", [({"supply": 5}, {}), ({}, {"demand": 5}), ({},)])
def test_with_no_supply_or_no_demand_nothing_moves(method, nodes):
    plan = solved(line(*nodes), method=method)
    assert (plan.cost, plan.delivered, plan.segments) == (0, 0, [])


@pytest.mark.parametrize("method", ["threshold", "default"])
def test_a_store_with_no_road_is_reported_and_the_others_are_served(method):
    problem = line({"supply": 20}, {"demand": 4}, {"demand": 6})
    problem["roads"].pop()
    plan = solved(problem, method=method)
    assert plan.delivered == 4
    assert [(short.store, short.reason) for short in plan.shortfalls] == [("2", "unreachable")]


def test_shifts_spread_the_loads_over_the_trucks():
    shift = {"max_duration_s": 1_500, "end": 0}
    plan = solved(line({"supply": 50}, {"demand": 30, "service_s": 300}, trucks=[shift, shift]))
    assert [segment.truck for segment in plan.segments if segment.action == "unload"] == ["t0", "t1"]
    assert [(short.units, short.reason) for short in plan.shortfalls] == [(10, "no_truck")]


def test_the_bound_is_tight_for_full_loads_to_one_store():
    plan = solved(line({"supply": 30}, {"demand": 30}))
    assert plan.cost == plan.lower_bound == 100


def test_a_sweep_is_the_same_whole_or_in_parts():
    fields = {"capacities": [30, 5, 15, 10], "solver": {"iterations": 200}}
    problem = RestockProblem.parse(line({"supply": 15}, {"demand": 15}, **fields))
    whole = solve(problem, JobContext())
    assert [(row.capacity, row.cost) for row in whole.sweep] == [(5, 100), (10, 60), (15, 20), (30, 20)]
    assert whole.capacity == 15
    assert merge(problem, [solve(part, JobContext()) for part in split(problem)]).sweep == whole.sweep


def test_a_seed_repeats_on_several_threads():
    first, second = (solved(generated(3), JobContext(seed=4, threads=2)) for _ in range(2))
    assert first.segments == second.segments


def test_cancelling_gives_the_best_plan_so_far():
    costs = []

    def report(progress):
        costs.extend([progress.best_cost] * bool(progress.iterations))

    plan = solved(
        generated(1), JobContext(report=report, cancelled=lambda: len(costs) >= 3), iterations=10**12
    )
    assert len(costs) == 3
    assert plan.cost == pytest.approx(costs[-1])


def test_a_truck_that_cannot_reach_its_end_is_refused():
    with pytest.raises(InputError, match="truck 't0' cannot get to its end"):
        solved(line({"supply": 1}, {"demand": 1}, trucks=[{"end": 1, "max_duration_s": 60}]))


def test_restocking_on_the_road_network(city, city_points):
    roles = [{"supply": 30}] * 2 + [{"demand": 7}] * 8
    nodes = [
        {"id": n} | role | point for n, (role, point) in enumerate(zip(roles, city_points, strict=False))
    ]
    problem, context = {"nodes": nodes, "trucks": [{"id": "t", "capacity": 20}]}, JobContext(Weights(city))
    plan = solved(problem, context)
    assert (plan.delivered, plan.weights_version) == (56, 0)
    assert all(segment.polyline6 for segment in plan.segments)
    assert plan.cost == pytest.approx(
        sum(s.distance_m / 1000 + s.duration_s / 60 for s in plan.segments), 1e-3
    )
    nodes[3]["lat"] += 1
    with pytest.raises(InputError, match=r"node '3'.* from the nearest road"):
        solved(problem, context)
    with pytest.raises(InputError, match="--network"):
        solved(problem)

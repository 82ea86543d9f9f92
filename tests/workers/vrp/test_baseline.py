import numpy as np
import pytest

from schemas.errors import InputError
from workers.vrp.baseline.evolution import roulette
from workers.vrp.baseline.operators import partially_mapped_crossover

RING = [{"x": 9 * np.cos(n), "y": 9 * np.sin(n), "quantity": 1} for n in range(12)]


def baseline(plan_for, orders=RING, **solver):
    document = {"depot": {"x": 0, "y": 0}, "vehicles": [{"capacity": 5, "count": 3}], "orders": orders}
    return plan_for(document | {"solver": {"method": "paper-ga", **solver}})


def test_the_crossover_gives_the_textbook_child():
    mother, father = np.arange(9, dtype=np.int32), np.array([3, 4, 1, 0, 7, 6, 5, 8, 2], np.int32)
    child = np.empty_like(mother)
    partially_mapped_crossover(mother, father, 3, 6, child, np.empty_like(child))
    assert child.tolist() == [0, 7, 1, 3, 4, 5, 6, 8, 2]


def test_the_roulette_favours_the_fit():
    drawn = np.bincount(roulette(np.array([10.0, 30.0, 40.0]), 4000, np.random.default_rng(0)), minlength=3)
    assert drawn / 4000 == pytest.approx([0.75, 0.25, 0], abs=0.03)


def test_both_stopping_rules(plan_for):
    assert baseline(plan_for, iterations=7).iterations == 7
    patient = baseline(plan_for, iterations=1000, patience=5)
    assert 5 <= patient.iterations < 1000
    assert baseline(plan_for, iterations=patient.iterations - 5).cost == pytest.approx(patient.cost)


def test_windows_cut_the_tour_and_an_impossible_order_is_passed_over(plan_for):
    orders = [{"x": 10, "y": 0, "due": 10}, {"x": -10, "y": 0, "due": 10}, {"x": 1, "y": 1, "quantity": 6}]
    plan = baseline(plan_for, orders, iterations=3)
    assert (len(plan.routes), [left.limit for left in plan.unassigned]) == (2, ["capacity"])


def test_what_the_paper_does_not_model_is_refused(plan_for):
    with pytest.raises(InputError, match="paper-ga does not plan for release times"):
        baseline(plan_for, [{"x": 1, "y": 1, "release": 5}], iterations=1)

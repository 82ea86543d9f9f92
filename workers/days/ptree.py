"""Janáček's exact P-tree model (eq. 10 to 14), which scores an assignment of days without routing it.

Each day's customers are joined to at most P medians, at most Q to each, and the medians to the depot. The
printed eq. 12 and 13 sum over the wrong indices; this is what their text describes.
"""

import highspy
import numpy as np

from graphstore.arrays import F64, I64
from schemas.problems.days import TreeModel, TreeScore
from workers.days.week import Week, as_flags


def score(week: Week, days: I64, model: TreeModel, seconds: float) -> TreeScore:
    """`days` holds each customer's mask. The time is shared among the days."""
    depot, flags = week.shifts[0]["start"], as_flags(days, len(week.day_capacity))
    medians = week.cost[0, [*range(len(days)), depot]].astype(np.float64)
    from_depot = np.append(week.cost[0, depot, : len(days)], 0)
    solved = [
        shortest_trees(from_depot, medians[:, np.flatnonzero(active)], model, seconds / flags.shape[1])
        for active in flags.T
    ]
    return TreeScore(by_day=[length for length, _ in solved], optimal=all(proved for _, proved in solved))


def shortest_trees(
    from_depot: F64, distance: F64, model: TreeModel, seconds: float
) -> tuple[float | None, bool]:
    """`distance` is (possible medians, customers). Returns the length, if any trees were found, and whether
    that is proved."""
    medians, customers = distance.shape
    if not customers or customers > model.trees * model.customers_per_tree:
        return None if customers else 0.0, True
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in (
        ("output_flag", False),
        ("threads", 1),
        ("mip_rel_gap", 0.0),
        ("time_limit", seconds),
    ):
        highs.setOptionValue(option, value)
    cost = np.append(distance, from_depot)
    joins, opens = np.arange(distance.size).reshape(distance.shape), distance.size + np.arange(medians)
    highs.addCols(len(cost), cost, np.zeros(len(cost)), np.ones(len(cost)), 0, [], [], [])
    highs.changeColsIntegrality(medians, opens, np.ones(medians, np.uint8))  # the joins then come out whole
    _add_rows(highs, joins.T, [1] * medians, 1, 1)
    _add_rows(
        highs, np.column_stack((joins, opens)), [1] * customers + [-model.customers_per_tree], -np.inf, 0
    )
    _add_rows(highs, opens[None], [1] * medians, 0, model.trees)
    # Implied by the rest, but without it the relaxation is too weak to solve more than a few customers.
    _add_rows(highs, np.column_stack((joins.ravel(), opens.repeat(customers))), [1, -1], -np.inf, 0)
    highs.run()
    length = highs.getObjectiveValue() if highs.getSolution().value_valid else np.inf
    proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(length, 4) if length < np.inf else None, proved


def _add_rows(highs: highspy.Highs, columns: I64, factors: list[int], lower: float, upper: float) -> None:
    """One constraint for each row of `columns`, all with the same factors and bounds."""
    rows, width = columns.shape
    bounds = np.full(rows, float(lower)), np.full(rows, float(upper))
    highs.addRows(
        rows, *bounds, columns.size, np.arange(rows) * width, columns.ravel(), np.tile(factors, rows)
    )

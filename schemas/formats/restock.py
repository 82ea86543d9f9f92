"""Reads a restocking problem from JSON or Graphviz DOT, and tabulates a plan."""

from collections.abc import Callable
from pathlib import Path

from schemas.formats.problem_files import is_json, parse_document
from schemas.problems.restock import RestockPlan, RestockProblem, in_words
from schemas.tables.documents import parse_json
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.text import read_text

Table = tuple[list[str], list[list[object]]]


def read_restock_problem(
    path: Path,
    options: ReadOptions = DETECT,
    capacity: int | None = None,
    warn: Callable[[str], None] = lambda text: None,
) -> RestockProblem:
    """`capacity` serves a DOT file that gives none. Raises InputError."""
    text, name = read_text(path, options), str(path)
    if not is_json(path, text):
        from schemas.formats.dot import parse_dot

        return parse_dot(text, name, capacity)
    return parse_document(RestockProblem, parse_json(text, name), name, warn)


def segment_table(plan: RestockPlan) -> Table:
    header = ["segment", "truck", "from", "to", "action", "goods", "load", "distance_km", "time_min", "cost"]
    return header, [
        [
            *(number, each.truck, each.from_node, each.to_node, each.action, in_words(each.goods), each.load),
            *(round(measure, 1) for measure in (each.distance_m / 1000, each.duration_s / 60, each.cost)),
        ]
        for number, each in enumerate(plan.segments, 1)
    ]


def sweep_table(plan: RestockPlan) -> Table:
    """The last column is what each unit of capacity saves over the row before, where both deliver alike."""
    rows: list[list[object]] = []
    for before, row in zip([None, *plan.sweep], plan.sweep, strict=False):
        saving = None
        if before and before.delivered == row.delivered:
            saving = round((before.cost - row.cost) / (row.capacity - before.capacity), 1)
        bound = None if row.lower_bound is None else round(row.lower_bound, 1)
        rows.append([row.capacity, row.delivered, row.segments, round(row.cost, 1), bound, saving])
    return ["capacity", "delivered", "segments", "cost", "lower_bound", "saving_per_added_unit"], rows

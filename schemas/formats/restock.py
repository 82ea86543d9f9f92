"""Reads a restocking problem from JSON, Graphviz DOT or tables, and tabulates a plan."""

import re
from pathlib import Path

from schemas.errors import InputError
from schemas.formats.columns.reading import Source, TableReading
from schemas.formats.problem_files import is_json, parse_document, text_of
from schemas.formats.restock_tables import read_restock_tables
from schemas.problems.restock import RestockPlan, RestockProblem, in_words
from schemas.tables.documents import parse_json
from schemas.tables.reader import TABLE_SUFFIXES
from schemas.tables.text import suffix

Table = tuple[list[str], list[list[object]]]

_DOT = re.compile(r"\b(di)?graph\b[^{;,]{0,200}\{", re.IGNORECASE)


def read_restock_problem(
    path: Path,
    reading: TableReading | None = None,
    capacity: int | None = None,
    trucks: Path | None = None,
    roads: Path | None = None,
) -> RestockProblem:
    """`capacity` serves a file that gives none. `trucks` and `roads` complete a table. Raises InputError."""
    reading = reading or TableReading()
    source = Source.of(path, reading.options.sheet)
    text, name = text_of(source, reading.options), str(path)
    if not (is_json(path, text) or _DOT.search(text)) and (not text or suffix(path) in TABLE_SUFFIXES):
        others = (Source.of(trucks) if trucks else None, Source.of(roads) if roads else None)
        return reading.checked(read_restock_tables(source, *others, capacity, reading))
    if trucks or roads or reading.choices.has_options:
        raise InputError(f"{name}: --vehicles, --roads and --column are for a table of sites")
    if not is_json(path, text):
        from schemas.formats.dot import parse_dot

        return parse_dot(text, name, capacity)
    return parse_document(RestockProblem, parse_json(text, name), name, reading.note)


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

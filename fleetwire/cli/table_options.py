"""The options that say what a table's columns mean, and showing how they were understood."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fleetwire.cli.plan_options import TABLE_PANEL
from fleetwire.cli.terminal import note
from schemas.tables.options import ReadOptions

if TYPE_CHECKING:
    from schemas.formats.columns.reading import TableReading, TableReport

Column = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADER=MEANING",
        help="What a column means, such as window, weight_kg, details or ignore. Repeatable.",
        rich_help_panel=TABLE_PANEL,
    ),
]
VehiclesSheet = Annotated[
    str | None,
    typer.Option("--vehicles-sheet", help="The sheet of the vehicles.", rich_help_panel=TABLE_PANEL),
]
Mapping = Annotated[
    Path | None, typer.Option("--mapping", help="Columns' meanings, as saved.", rich_help_panel=TABLE_PANEL)
]
SaveMapping = Annotated[
    Path | None,
    typer.Option("--save-mapping", help="Write the columns' meanings as JSON.", rich_help_panel=TABLE_PANEL),
]

_WIDEST_HEADER = 28


@contextmanager
def reading_tables(
    options: ReadOptions,
    fleet_sheet: str | None,
    columns: list[str] | None,
    mapping: Path | None,
    save_mapping: Path | None,
) -> Iterator["TableReading"]:
    """On leaving, even with a fault, shows how each column was understood."""
    from schemas.formats.columns.mapping import ColumnChoices, SavedMapping
    from schemas.formats.columns.reading import TableReading
    from schemas.tables.documents import read_json

    saved = SavedMapping.parse(read_json(mapping), str(mapping)).tables if mapping else None
    notes: list[str] = []
    reading = TableReading(options, ColumnChoices(saved, columns or []), notes.append, fleet_sheet)
    try:
        yield reading
    finally:
        for line in (*(line for report in reading.reports() for line in _lines(report)), *notes):
            note(line)
    if save_mapping:
        save_mapping.write_text(reading.mapping().model_dump_json(indent=1), encoding="utf-8")


def _lines(report: "TableReport") -> Iterator[str]:
    if not report.columns:
        return
    yield f"{report.name}: {report.rows} row{'s' * (report.rows != 1)} of {report.role}"
    header_width = min(max(len(column.header) for column in report.columns), _WIDEST_HEADER)
    meaning_width = max(len(column.meaning or "") for column in report.columns)
    for column in report.columns:
        header = " ".join(column.header.split())
        yield f"  {header:{header_width}}  {column.meaning or '?':{meaning_width}}  {column.says}"

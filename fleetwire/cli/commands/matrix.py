"""`fleetwire matrix`."""

from collections.abc import Iterator
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fleetwire.cli.file_options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    SheetOption,
    TimeZoneOption,
)
from fleetwire.cli.routing import (
    ClassOption,
    DepartAtOption,
    FolderArgument,
    LengthWeightOption,
    endpoint_columns,
    read_class,
    read_duration,
    read_endpoint,
    read_time,
)
from fleetwire.cli.terminal import JsonFlag, print_json, print_table, progress
from schemas.tables.options import ReadOptions

if TYPE_CHECKING:
    from graphstore.network.model import Network
    from schemas.problems.matrix import MatrixResult
    from schemas.problems.route import Endpoint
    from schemas.vehicles import VehicleClass

_HEADER = ("from", "to", "depart_at", "duration_s", "distance_m", "cost")
_SHOWN_CELLS = 2_500


def matrix(
    folder: FolderArgument,
    sources: Annotated[Path, typer.Argument(help="A table of lat, lon or of node, and optionally id.")],
    targets: Annotated[Path | None, typer.Option(help="A table like SOURCES. By default, the same.")] = None,
    depart_at: DepartAtOption = None,
    intervals: Annotated[int, typer.Option(min=1, help="How many departures.")] = 1,
    interval: Annotated[str, typer.Option(help="From one departure to the next.")] = "15min",
    out: Annotated[
        Path | None, typer.Option(help="Write a row for each cell to this CSV or .xlsx file.")
    ] = None,
    vehicle_class: ClassOption = "car",
    length_weight: LengthWeightOption = 0.0,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    time_zone: TimeZoneOption = None,
    sheet: SheetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the duration, distance and cost from every source to every target."""
    from graphstore.network.folder import load_network
    from graphstore.traffic.weights import Weights
    from schemas.problems.matrix import MatrixProblem
    from schemas.tables.times import find_zone
    from schemas.tables.writer import write_table
    from workers.context import JobContext
    from workers.routing.matrix_job import solve

    network, options = load_network(folder), ReadOptions(encoding, decimal, date_order, time_zone, sheet)
    vehicle = read_class(vehicle_class)
    with progress() as show:
        from_ids, origins = _read_points(sources, options, network, vehicle)
        to_ids, ends = _read_points(targets, options, network, vehicle) if targets else (from_ids, None)
        fields = {
            "sources": origins,
            "targets": ends,
            "depart_at": read_time(depart_at, "--depart-at", network.time_zone, options),
            "intervals": intervals,
            "interval_s": read_duration(interval, "--interval"),
            "vehicle_class": vehicle,
            "length_weight": length_weight,
        }
        problem = MatrixProblem.parse(fields)
        if problem.cells > _SHOWN_CELLS and not (out or as_json):
            raise typer.BadParameter(f"{problem.cells:,} cells are too many to show; pass --out or --json")
        result = solve(
            problem, JobContext(Weights(network), report=lambda at: show(at.stage, f"{at.fraction:.0%}"))
        )
    rows = _rows(result, from_ids, to_ids, find_zone(time_zone or network.time_zone))
    if out:
        write_table(out, _HEADER, rows)
    if as_json:
        print_json(result)
    elif not out:
        print_table(_HEADER, rows)


def _read_points(
    path: Path, options: ReadOptions, network: "Network", vehicle: "VehicleClass"
) -> "tuple[list[str], list[Endpoint]]":
    """Each row's id and endpoint, checked here so that an error can name the row."""
    from schemas.problems.route import Endpoint
    from schemas.tables.reader import read_table
    from workers.routing.places import locate

    table = read_table(path, endpoint_columns("") | {"id": ["name"]}, options=options)
    if not table.has("node"):
        table.require("lat", "lon")
    endpoints = [Endpoint.parse(read_endpoint(row, ""), row.place) for row in table]
    locate(network, vehicle, endpoints, lambda index: table[index].place)
    return [row.text("id", row.text("node", str(number))) for number, row in enumerate(table, 1)], endpoints


def _rows(
    result: "MatrixResult", from_ids: list[str], to_ids: list[str], zone: tzinfo
) -> Iterator[tuple[Any, ...]]:
    for interval in result.intervals:
        time = interval.depart_at.astimezone(zone).isoformat()
        for source, *rows in zip(
            from_ids, interval.durations_s, interval.distances_m, interval.costs, strict=True
        ):
            for target, *cell in zip(to_ids, *rows, strict=True):
                yield source, target, time, *cell


def register(app: typer.Typer) -> None:
    app.command()(matrix)

"""`fleetwire route`."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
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
    blaming,
    endpoint_columns,
    read_class,
    read_duration,
    read_endpoint,
    read_time,
    split_settings,
)
from fleetwire.cli.terminal import JsonFlag, note, print_json, print_table, progress
from schemas.tables.options import ReadOptions

if TYPE_CHECKING:
    from schemas.problems.route import Itinerary, RouteProblem, RouteResult
    from workers.context import JobContext

_STOP_HELP = (
    "LAT,LON or a node id. It may go on with ,ready=TIME,due=TIME,service=10min,heading=90,kerb_side=yes."
)
_PLACE_SETTINGS = {"heading": "heading_deg", "kerb_side": "kerb_side"}


def route(
    folder: FolderArgument,
    origin: Annotated[
        str | None, typer.Option("--from", help="LAT,LON or a node id. It may go on with ,heading=DEGREES.")
    ] = None,
    destination: Annotated[str | None, typer.Option("--to", help=_STOP_HELP)] = None,
    via: Annotated[
        list[str] | None, typer.Option(help="A stop on the way, written like --to. Repeatable.")
    ] = None,
    pairs: Annotated[
        Path | None,
        typer.Option(
            help="A table of from_lat, from_lon, to_lat, to_lon, or from_node, to_node; and depart_at."
        ),
    ] = None,
    depart_at: DepartAtOption = None,
    arrive_by: Annotated[
        str | None, typer.Option(help="Find the latest departure that arrives by then.")
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Show the fastest, cheapest and latest routes side by side.")
    ] = False,
    steps: Annotated[bool, typer.Option("--steps", help="Give turn-by-turn directions.")] = False,
    vehicle_class: ClassOption = "car",
    length_weight: LengthWeightOption = 0.0,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    time_zone: TimeZoneOption = None,
    sheet: SheetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find routes on a network folder, with its stored speed profile."""
    if (origin is None or destination is None) if pairs is None else (origin or destination or via):
        raise typer.BadParameter("give either --from and --to, or --pairs")
    if depart_at and arrive_by and not compare:
        raise typer.BadParameter("give --depart-at or --arrive-by; only --compare takes both")
    from graphstore.network.folder import load_network
    from graphstore.traffic.weights import Weights
    from schemas.problems.route import RouteProblem
    from workers.context import JobContext
    from workers.routing.route_job import solve

    network, options = load_network(folder), ReadOptions(encoding, decimal, date_order, time_zone, sheet)
    clock = partial(read_time, map_zone=network.time_zone, options=options)
    shared = {
        "depart_at": clock(depart_at, "--depart-at"),
        "arrive_by": clock(arrive_by, "--arrive-by"),
        "vehicle_class": read_class(vehicle_class),
        "length_weight": length_weight,
        "compare": compare,
        "steps": steps,
    }
    weights = Weights(network)
    context, refused = JobContext(weights), 0
    with progress():
        if pairs:
            results, refused = _solve_pairs(
                [
                    (place, RouteProblem.parse(shared | ends, place))
                    for place, ends in _read_pairs(pairs, options, network.time_zone)
                ],
                context,
            )
        else:
            stops = [
                *(_read_stop(text, "--via", clock) for text in via or ()),
                _read_stop(destination or "", "--to", clock),
            ]
            ends = {"origin": _read_place(origin or "", "--from"), "stops": stops}
            results = [solve(RouteProblem.parse(shared | ends), context)]
    if as_json:
        for result in results:
            print_json(result)
    else:
        _print_routes(results, time_zone or network.time_zone)
        if weights.caveat:
            note(weights.caveat)
    if refused:
        raise typer.Exit(2)


def _read_place(text: str, option: str, others: Sequence[str] = ()) -> dict[str, Any]:
    from schemas.errors import InputError
    from schemas.tables.numbers import parse_latitude, parse_longitude

    text, settings = split_settings(text, (*_PLACE_SETTINGS, *others), option)
    facing = {field: settings[name] for name, field in _PLACE_SETTINGS.items() if name in settings}
    parts = text.split(",")
    with blaming(option):
        if len(parts) == 2:
            return {"lat": parse_latitude(parts[0]), "lon": parse_longitude(parts[1])} | facing
        if facing:
            raise InputError("a heading or kerb side goes with LAT,LON, and not with a node id")
        if len(parts) > 2 or not parts[0]:
            raise InputError(f"{text!r} is neither LAT,LON nor a node id")
    return {"node": parts[0]}


def _read_stop(text: str, option: str, clock: Callable[[str | None, str], datetime | None]) -> dict[str, Any]:
    names = ("ready", "due", "service")
    settings = split_settings(text, (*_PLACE_SETTINGS, *names), option)[1]
    window = {name: clock(settings.get(name), option) for name in ("ready", "due")}
    service_s = read_duration(settings.get("service", "0"), option)
    return _read_place(text, option, names) | window | {"service_s": service_s}


def _read_pairs(path: Path, options: ReadOptions, map_zone: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """A row's own `depart_at` outranks the option's."""
    from schemas.base import to_time
    from schemas.tables.reader import read_table
    from schemas.tables.times import find_zone

    columns = endpoint_columns("from_", ("origin_", "source_", "start_"))
    columns |= endpoint_columns("to_", ("destination_", "target_", "end_"))
    table = read_table(path, columns | {"depart_at": ()}, options=options)
    zone = find_zone(options.time_zone or map_zone)
    for prefix in ("from_", "to_"):
        if not table.has(f"{prefix}node"):
            table.require(f"{prefix}lat", f"{prefix}lon")
    for row in table:
        ends: dict[str, Any] = {"origin": read_endpoint(row, "from_"), "stops": [read_endpoint(row, "to_")]}
        if row.has("depart_at"):
            ends["depart_at"] = to_time(row.time("depart_at", zone, datetime.now(zone).date()))
        yield row.place, ends


def _solve_pairs(
    problems: "list[tuple[str, RouteProblem]]", context: "JobContext"
) -> "tuple[list[RouteResult], int]":
    """A pair that is off the network is reported and gets `no_route`, so that the others keep their lines."""
    from schemas.errors import InputError
    from schemas.problems.route import RouteResult
    from workers.routing.route_job import solve

    results, refused = [], 0
    for place, problem in problems:
        try:
            results.append(solve(problem, context))
        except InputError as error:
            note(f"error: {place}: {error}")
            results.append(RouteResult(status="no_route", detail=str(error), weights_version=0))
            refused += 1
    return results, refused


def _print_routes(results: "list[RouteResult]", time_zone: str) -> None:
    from schemas.tables.times import find_zone

    zone = find_zone(time_zone)

    def local(time: datetime | None) -> str:
        return f"{datetime.fromtimestamp(round(time.timestamp()), zone):%Y-%m-%d %H:%M:%S}" if time else ""

    def cells(found: "Itinerary") -> list[object]:
        if found.status != "ok":
            return ["", "", "", "", "", "", "", f"no route: {found.detail}"]
        earliest = f"; earliest arrival {local(found.earliest_arrival)}" if found.earliest_arrival else ""
        sizes = f"{(found.distance_m or 0) / 1000:.2f}", f"{(found.duration_s or 0) / 60:.1f}"
        prices = f"{found.tolls:g}", f"{round(found.cost or 0, 2):.15g}"
        likely = f"{(found.duration_p10_s or 0) / 60:.1f} to {(found.duration_p90_s or 0) / 60:.1f}"
        times = local(found.depart_at), local(found.arrive_at)
        return [*times, *sizes, *prices, likely, found.detail + earliest]

    rows = [
        [f"{number} {name}".strip(), *cells(found)]
        for number, result in enumerate(results, 1)
        for name, found in (result.alternatives.items() or [("", result)])
    ]
    print_table(
        ("route", f"leave ({time_zone})", "arrive", "km", "min", "tolls", "cost", "likely min", ""), rows
    )
    for result in results:
        if len(result.legs) > 1:
            stops = [
                (
                    index,
                    local(leg.arrive_at),
                    *(f"{x:.0f}" for x in (leg.wait_s, leg.late_s, leg.road_distance_m)),
                )
                for index, leg in enumerate(result.legs)
            ]
            print_table(("stop", "arrive", "wait s", "late s", "m from road"), stops)
        if directions := [
            (step.instruction, f"{step.distance_m:.0f}") for leg in result.legs for step in leg.steps
        ]:
            print_table(("directions", "m"), directions)


def register(app: typer.Typer) -> None:
    app.command()(route)

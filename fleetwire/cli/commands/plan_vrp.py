"""`fleetwire plan vrp`."""

from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fleetwire.cli import file_options as files
from fleetwire.cli import plan_options as shared
from fleetwire.cli import planning
from fleetwire.cli import rule_options as rules
from fleetwire.cli import table_options as tables
from fleetwire.cli.terminal import JsonFlag, note, plain, print_json, print_table
from schemas.tables.options import ReadOptions

if TYPE_CHECKING:
    from graphstore.traffic.weights import Weights
    from schemas.problems.vrp import VrpProblem
    from schemas.problems.vrp_plan import PlanTime, VrpPlan

GROUP = "plan"

_SUFFIXES = (".json", ".geojson", ".csv", ".xlsx", *shared.PICTURE_SUFFIXES)
_STOP_REASONS = {
    "time_limit": "stopped by the time limit",
    "iterations": "stopped by the count of iterations",
    "patience": "stopped for want of a gain",
    "exhausted": "stopped with ample search for a problem this small",
    "cancelled": "interrupted",
}


def vrp(
    file: Annotated[
        Path, typer.Argument(help="JSON, orders as CSV or Excel, VROOM JSON, VRPLIB or Solomon.")
    ],
    network: shared.Network = None,
    time_limit: shared.TimeLimit = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = 1,
    as_json: JsonFlag = False,
    out: Annotated[list[Path] | None, shared.out(_SUFFIXES)] = None,
    vroom: Annotated[bool, typer.Option("--vroom", help="Print VROOM's output for VROOM's input.")] = False,
    save_problem: shared.SaveProblem = None,
    date: Annotated[str | None, typer.Option(help="The day of times like 08:30, as YYYY-MM-DD.")] = None,
    rounding: Annotated[
        str | None, typer.Option(help="On a plane: none, nearest, down, up, truncate-1 or round-3.")
    ] = None,
    vehicles: shared.Vehicles = None,
    capacity: shared.Capacity = None,
    depot: shared.Depot = None,
    vehicles_sheet: tables.VehiclesSheet = None,
    column: tables.Column = None,
    mapping: tables.Mapping = None,
    save_mapping: tables.SaveMapping = None,
    rest: rules.Rest = None,
    balance: rules.Balance = None,
    margin: rules.Margin = None,
    setup: rules.Setup = None,
    reload: rules.Reload = None,
    max_on_board: rules.MaxOnBoard = None,
    method: Annotated[Literal["default", "paper-ga"] | None, shared.METHOD] = None,
    iterations: shared.Iterations = None,
    patience: Annotated[
        int | None,
        typer.Option(help="paper-ga: stop after so many with no gain.", rich_help_panel=shared.SEARCH_PANEL),
    ] = None,
    warm_start: Annotated[
        Path | None, typer.Option(help="An earlier plan, as JSON.", rich_help_panel=shared.SEARCH_PANEL)
    ] = None,
    encoding: files.EncodingOption = None,
    decimal: files.DecimalOption = None,
    date_order: files.DateOrderOption = None,
    time_zone: files.TimeZoneOption = None,
    sheet: files.SheetOption = None,
) -> None:
    """Plan a fleet's routes. Ctrl-C gives the best plan so far."""
    from schemas.errors import InputError
    from schemas.formats.vrp.reader import read_problem

    shared.check_outputs(out or [], _SUFFIXES)
    fleet = shared.fleet(vehicles, capacity)
    weights = planning.load_weights(network)
    options = ReadOptions(encoding, decimal, date_order, time_zone, sheet)
    with tables.reading_tables(options, vehicles_sheet, column, mapping, save_mapping) as reading:
        source = read_problem(file, reading, fleet, shared.parse_depot(depot), planning.zone_of(weights))
    if vroom and source.vroom is None:
        raise InputError(f"--vroom needs VROOM's input, and {file} is not")
    fields = {"date": date, "rounding": rounding, "warm_start": _routes_in(warm_start), "balance": balance}
    fields |= {"rest": rules.parse_rest(rest)} | rules.rule_fields(
        source.problem, margin, setup, reload, max_on_board
    )
    problem, notes = _placed(shared.amended(source.problem, fields, {"method": method}), weights)
    problem = shared.with_stopping(problem, time_limit, iterations=iterations, patience=patience)
    if save_problem:
        planning.write_problem(save_problem, problem)
    from workers.vrp.job import solve

    with planning.solving(weights, time_limit, seed, threads) as context:
        plan = solve(problem, context)
    plan.warnings = list(dict.fromkeys(notes + plan.warnings))
    for warning in plan.warnings:
        note(warning)
    if vroom and source.vroom:
        from schemas.formats.vrp.vroom_output import vroom_output

        print_json(vroom_output(source.vroom, plan))
    elif as_json:
        print_json(plan.model_dump(mode="json", exclude_none=True))
    else:
        planning.note_caveat(weights)
        _show(plan)
    for path in out or []:
        _write(path, problem, plan, weights)


def _placed(problem: "VrpProblem", weights: "Weights | None") -> tuple["VrpProblem", list[str]]:
    """With the positions of its addresses, and what the dispatcher should know of its places."""
    from graphstore.addresses.orders import locate_orders
    from schemas.problems.vrp_resolver import space_of

    if weights and space_of(problem) == "plane":
        return problem, ["the places have x and y, so the road network is not used; give lat and lon"]
    return locate_orders(problem, weights.network) if weights else (problem, [])


def _routes_in(plan: Path | None) -> object:
    from schemas.tables.documents import read_json

    document = read_json(plan) if plan else None
    return document.get("routes", document) if isinstance(document, dict) else document


def _clock(time: "PlanTime") -> str:
    return f"{time:,.1f}" if isinstance(time, float | int) else f"{time:%H:%M}"


def _show(plan: "VrpPlan") -> None:
    on_roads = plan.weights_version is not None
    rows = [
        (
            route.vehicle,
            _clock(route.depart_at),
            _clock(route.arrive_at),
            *planning.route_cells(route, on_roads),
        )
        for route in plan.routes
    ]
    print_table(("vehicle", "leaves", "ends", *planning.route_header(on_roads)), rows)
    if plan.unassigned:
        rows_left = ((entry.order, entry.reason, entry.detail) for entry in plan.unassigned)
        print_table(("unassigned", "reason", ""), rows_left)
    facts = [f"cost {plan.cost:,.3f}", f"{len(plan.routes)} routes", f"{len(plan.unassigned)} unassigned"]
    facts += [f"{plan.late_stops} late"] * bool(plan.late_stops)
    facts += [f"rounding {plan.rounding}"] * bool(plan.rounding) + [f"on {plan.date}"] * bool(plan.date)
    print(plain(", ".join(facts)))
    if even := plan.balance:
        spread = f"{even.least:.3g} to {even.most:.3g}, mean {even.mean:.3g}"
        note(f"balanced by {even.by}: {spread}, for {even.price:,.2f} more")
    if plan.stopped_by:
        more = "; it was still improving, so a longer search may cost less" * plan.still_improving
        note(f"{_STOP_REASONS[plan.stopped_by]} after {plan.iterations:,} iterations{more}")


def _write(path: Path, problem: "VrpProblem", plan: "VrpPlan", weights: "Weights | None") -> None:
    import orjson

    from schemas.formats.vrp.writers import plan_geojson, plan_table
    from schemas.tables.writer import write_table

    suffix = path.suffix.lower()
    if suffix == ".json":
        planning.write_plan(path, plan)
    elif suffix == ".geojson":
        path.write_bytes(orjson.dumps(plan_geojson(plan.routes)))
    elif suffix in (".xlsx", ".pdf"):
        path.write_bytes(_sheets(suffix, problem, plan, weights))
    elif suffix in shared.PICTURE_SUFFIXES:
        from fleetwire.pictures.routes import save_plan_picture

        save_plan_picture(path, plan, weights.network if weights else None)
    else:
        write_table(path, *plan_table(plan))


def _sheets(suffix: str, problem: "VrpProblem", plan: "VrpPlan", weights: "Weights | None") -> bytes:
    from fleetwire.sheets.content import Sheets
    from fleetwire.sheets.pdf import sheets_pdf
    from fleetwire.sheets.workbook import sheets_workbook

    sheets = Sheets(problem, plan, planning.zone_of(weights) or UTC)
    return (sheets_pdf if suffix == ".pdf" else sheets_workbook)(sheets, weights.network if weights else None)


def register(app: typer.Typer) -> None:
    app.command()(vrp)

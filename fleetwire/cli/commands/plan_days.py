"""`fleetwire plan days`."""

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
    from schemas.problems.days import Comparison, DaysPlan, TreeScore

GROUP = "plan"

_SUFFIXES = (".json", ".csv", ".xlsx", *shared.PICTURE_SUFFIXES)
_CUSTOMERS_SHOWN = 60


def days(
    file: Annotated[Path, typer.Argument(help="JSON, customers as CSV or Excel, or Cordeau's format.")],
    network: shared.Network = None,
    time_limit: shared.TimeLimit = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = 1,
    as_json: JsonFlag = False,
    out: Annotated[list[Path] | None, shared.out(_SUFFIXES)] = None,
    save_problem: shared.SaveProblem = None,
    start_date: Annotated[str | None, typer.Option(help="The Monday of day 1, as YYYY-MM-DD.")] = None,
    max_changes: Annotated[
        int | None, typer.Option(help="How many customers may leave today's days.")
    ] = None,
    score_trees: Annotated[
        tuple[int, int] | None, typer.Option(metavar="P Q", help="Score the days by the exact P-tree model.")
    ] = None,
    vehicles: shared.Vehicles = None,
    capacity: shared.Capacity = None,
    depot: shared.Depot = None,
    period: Annotated[
        int | None,
        typer.Option("--days", min=1, max=14, help="Days in the period.", rich_help_panel=shared.TABLE_PANEL),
    ] = None,
    vehicles_sheet: tables.VehiclesSheet = None,
    column: tables.Column = None,
    mapping: tables.Mapping = None,
    save_mapping: tables.SaveMapping = None,
    rest: rules.Rest = None,
    method: Annotated[Literal["default", "one-tree", "many-trees"] | None, shared.METHOD] = None,
    iterations: shared.Iterations = None,
    encoding: files.EncodingOption = None,
    decimal: files.DecimalOption = None,
    sheet: files.SheetOption = None,
) -> None:
    """Choose each customer's delivery days, with every day's routes. Ctrl-C gives the best plan so far."""
    from schemas.errors import FleetwireError
    from schemas.formats.days import read_days_problem

    shared.check_outputs(out or [], _SUFFIXES)
    fleet = shared.fleet(vehicles, capacity)
    options = ReadOptions(encoding, decimal, sheet=sheet)
    weights = planning.load_weights(network)
    with tables.reading_tables(options, vehicles_sheet, column, mapping, save_mapping) as reading:
        place, zone = shared.parse_depot(depot), planning.zone_of(weights)
        problem = read_days_problem(file, reading, fleet, place, period, zone)
    model = score_trees and {"trees": score_trees[0], "customers_per_tree": score_trees[1]}
    fields = {"start_date": start_date, "max_changes": max_changes, "tree_model": model}
    problem = shared.amended(problem, fields | {"rest": rules.parse_rest(rest)}, {"method": method})
    problem = shared.with_stopping(problem, time_limit, iterations=iterations)
    if save_problem:
        planning.write_problem(save_problem, problem)
    from workers.days.job import solve

    with planning.solving(weights, time_limit, seed, threads) as context:
        plan = solve(problem, context)
    if as_json:
        print_json(plan.model_dump(mode="json", exclude_none=True))
    else:
        planning.note_caveat(weights)
        _show(plan)
    for path in out or []:
        _write(path, plan, weights)
    if plan.faults:
        raise FleetwireError(plain(f"no plan was found within all limits. {'; '.join(plan.faults)}"))


def _show(plan: "DaysPlan") -> None:
    from schemas.formats.days import customer_table
    from schemas.problems.weekdays import day_name

    on_roads = plan.weights_version is not None
    rows = [
        (
            day_name(day.day, len(plan.days)),
            route.vehicle,
            *planning.route_cells(route, on_roads),
        )
        for day in plan.days
        for route in day.routes
    ]
    print_table(("day", "vehicle", *planning.route_header(on_roads)), rows)
    if len(plan.customers) <= _CUSTOMERS_SHOWN:
        print_table(*customer_table(plan))
    else:
        note("pass --out FILE.csv for the table of customers by day")
    print(f"cost {plan.cost:,.3f}, {len(rows)} routes")
    _show_score("P-tree score", plan.tree_score)
    if plan.comparison:
        _show_comparison(plan.comparison)


def _show_comparison(today: "Comparison") -> None:
    cost, saving = today.current_cost, today.saving
    if cost is None or saving is None:
        print("today's days could not be routed within the limits")
    else:
        print(f"today's days cost {cost:,.3f}: the saving is {saving:,.3f} ({saving / (cost or 1):.1%})")
    print(plain(f"customers that move ({len(today.moved)}): {', '.join(map(str, today.moved)) or 'none'}"))
    _show_score("today's P-tree score", today.current_tree_score)


def _show_score(name: str, score: "TreeScore | None") -> None:
    if score and None in score.by_day:
        cause = "a day has more than P × Q customers" if score.optimal else "time ran out"
        print(f"{name}: none, because {cause}")
    elif score:
        doubt = "" if score.optimal else " or less: time ran out"
        print(f"{name} {sum(filter(None, score.by_day)):,.3f}{doubt}")


def _write(path: Path, plan: "DaysPlan", weights: "Weights | None") -> None:
    from schemas.formats.days import customer_table
    from schemas.tables.writer import write_table

    if path.suffix.lower() == ".json":
        planning.write_plan(path, plan)
    elif path.suffix.lower() in shared.PICTURE_SUFFIXES:
        from fleetwire.pictures.week import save_week_picture

        save_week_picture(path, plan, weights.network if weights else None)
    else:
        write_table(path, *customer_table(plan))


def register(app: typer.Typer) -> None:
    app.command()(days)

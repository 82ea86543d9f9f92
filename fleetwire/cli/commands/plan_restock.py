"""`fleetwire plan restock`, and the generator of its example problems."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fleetwire.cli import file_options as files
from fleetwire.cli import plan_options as shared
from fleetwire.cli import planning
from fleetwire.cli import table_options as tables
from fleetwire.cli.terminal import JsonFlag, plain, print_json, print_table
from schemas.tables.options import ReadOptions

if TYPE_CHECKING:
    from graphstore.traffic.weights import Weights
    from schemas.problems.restock import RestockPlan, RestockProblem

GROUP = "plan"

_SUFFIXES = (".json", ".csv", ".xlsx", ".dot", ".txt", *shared.PICTURE_SUFFIXES)


def restock(
    file: Annotated[Path, typer.Argument(help="JSON, Graphviz DOT, or sites as CSV or Excel.")],
    network: shared.Network = None,
    time_limit: shared.TimeLimit = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = 1,
    as_json: JsonFlag = False,
    out: Annotated[list[Path] | None, shared.out(_SUFFIXES)] = None,
    save_problem: shared.SaveProblem = None,
    capacity: Annotated[int | None, typer.Option(min=1, help="Of every truck.")] = None,
    sweep: Annotated[
        str | None, typer.Option(metavar="10,15,20", help="Compare trucks of these capacities.")
    ] = None,
    vehicles: shared.Vehicles = None,
    roads: Annotated[
        Path | None,
        typer.Option(help="A table of roads, for no network.", rich_help_panel=shared.TABLE_PANEL),
    ] = None,
    vehicles_sheet: tables.VehiclesSheet = None,
    column: tables.Column = None,
    mapping: tables.Mapping = None,
    save_mapping: tables.SaveMapping = None,
    method: Annotated[Literal["default", "threshold"] | None, shared.METHOD] = None,
    threshold: Annotated[
        float | None,
        typer.Option(help="T: reload below this share of capacity.", rich_help_panel=shared.SEARCH_PANEL),
    ] = None,
    iterations: shared.Iterations = None,
    encoding: files.EncodingOption = None,
    decimal: files.DecimalOption = None,
    sheet: files.SheetOption = None,
) -> None:
    """Carry goods from warehouses to stores. Ctrl-C gives the best plan so far."""
    from schemas.formats.restock import read_restock_problem

    shared.check_outputs(out or [], _SUFFIXES)
    options = ReadOptions(encoding, decimal, sheet=sheet)
    with tables.reading_tables(options, vehicles_sheet, column, mapping, save_mapping) as reading:
        problem = read_restock_problem(file, reading, capacity or (1 if sweep else None), vehicles, roads)
    fields: dict[str, Any] = {"capacities": None if sweep is None else sweep.replace(",", " ").split()}
    if capacity:
        fields["trucks"] = [dict(truck) | {"capacity": capacity} for truck in problem.trucks]
    problem = shared.amended(problem, fields, {"method": method, "threshold": threshold})
    problem = shared.with_stopping(problem, time_limit, iterations=iterations)
    if save_problem:
        planning.write_problem(save_problem, problem)
    from workers.restock.job import solve

    weights = planning.load_weights(network)
    with planning.solving(weights, time_limit, seed, threads) as context:
        plan = solve(problem, context)
    if as_json:
        print_json(plan.model_dump(mode="json", exclude_none=True))
    else:
        planning.note_caveat(weights)
        _show(plan)
    for path in out or []:
        _write(path, problem, plan, weights)


def _show(plan: "RestockPlan") -> None:
    from schemas.formats.restock import segment_table, sweep_table

    print_table(*(sweep_table(plan) if plan.sweep else segment_table(plan)))
    if plan.shortfalls:
        print_table(
            ("store", "good", "short", "reason"), (tuple(dict(each).values()) for each in plan.shortfalls)
        )
    print(plain("\n".join(_summary(plan) if plan.sweep else [*plan.log, *_summary(plan)])))


def _summary(plan: "RestockPlan") -> list[str]:
    facts = [f"best at capacity {plan.capacity}"] * bool(plan.sweep) + [f"cost {plan.cost:,.3f}"]
    facts += [] if plan.lower_bound is None else [f"lower bound {plan.lower_bound:,.3f}"]
    return [
        ", ".join([*facts, f"{len(plan.segments)} segments", f"run time {plan.elapsed_s:g} s"]),
        f"delivered {plan.delivered}, remaining demand {plan.remaining_demand}, "
        f"remaining supply {plan.remaining_supply}, left on trucks {plan.left_on_trucks}",
    ]


def _write(path: Path, problem: "RestockProblem", plan: "RestockPlan", weights: "Weights | None") -> None:
    from schemas.formats.restock import segment_table, sweep_table
    from schemas.tables.writer import write_table

    suffix = path.suffix.lower()
    if suffix == ".json":
        planning.write_plan(path, plan)
    elif suffix == ".txt":
        path.write_text(plain("\n".join([*plan.log, *_summary(plan), ""])), encoding="utf-8")
    elif suffix == ".dot":
        from schemas.formats.dot import dot_text

        path.write_text(
            dot_text(problem.with_capacity(plan.capacity) if plan.capacity else problem, plan),
            encoding="utf-8",
        )
    elif suffix in shared.PICTURE_SUFFIXES:
        from fleetwire.pictures.restock import save_restock_picture, save_sweep_picture

        if plan.sweep:
            save_sweep_picture(path, {plan.method: plan.sweep})
        else:
            save_restock_picture(path, problem, plan, weights.network if weights else None)
    else:
        write_table(path, *(sweep_table(plan) if plan.sweep else segment_table(plan)))


def generate_restock(
    out: Annotated[Path, typer.Option(help="The file to write: .dot or .json.")],
    seed: shared.Seed = 0,
    nodes: Annotated[int, typer.Option(help="Stores, warehouses and joints together.")] = 12,
    edges_per_node: Annotated[int, typer.Option(help="The most roads that start at a node.")] = 2,
    stores: Annotated[int, typer.Option(help="Nodes with demand.")] = 4,
    warehouses: Annotated[int, typer.Option(help="Nodes with supply.")] = 2,
    goods: Annotated[int, typer.Option(help="Kinds of goods.")] = 1,
    supply: Annotated[int, typer.Option(help="Of each good, in all.")] = 100,
    demand: Annotated[int, typer.Option(help="Of each good, in all.")] = 90,
    capacity: Annotated[int, typer.Option(help="Of the truck.")] = 20,
    map_size_km: Annotated[float, typer.Option(help="The side of the square.")] = 1000,
) -> None:
    """Write a random restocking problem."""
    from schemas.formats.dot import dot_text
    from workers.restock.generator import Recipe, generate

    shared.check_outputs([out], (".dot", ".json"))
    graph = {"nodes": nodes, "edges_per_node": edges_per_node, "map_size_km": map_size_km}
    trade = {"stores": stores, "warehouses": warehouses, "goods": goods, "supply": supply, "demand": demand}
    problem = generate(Recipe.parse(graph | trade | {"capacity": capacity}), seed)
    if out.suffix.lower() == ".json":
        planning.write_problem(out, problem)
    else:
        out.write_text(dot_text(problem), encoding="utf-8")


def register(app: typer.Typer) -> None:
    app.command()(restock)
    app.command()(generate_restock)

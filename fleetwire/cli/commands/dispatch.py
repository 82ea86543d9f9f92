"""`fleetwire dispatch` and `fleetwire amend`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fleetwire.cli.terminal import JsonFlag

WatchFlag = Annotated[bool, typer.Option("--watch", help="Print the plan's updates until it ends.")]


def dispatch(
    problem: Annotated[Path, typer.Argument(help="The problem as JSON; `plan --save-problem` writes it.")],
    plan: Annotated[Path, typer.Argument(help="Its plan as JSON.")],
    plan_id: Annotated[
        str | None, typer.Option("--id", help="A name for the plan. By default a new one.")
    ] = None,
    day: Annotated[int | None, typer.Option(help="The day of a week's plan, from 1.")] = None,
    propose: Annotated[
        bool, typer.Option("--propose", help="Only propose re-plans; `amend` accepts one.")
    ] = False,
    change_cost: Annotated[
        float | None, typer.Option(help="The price of moving an order to another vehicle.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each re-planning job.")] = None,
    watch: WatchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Turn a plan into trips, and keep it up to date."""
    import uuid

    from fleetwire.operations.dispatch import read_plan

    asked, answer = read_plan(problem, plan, day)
    policy = {
        "mode": "propose" if propose else "apply",
        "change_cost": change_cost,
        "time_limit_s": time_limit,
    }
    fields = {
        "plan_id": plan_id or uuid.uuid4().hex[:12],
        "kind": "dispatch",
        "problem": asked,
        "routes": [route.model_copy(update={"polyline6": None}) for route in answer.routes],
        "date": answer.date,
        "policy": {name: value for name, value in policy.items() if value is not None},
    }
    _send(fields, watch, as_json)


def amend(
    plan_id: Annotated[str, typer.Argument(help="A dispatched plan.")],
    add: Annotated[Path | None, typer.Option(help="Add the order in this JSON file.")] = None,
    cancel: Annotated[str | None, typer.Option(metavar="ORDER", help="Cancel an order.")] = None,
    breakdown: Annotated[str | None, typer.Option(metavar="VEHICLE", help="Take a vehicle out.")] = None,
    accept: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Apply the proposal with this number.")
    ] = None,
    close: Annotated[bool, typer.Option("--close", help="End the plan and cancel its trips.")] = False,
    watch: WatchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Change a dispatched plan."""
    from schemas.errors import InputError
    from schemas.tables.documents import read_json

    chosen: list[dict[str, Any]] = [
        *([{"kind": "add_order", "order": read_json(add)}] if add else []),
        *([{"kind": "cancel_order", "order_id": cancel}] if cancel else []),
        *([{"kind": "breakdown", "vehicle_id": breakdown}] if breakdown else []),
        *([{"kind": "accept", "proposal": accept}] if accept is not None else []),
        *([{"kind": "close"}] if close else []),
    ]
    if len(chosen) != 1:
        raise InputError("give one of --add, --cancel, --breakdown, --accept and --close")
    _send({"plan_id": plan_id} | chosen[0], watch, as_json)


def _send(fields: dict[str, Any], watch: bool, as_json: bool) -> None:
    import asyncio

    from fleetwire.operations.dispatch import send_command
    from schemas.messages.plans import PlanCommand

    asyncio.run(send_command(PlanCommand.parse(fields), watch, as_json))


def register(app: typer.Typer) -> None:
    app.command()(dispatch)
    app.command()(amend)

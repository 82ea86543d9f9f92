"""`fleetwire dispatch` and `fleetwire amend`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fleetwire.cli.terminal import JsonFlag

WatchFlag = Annotated[bool, typer.Option("--watch", help="Print the plan's updates until it ends.")]

_OPTIONS = {  # that go with a change, and the field that each fills
    "--move": {"--to": "vehicle_id", "--preview": "preview", "--from-depot": "from_depot"},
    "--window": {"--ready": "ready", "--due": "due"},
    "--retry": {"--ready": "ready"},
}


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
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Only a driver's report ends an order; otherwise arrival does.")
    ] = False,
    on_failure: Annotated[
        str | None,
        typer.Option(
            metavar="POLICY", help="retry, take_back, or as_reported: retry if the report gives a time."
        ),
    ] = None,
    retry_after: Annotated[
        float | None, typer.Option(help="Seconds before a failed order is tried again.")
    ] = None,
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
        "confirm": confirm,
        "on_failure": on_failure,
        "retry_after_s": retry_after,
    }
    fields = {
        "plan_id": plan_id or uuid.uuid4().hex[:12],
        "kind": "dispatch",
        "problem": asked,
        "routes": [route.model_copy(update={"polyline6": None}) for route in answer.routes],
        "unassigned": answer.unassigned,
        "date": answer.date,
        "policy": {name: value for name, value in policy.items() if value is not None},
    }
    for visit in (visit for route in answer.routes for visit in route.visits):
        visit.details = None  # the problem has them
    _send(fields, watch, as_json)


def amend(
    plan_id: Annotated[str, typer.Argument(help="A dispatched plan.")],
    add: Annotated[Path | None, typer.Option(help="Add the order in this JSON file.")] = None,
    cancel: Annotated[str | None, typer.Option(metavar="ORDER", help="Cancel an order.")] = None,
    move: Annotated[
        str | None, typer.Option(metavar="ORDER", help="Move an order to the vehicle --to.")
    ] = None,
    to: Annotated[str | None, typer.Option(metavar="VEHICLE", help="With --move.")] = None,
    preview: Annotated[bool, typer.Option("--preview", help="With --move: only show its price.")] = False,
    from_depot: Annotated[
        bool, typer.Option("--from-depot", help="With --move: if its goods have left, send others.")
    ] = False,
    pin: Annotated[str | None, typer.Option(metavar="ORDER", help="Keep an order on its vehicle.")] = None,
    unpin: Annotated[str | None, typer.Option(metavar="ORDER", help="Let it change vehicles again.")] = None,
    window: Annotated[
        str | None, typer.Option(metavar="ORDER", help="Give an order the window --ready to --due.")
    ] = None,
    retry: Annotated[
        str | None, typer.Option(metavar="ORDER", help="Try a failed order again, from --ready if given.")
    ] = None,
    ready: Annotated[str | None, typer.Option(metavar="TIME", help="Such as 14:00.")] = None,
    due: Annotated[str | None, typer.Option(metavar="TIME", help="With --window.")] = None,
    breakdown: Annotated[str | None, typer.Option(metavar="VEHICLE", help="Take a vehicle out.")] = None,
    restore: Annotated[
        str | None, typer.Option(metavar="VEHICLE", help="Bring back a vehicle that was taken out.")
    ] = None,
    add_vehicle: Annotated[Path | None, typer.Option(help="Add the vehicle in this JSON file.")] = None,
    accept: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Apply the proposal with this number.")
    ] = None,
    close: Annotated[bool, typer.Option("--close", help="End the plan and cancel its trips.")] = False,
    watch: WatchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Change a dispatched plan."""
    from schemas.tables.documents import read_json

    commands: dict[str, tuple[str, str, Any]] = {
        "--add": ("add_order", "order", add and read_json(add)),
        "--cancel": ("cancel_order", "order_id", cancel),
        "--move": ("move_order", "order_id", move),
        "--pin": ("pin_order", "order_id", pin),
        "--unpin": ("unpin_order", "order_id", unpin),
        "--window": ("change_window", "order_id", window),
        "--retry": ("retry_order", "order_id", retry),
        "--breakdown": ("breakdown", "vehicle_id", breakdown),
        "--restore": ("restore_vehicle", "vehicle_id", restore),
        "--add-vehicle": ("add_vehicle", "vehicle", add_vehicle and read_json(add_vehicle)),
        "--accept": ("accept", "proposal", accept),
        "--close": ("close", "kind", "close" if close else None),
    }
    options = {"--to": to, "--preview": preview, "--from-depot": from_depot, "--ready": ready, "--due": due}
    _send({"plan_id": plan_id} | _chosen(commands, options), watch, as_json)


def _chosen(commands: dict[str, tuple[str, str, Any]], options: dict[str, Any]) -> dict[str, Any]:
    """The fields of the one command that has a value. Each is a kind, a field and that field's value."""
    from schemas.errors import InputError

    flags = [flag for flag, (_, _, value) in commands.items() if value is not None]
    if len(flags) != 1:
        raise InputError(f"give one of {', '.join(list(commands)[:-1])} and --close")
    kind, field, value = commands[flags[0]]
    fields, allowed = {"kind": kind, field: value}, _OPTIONS.get(flags[0], {})
    for option in filter(options.get, options):
        if option not in allowed:
            raise InputError(f"{option} does not go with {flags[0]}")
        fields[allowed[option]] = options[option]
    if kind == "move_order" and "vehicle_id" not in fields:
        raise InputError("--move needs --to VEHICLE")
    if kind == "change_window" and not fields.keys() & {"ready", "due"}:
        raise InputError("--window needs --ready, --due or both")
    return fields


def _send(fields: dict[str, Any], watch: bool, as_json: bool) -> None:
    import asyncio

    from fleetwire.operations.dispatch import send_command
    from schemas.messages.plans import PlanCommand

    asyncio.run(send_command(PlanCommand.parse(fields), watch, as_json))


def register(app: typer.Typer) -> None:
    app.command()(dispatch)
    app.command()(amend)

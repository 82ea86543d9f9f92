"""`fleetwire report` and `fleetwire order`."""

import datetime as dt
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from fleetwire.cli.terminal import JsonFlag, note, print_json

if TYPE_CHECKING:
    from streams.history.reader import HistoryReader

_DAY = ["%Y-%m-%d"]

T = TypeVar("T")


def report(
    plan_id: Annotated[str | None, typer.Argument(help="A dispatched plan. It need not have ended.")] = None,
    first: Annotated[
        dt.datetime | None, typer.Option("--from", formats=_DAY, help="Instead: every plan of this day.")
    ] = None,
    last: Annotated[
        dt.datetime | None, typer.Option("--to", formats=_DAY, help="And of the days up to this one.")
    ] = None,
    out: Annotated[
        list[Path] | None, typer.Option(help="Write an .xlsx, .png or .json file. May be repeated.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """How a day went: deliveries, failures, punctuality, and the plan against what was driven."""
    from fleetwire.operations.report import FORMATS, print_report, render, span
    from schemas.errors import InputError
    from schemas.messages.report import Report
    from streams.history.queries import Scope

    if (plan_id is None) == (first is None) or (last and not first):
        raise InputError("name a plan, or give days with --from and perhaps --to")
    scope = span(first.date(), last and last.date()) if first else Scope(plan_id)
    files = {path: path.suffix.lower()[1:] for path in out or ()}
    if odd := [path for path, kind in files.items() if kind not in FORMATS]:
        raise InputError(f"{odd[0]}: the name must end in .xlsx, .png or .json")

    async def read(history: "HistoryReader") -> Report:
        found = await history.report(scope)
        if plan_id is not None and not found.plans:
            raise InputError(f"the history has no plan {plan_id!r}")
        for path, kind in files.items():
            path.write_bytes(await render(history, scope, found, kind))
            note(f"Wrote {path}")
        return found

    (print_json if as_json else print_report)(_ask(read))


def order(
    order_id: Annotated[str, typer.Argument(help="As in the orders file.")],
    plan_id: Annotated[str | None, typer.Option("--plan", help="Only in this plan.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """What happened to an order, step by step, in every plan that had it. The newest comes first."""
    from fleetwire.operations.report import print_order
    from schemas.errors import InputError
    from streams.history.queries import Scope

    records = _ask(lambda history: history.orders(Scope(plan_id), order_id))
    if not records:
        raise InputError(
            f"the history has no order {order_id!r}" + (f" in plan {plan_id!r}" if plan_id else "")
        )
    for record in records:
        (print_json if as_json else print_order)(record)


def _ask(question: Callable[["HistoryReader"], Awaitable[T]]) -> T:
    """Kafka need not run, nor Redis if FLEETWIRE_DATABASE_URL is set."""
    import asyncio

    from schemas.settings.servers import ServerSettings
    from streams.history.reader import open_history

    async def run() -> T:
        async with open_history(ServerSettings.load()) as history:
            return await question(history)

    return asyncio.run(run())


def register(app: typer.Typer) -> None:
    app.command()(report)
    app.command()(order)

"""The options of `plan vrp` that set working rules."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from schemas.problems.vrp import VrpProblem

_PANEL = "Working rules"

Rest = Annotated[
    str | None,
    typer.Option(
        "--rest",
        metavar="RULE",
        help="eu, or a rule such as 30min,driving=4h,work=6h.",
        rich_help_panel=_PANEL,
    ),
]
Balance = Annotated[
    Literal["hours", "stops"] | None,
    typer.Option("--balance", help="Even out the drivers' work.", rich_help_panel=_PANEL),
]
Margin = Annotated[
    str | None,
    typer.Option(
        "--margin",
        metavar="120|5min|90%",
        help="Before each deadline: a time, or the chance of being on time.",
        rich_help_panel=_PANEL,
    ),
]
Setup = Annotated[
    str | None,
    typer.Option("--setup", metavar="2min", help="Time spent once for each address.", rich_help_panel=_PANEL),
]
Reload = Annotated[
    str | None,
    typer.Option(
        "--reload", metavar="15min", help="Time at a depot between two trips.", rich_help_panel=_PANEL
    ),
]
MaxOnBoard = Annotated[
    list[str] | None,
    typer.Option(
        "--max-on-board",
        metavar="chilled=2h",
        help="The longest time on board for orders with some of that measure. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]


def parse_rest(text: str | None) -> str | dict[str, float] | None:
    from fleetwire.cli.routing import split_settings

    if text is None or "=" not in text:
        return text
    length, limits = split_settings(text, ("driving", "work"), "--rest")
    after = {f"after_{name}_s": _seconds(limit, "--rest") for name, limit in limits.items()}
    return after | {"duration_s": _seconds(length, "--rest")}


def rule_fields(
    problem: "VrpProblem",
    margin: str | None,
    setup: str | None,
    reload: str | None,
    max_on_board: list[str] | None,
) -> dict[str, Any]:
    """The problem's fields that these options set."""
    fields: dict[str, Any] = {} if setup is None else {"setup_s": _seconds(setup, "--setup")}
    if reload is not None:
        fields["depots"] = [
            dict(depot) | {"reload_s": _seconds(reload, "--reload")} for depot in problem.depots
        ]
    if margin is not None and margin.strip().endswith("%"):
        fields["on_time_chance"] = _seconds(margin.strip(" %"), "--margin") / 100
    elif margin is not None:
        fields["margin_s"] = _seconds(margin, "--margin")
    for name, _, limit in (entry.rpartition("=") for entry in max_on_board or []):
        limits = fields.setdefault("max_on_board_s", dict(problem.max_on_board_s))
        limits[_measure_named(problem, name.strip())] = _seconds(limit, "--max-on-board")
    return fields


def _seconds(text: str, option: str) -> float:
    from schemas.errors import InputError
    from schemas.tables.times import parse_duration

    try:
        return parse_duration(text.strip())
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _measure_named(problem: "VrpProblem", name: str) -> str:
    """`chilled` finds the measure of a column `Chilled crates`. Any name finds that of plain amounts."""
    from schemas.tables.reader import snake_case

    measures = {
        each for order in problem.orders if isinstance(order.quantity, dict) for each in order.quantity
    }
    if not measures and name not in problem.products and not name.startswith("quantity"):
        return "quantity"
    fitting = [each for each in measures if f"_{snake_case(name)}_" in f"_{each}_"]
    return fitting[0] if len(fitting) == 1 and name not in measures else name or "quantity"

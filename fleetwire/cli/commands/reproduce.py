"""`fleetwire reproduce`"""

import importlib
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fleetwire.cli.terminal import JsonFlag, note, print_json, print_table, progress


class Paper(StrEnum):
    """Each name is a module of `fleetwire.reproduce`."""

    rerouting = "rerouting"
    latest_departure = "latest-departure"
    urban_vrp = "urban-vrp"
    delivery_days = "delivery-days"
    restocking = "restocking"


_TITLES = {
    Paper.rerouting: "Rerouting (Bîlbîie, Dimon, Popescu)",
    Paper.latest_departure: "Latest departure (Chung, Choi)",
    Paper.urban_vrp: "Urban vehicle routing (Grigoriev, Kiselev)",
    Paper.delivery_days: "Delivery days (Janáček)",
    Paper.restocking: "Restocking (Goods Transportation Problem Solving via Routing Algorithm)",
}
_VERDICTS = {True: "matches", False: "MISMATCH", None: "to compare"}


def register(app: typer.Typer) -> None:
    app.command()(reproduce)


def reproduce(
    full: Annotated[bool, typer.Option("--full", help="Add the experiments: about 20 minutes.")] = False,
    papers: Annotated[list[Paper] | None, typer.Option("--paper", help="Only this one. Repeatable.")] = None,
    out: Annotated[Path, typer.Option(help="Where --full draws its plots.")] = Path("fleetwire-plots"),
    as_json: JsonFlag = False,
) -> None:
    """Compute the five papers' examples beside their published figures. Exits with 1 on a mismatch."""
    from schemas.errors import FleetwireError

    if full:
        out.mkdir(parents=True, exist_ok=True)
    mismatches = 0
    for paper in papers or Paper:
        module = importlib.import_module(f"fleetwire.reproduce.{paper.name}")
        with progress() as show:
            show(f"computing {paper}")
            figures = module.figures() if hasattr(module, "figures") else []
            if full and hasattr(module, "experiments"):
                figures += module.experiments(out)
        mismatches += sum(figure.matches is False for figure in figures)
        if as_json:
            for figure in figures:
                print_json({"method": paper.value} | asdict(figure))
        elif figures:
            rows = [
                (each.case, each.paper, each.ours, _VERDICTS[each.matches], each.note) for each in figures
            ]
            print_table(("case", "paper", "ours", "", "note"), rows, _TITLES[paper])
        else:
            note(f"{paper} has no worked example; --full runs its experiments")
    if full:
        note(f"the plots are in {out}")
    if mismatches:
        raise FleetwireError(f"{mismatches} of the figures differ from the papers'")

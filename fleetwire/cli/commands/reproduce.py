"""`fleetwire reproduce`"""

import importlib
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from fleetwire.cli.terminal import JsonFlag, note, print_json, print_table, progress

_PAPERS = {
    "rerouting": "Rerouting (Bîlbîie, Dimon, Popescu)",
    "latest_departure": "Latest departure (Chung, Choi)",
    "urban_vrp": "Urban vehicle routing (Grigoriev, Kiselev)",
    "delivery_days": "Delivery days (Janáček)",
    "restocking": "Restocking (Goods Transportation Problem Solving via Routing Algorithm)",
}
_VERDICTS = {True: "matches", False: "MISMATCH", None: "to compare"}


def register(app: typer.Typer) -> None:
    app.command()(reproduce)


def reproduce(
    full: Annotated[bool, typer.Option("--full", help="Add the experiments, which take minutes.")] = False,
    out: Annotated[Path, typer.Option(help="Where --full draws its plots.")] = Path("fleetwire-plots"),
    as_json: JsonFlag = False,
) -> None:
    """Compute the five papers' examples beside their published figures. Exits with 1 on a mismatch."""
    from schemas.errors import FleetwireError

    if full:
        out.mkdir(parents=True, exist_ok=True)
    mismatches = 0
    for name, title in _PAPERS.items():
        with progress() as show:
            show(title)
            paper = importlib.import_module(f"fleetwire.reproduce.{name}")
            figures = paper.figures() if hasattr(paper, "figures") else []
            if full and hasattr(paper, "experiments"):
                figures += paper.experiments(out)
        mismatches += sum(figure.matches is False for figure in figures)
        if as_json:
            for figure in figures:
                print_json({"method": name} | asdict(figure))
        elif figures:
            rows = [
                (each.case, each.paper, each.ours, _VERDICTS[each.matches], each.note) for each in figures
            ]
            print_table(("case", "paper", "ours", "", "note"), rows, title)
    if full:
        note(f"the plots are in {out}")
    if mismatches:
        raise FleetwireError(f"{mismatches} of the figures differ from the papers'")

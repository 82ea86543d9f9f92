"""`fleetwire match`."""

from pathlib import Path
from typing import Annotated

import typer

from fleetwire.cli.file_options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    SheetOption,
    TimeZoneOption,
)
from fleetwire.cli.routing import ClassOption, read_class
from fleetwire.cli.terminal import JsonFlag, note, print_json, print_table, progress
from schemas.tables.options import ReadOptions


def match(
    folder: Annotated[Path, typer.Argument(help="A network folder.")],
    file: Annotated[Path, typer.Argument(help="GPX, or a table with time, lat and lon.")],
    vehicle_class: ClassOption = "car",
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    time_zone: TimeZoneOption = None,
    sheet: SheetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the roads that recorded drives took."""
    from graphstore.matching.recorded import match_drives
    from graphstore.network.folder import load_network
    from schemas.feeds.tracks import read_track

    network = load_network(folder)
    track = read_track(file, options=ReadOptions(encoding, decimal, date_order, time_zone, sheet))
    for problem in (*track.problems, *track.ignored):
        note(problem)
    with progress():
        drives = match_drives(network, track.messages, read_class(vehicle_class))
    if as_json:
        for drive in drives:
            print_json(drive)
        return
    rows = [
        (
            d["vehicle_id"],
            d["fixes"],
            d["matched"],
            len(d["paths"]),
            round(sum(p["distance_m"] for p in d["paths"])),
        )
        for d in drives
    ]
    print_table(("vehicle", "fixes", "matched", "paths", "distance_m"), rows)


def register(app: typer.Typer) -> None:
    app.command()(match)

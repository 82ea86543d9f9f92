"""`fleetwire network build`, `city` and `info`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fleetwire.cli.file_options import DecimalOption, EncodingOption, SheetOption
from fleetwire.cli.terminal import JsonFlag, print_json, print_table, progress
from schemas.tables.options import ReadOptions

GROUP = "network"


def build(
    file: Annotated[
        Path, typer.Argument(help="OpenStreetMap (.pbf, .osm), DIMACS (.gr), or a table of roads.")
    ],
    out: Annotated[
        Path, typer.Option(help="The folder to write. A network in it is replaced; what it learned is kept.")
    ],
    time_zone: Annotated[
        str | None, typer.Option(help="The map's time zone. By default, that of its coordinates, or UTC.")
    ] = None,
    turns: Annotated[
        Path | None, typer.Option(help="With a table of roads: a table of banned turns.")
    ] = None,
    for_bikes: Annotated[
        bool,
        typer.Option(
            "--for-bikes", help="Also store the bikes' hierarchy, which each process otherwise works out."
        ),
    ] = False,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn a map into a network folder."""
    from graphstore.importers.build import build_network
    from graphstore.network.summary import summarize

    options = ReadOptions(encoding=encoding, decimal=decimal, time_zone=time_zone, sheet=sheet)
    with progress() as show:
        network = build_network(file, out, options, turns, show, for_bikes)
    _print_summary(summarize(network), as_json)


def city(
    out: Annotated[Path, typer.Option(help="The file to write, ending in .osm.pbf or .osm.")],
    size: Annotated[int, typer.Option(min=4, max=3_000, help="Streets each way.")] = 37,
    seed: Annotated[int, typer.Option(help="The same seed gives the same city.")] = 0,
) -> None:
    """Write a made-up city as an OpenStreetMap file."""
    from graphstore.importers.city import write_city

    write_city(out, size, seed)


def info(
    folder: Annotated[Path, typer.Argument(help="A network folder.")], as_json: JsonFlag = False
) -> None:
    """Describe a network folder."""
    from graphstore.learning.evidence import stored_evidence
    from graphstore.network.folder import load_network
    from graphstore.network.summary import summarize

    network = load_network(folder)
    _print_summary(summarize(network) | {"learned_drives": len(stored_evidence(network).drives)}, as_json)


def _print_summary(summary: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(summary)
        return
    skipped = summary.pop("skipped")
    rows = [
        (key, ", ".join(map(str, value)) if isinstance(value, list) else value)
        for key, value in summary.items()
    ]
    print_table(("network", ""), rows)
    if skipped:
        print_table(("skipped", "count"), skipped.items())


def register(app: typer.Typer) -> None:
    for command in (build, city, info):
        app.command()(command)

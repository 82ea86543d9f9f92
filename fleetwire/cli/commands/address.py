"""`fleetwire address`."""

from pathlib import Path
from typing import Annotated

import typer

from fleetwire.cli.terminal import JsonFlag, note, print_json, print_table


def address(
    folder: Annotated[Path, typer.Argument(help="A network folder.")],
    addresses: Annotated[list[str], typer.Argument(help="Each in quotes: 'Hauptstr. 12, Heidelberg'.")],
    as_json: JsonFlag = False,
) -> None:
    """Find addresses on the map. Exits with 1 if any is ambiguous or not found."""
    from graphstore.addresses.finder import AddressFinder
    from graphstore.network.folder import load_network

    finder = AddressFinder(load_network(folder))
    results = [finder.find(text) for text in addresses]
    if as_json:
        for result in results:
            print_json(result)
    else:
        rows = [
            (result.query, result.status, match.label, match.lat, match.lon, match.precision)
            for result in results
            for match in result.matches
        ]
        if rows:
            print_table(("address", "status", "match", "lat", "lon", "precision"), rows)
        for result in results:
            note(f"{result.query}: {result.detail}")
    if any(result.status != "found" for result in results):
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(address)

"""`fleetwire network profile`."""

from pathlib import Path
from typing import Annotated

import typer

from fleetwire.cli.file_options import DecimalOption, EncodingOption, SheetOption
from fleetwire.cli.learning import progress_bar
from fleetwire.cli.routing import FolderArgument
from fleetwire.cli.terminal import JsonFlag, note, print_json, print_table
from schemas.tables.options import ReadOptions

GROUP = "network"


def profile(
    folder: FolderArgument,
    file: Annotated[
        Path | None, typer.Argument(help="A table of speeds by road class, way or segment.")
    ] = None,
    rush_hour: Annotated[
        bool, typer.Option("--rush-hour", help="Assume workday peaks wherever FILE gives no speed.")
    ] = False,
    clear: Annotated[bool, typer.Option("--clear", help="Go back to free flow.")] = False,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Replace or show a network's weekly speed profile. What drives have taught is laid over it."""
    if clear and (file or rush_hour):
        raise typer.BadParameter("--clear takes neither a file nor --rush-hour")
    from graphstore.learning.evidence import stored_evidence
    from graphstore.learning.model import one_writer, teach_folder
    from graphstore.network.folder import load_network
    from graphstore.traffic import profile as profiles
    from graphstore.traffic.profile_table import read_profile

    skipped: list[str] = []
    if file or rush_hour or clear:
        with one_writer(folder), progress_bar() as show:
            network = load_network(folder)
            weekly = profiles.rush_hour(network) if rush_hour else profiles.free_flow(network)
            if file:
                options = ReadOptions(encoding=encoding, decimal=decimal, sheet=sheet)
                weekly, skipped = read_profile(file, network, weekly, options)
            teach_folder(network, folder, weekly, stored_evidence(network), show)
    else:
        network = load_network(folder)
        weekly = profiles.stored_profile(network)
    if skipped:
        note(f"skipped {len(skipped)} rows whose road is not in the network; the first is {skipped[0]}")
    summary = {
        "source": weekly.label or "free flow",
        "time_zone": network.time_zone,
        "edges": int((weekly.pattern > 0).sum()),
        "patterns": len(weekly.shares) - 1,
        "skipped_rows": len(skipped),
    }
    if as_json:
        print_json(summary)
    else:
        print_table(("profile", ""), summary.items())


def register(app: typer.Typer) -> None:
    app.command()(profile)

"""`fleetwire network learn`, `save`, `pace` and `forget`: the commands that change the travel-time model."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fleetwire.cli.file_options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    SheetOption,
    TimeZoneOption,
)
from fleetwire.cli.learning import (
    DriverClassOption,
    LogsArgument,
    StopOption,
    counts,
    drive_reader,
    print_counts,
    progress_bar,
    require_drives,
)
from fleetwire.cli.routing import FolderArgument
from fleetwire.cli.terminal import JsonFlag, note, print_json, print_table
from schemas.tables.options import ReadOptions

if TYPE_CHECKING:
    from graphstore.learning.evidence import Evidence
    from graphstore.network.model import Network
    from schemas.settings.servers import ServerSettings

GROUP = "network"


def learn(
    folder: FolderArgument,
    files: LogsArgument,
    vehicle_class: DriverClassOption = "car",
    stop_after: StopOption = "150s",
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    time_zone: TimeZoneOption = None,
    sheet: SheetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Learn travel times from recorded drives. They add to what is known; a drive counts only once."""
    from graphstore.learning.evidence import stored_evidence
    from graphstore.learning.gathering import gather
    from graphstore.learning.model import one_writer, teach_folder
    from graphstore.network.folder import check_replaceable, load_network
    from graphstore.traffic.profile import stored_profile

    options = ReadOptions(encoding, decimal, date_order, time_zone, sheet)
    with one_writer(folder), progress_bar() as show:
        network = load_network(folder)
        check_replaceable(folder)
        reader = drive_reader(network, files, options, vehicle_class, stop_after, show)
        batches = (batch for file in files for batch in reader.batches(file))
        evidence = gather(network, stored_evidence(network), batches, reader.tally)
        require_drives(reader.tally, "learn from")
        if reader.tally.drives:
            network = teach_folder(network, folder, stored_profile(network), evidence, show)
    if not as_json:
        print_counts(reader.tally, "learned")
    _print_model(network, counts(reader.tally), as_json)


def save(folder: FolderArgument, as_json: JsonFlag = False) -> None:
    """Add what the running system has learned to the folder. Kafka keeps it for 56 days only."""
    import asyncio

    from graphstore.learning.evidence import stored_evidence
    from graphstore.learning.model import one_writer, teach_folder
    from graphstore.network.folder import load_network
    from graphstore.traffic.profile import stored_profile

    with one_writer(folder), progress_bar() as show:
        network = load_network(folder)
        saved, unsaved = stored_evidence(network), asyncio.run(_running_evidence(network))
        evidence = saved.plus(unsaved)
        if len(unsaved.live) or evidence.cells.tobytes() != saved.cells.tobytes():
            network = teach_folder(network, folder, stored_profile(network), evidence, show)
    added = round(float(unsaved.live["count"].sum()))
    if not as_json:
        note(f"added {added:,} passes over roads")
    _print_model(network, {"added_passes": added}, as_json)


def pace(
    folder: FolderArgument,
    factor: Annotated[
        float,
        typer.Argument(min=0.5, max=5, help="1.5 if a drive that is forecast at 10 minutes really takes 15."),
    ],
    as_json: JsonFlag = False,
) -> None:
    """With no logs to learn from, set how much longer drives take than the map and its profile say."""
    from dataclasses import replace

    from graphstore.learning.evidence import stored_evidence
    from graphstore.learning.model import one_writer, teach_folder
    from graphstore.network.folder import load_network
    from graphstore.traffic.profile import stored_profile
    from schemas.errors import InputError

    if math.isnan(factor):
        raise InputError("the pace is not a number")
    with one_writer(folder), progress_bar() as show:
        network = load_network(folder)
        evidence = stored_evidence(network)
        if len(evidence.logged) or len(evidence.live):
            raise InputError(
                f"{folder} has learned its pace from drives; to set one, run `fleetwire network forget` first"
            )
        network = teach_folder(network, folder, stored_profile(network), replace(evidence, pace=factor), show)
    _print_model(network, {}, as_json)


def forget(folder: FolderArgument) -> None:
    """Remove all that the folder has learned, and its pace. The profile stays."""
    from graphstore.learning.evidence import Evidence
    from graphstore.learning.model import one_writer, teach_folder
    from graphstore.network.folder import load_network
    from graphstore.traffic.profile import stored_profile

    with one_writer(folder):
        network = load_network(folder)
        teach_folder(network, folder, stored_profile(network), Evidence())
    note(f"{folder} has the map's own travel times again")


async def _running_evidence(network: "Network", settings: "ServerSettings | None" = None) -> "Evidence":
    from streams.bus.connection import open_bus
    from streams.roads.learning import UnsavedEvidence

    async with open_bus(settings) as bus:
        unsaved = UnsavedEvidence(bus, network)
        return (await unsaved.read()).plus(await unsaved.cells())


def _print_model(network: "Network", more: dict[str, Any], as_json: bool) -> None:
    from graphstore.learning.model import describe

    model = describe(network)
    if as_json:
        print_json(more | {"model": model})
    else:
        print_table(("model", ""), [(name, value) for name, value in model.items() if value is not None])


def register(app: typer.Typer) -> None:
    for command in (learn, save, pace, forget):
        app.command()(command)

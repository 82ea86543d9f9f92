"""`fleetwire network check`."""

from pathlib import Path
from typing import Annotated, Any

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

GROUP = "network"

_HEADER = ("drives", "mean error", "", "forecast ÷ actual", "between p10 and p90", "after p90")


def check(
    folder: FolderArgument,
    files: LogsArgument,
    picture: Annotated[Path | None, typer.Option(help="Draw the errors in this .png, .svg or .pdf.")] = None,
    vehicle_class: DriverClassOption = "car",
    stop_after: StopOption = "150s",
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    time_zone: TimeZoneOption = None,
    sheet: SheetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Forecast recorded drives from their ends and start times, and compare with what happened."""
    from graphstore.learning.checking import compare, summarize
    from graphstore.network.folder import load_network
    from graphstore.traffic.weights import Weights

    if picture and (picture.suffix.lower() not in (".png", ".svg", ".pdf") or not picture.parent.is_dir()):
        raise typer.BadParameter("--picture takes a .png, .svg or .pdf file in a folder that exists")
    network, options = load_network(folder), ReadOptions(encoding, decimal, date_order, time_zone, sheet)
    weights = Weights(network)
    with progress_bar() as show:
        reader = drive_reader(network, files, options, vehicle_class, stop_after, show)
        batches = (batch for file in files for batch in reader.batches(file))
        outcomes = compare(weights, batches, reader.tally, lambda done: show("forecasting", done))
    require_drives(reader.tally, "check")
    summary = summarize(outcomes)
    if picture:
        from fleetwire.pictures.accuracy import accuracy_figure

        accuracy_figure(outcomes, summary).savefig(picture, dpi=110)
    if as_json:
        print_json(counts(reader.tally) | summary)
        return
    print_counts(reader.tally, "checked")
    print_table(("start", *_HEADER), [(f"{row['hour']:02}:00", *_cells(row)) for row in summary["by_hour"]])
    print_table(("route", *_HEADER), [(_band(row), *_cells(row)) for row in summary["by_length"]])
    print_table(("", *_HEADER), [("all", *_cells(summary))])
    if seen := summary["already_learned"]:
        note(f"The network has learned {seen:,} of these drives, which flatters it. Check it on later ones.")
    elif weights.caveat:
        note(weights.caveat)


def _band(row: dict[str, Any]) -> str:
    return f"{row['from_km']} to {row['to_km']} km" if row["to_km"] else f"over {row['from_km']} km"


def _cells(row: dict[str, Any]) -> list[str]:
    return [
        f"{row['drives']:,}",
        f"{row['mean_error_s']:.0f} s",
        f"{row['mean_error_share']:.0%}",
        f"{row['median_forecast_to_actual']:.2f}",
        f"{row['share_in_range']:.0%}",
        f"{row['share_after_p90']:.0%}",
    ]


def register(app: typer.Typer) -> None:
    app.command()(check)

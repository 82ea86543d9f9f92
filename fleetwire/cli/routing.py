"""What `fleetwire route` and `fleetwire matrix` share: options, endpoints and times."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from schemas.tables.options import ReadOptions
    from schemas.tables.table import Row
    from schemas.vehicles import VehicleClass

_PANEL = "Vehicle and cost"

FolderArgument = Annotated[Path, typer.Argument(help="A network folder.")]
DepartAtOption = Annotated[
    str | None, typer.Option(help="Such as 2026-03-31T08:30Z, or 08:30 today on the map. By default, now.")
]
ClassOption = Annotated[
    str,
    typer.Option(
        "--class",
        help="car, van, truck or bike, with any changes: truck,height_m=3.2,avoid=tolls+ferries.",
        rich_help_panel=_PANEL,
    ),
]
LengthWeightOption = Annotated[
    float,
    typer.Option(
        min=0, max=1, help="λ in the cost λ·metres + (1−λ)·seconds + tolls.", rich_help_panel=_PANEL
    ),
]


def read_class(text: str) -> "VehicleClass":
    from schemas.vehicles import VehicleClass

    kind, changes = split_settings(text, VehicleClass.model_fields.keys() - {"kind"}, "--class")
    return VehicleClass.parse({"kind": kind.lower()} | changes, "--class")


def split_settings(text: str, names: Collection[str], option: str) -> tuple[str, dict[str, str]]:
    """`41.1,-8.6,due=09:30` gives `41.1,-8.6` and its settings."""
    from schemas.errors import InputError

    parts = [part.strip() for part in text.split(",")]
    settings = {
        name.strip(): value.strip() for name, sign, value in (part.partition("=") for part in parts) if sign
    }
    for name in settings.keys() - set(names):
        raise InputError(f"{option}: {name!r} is not one of {', '.join(sorted(names))}")
    return ",".join(part for part in parts if "=" not in part), settings


def read_time(text: str | None, option: str, map_zone: str, options: "ReadOptions") -> datetime | None:
    """With no offset a time is in `--time-zone`, or else the map's; with no date it is today's."""
    from schemas.base import to_time
    from schemas.tables.times import find_zone, parse_time

    if text is None:
        return None
    with blaming(option):
        zone = find_zone(options.time_zone or map_zone)
        return to_time(parse_time(text.strip(), zone, options.date_order, datetime.now(zone).date()))


def read_duration(text: str, option: str) -> float:
    from schemas.tables.times import parse_duration

    with blaming(option):
        return parse_duration(text.strip())


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Put the option's name before any InputError."""
    from schemas.errors import InputError

    try:
        yield
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def endpoint_columns(prefix: str, others: Sequence[str] = ()) -> dict[str, list[str]]:
    """The columns `PREFIXlat`, `PREFIXlon` and `PREFIXnode`, with their other spellings."""
    from schemas.tables.reader import LATITUDE, LONGITUDE

    spellings = {"lat": ("lat", *LATITUDE), "lon": ("lon", *LONGITUDE), "node": ("node", "node_id")}
    return {
        prefix + column: [start + name for start in (prefix, *others) for name in names]
        for column, names in spellings.items()
    }


def read_endpoint(row: "Row", prefix: str) -> dict[str, Any]:
    if row.text(f"{prefix}node", "") and not row.has(f"{prefix}lat"):
        return {"node": row.text(f"{prefix}node")}
    return {"lat": row.latitude(f"{prefix}lat"), "lon": row.longitude(f"{prefix}lon")}

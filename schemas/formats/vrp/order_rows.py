"""The rows of a table of orders and depots, as the problem's fields."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import Any

from schemas.base import Point
from schemas.errors import InputError
from schemas.formats.columns import common
from schemas.formats.columns.clocks import Clocks
from schemas.formats.columns.measures import Measure
from schemas.formats.columns.understanding import PlannerTable
from schemas.formats.columns.words import DEPOTS, PICKUPS, words_of
from schemas.limits import MAX_TEXT_CHARS
from schemas.problems.vrp import Depot, Order
from schemas.tables.numbers import parse_latitude, parse_longitude
from schemas.tables.table import Row


class Places:
    """Reads positions, all on a plane or all on the map."""

    def __init__(self, on_plane: bool) -> None:
        self.on_plane = on_plane

    def given(self, row: Row, prefix: str = "") -> bool:
        return any(row.has(prefix + name) for name in ("lat", "lon", "x", "y", "position"))

    def site(self, row: Row, prefix: str = "") -> dict[str, Any]:
        if self.on_plane:
            return {"x": row.number(f"{prefix}x"), "y": row.number(f"{prefix}y")}
        if row.has(f"{prefix}position") and not row.has(f"{prefix}lat"):
            return row.parse(f"{prefix}position", _parse_position)
        return {"lat": row.latitude(f"{prefix}lat"), "lon": row.longitude(f"{prefix}lon")}

    def site_if_known(self, row: Row, prefix: str = "") -> dict[str, Any]:
        """Geocoders leave blanks, or 0, 0, where they fail."""
        axes = ("x", "y") if self.on_plane else ("lat", "lon")
        if not row.has(f"{prefix}position") and not all(row.has(prefix + axis) for axis in axes):
            return {}
        site = self.site(row, prefix)
        return {} if site == {"lat": 0, "lon": 0} else site


def _parse_position(text: str) -> dict[str, Any]:
    pair = text.strip("()[] ")
    for between in (";", r",\s+", ",", r"(?<=[\dNS])\s+(?=[-\d])"):
        if len(parts := re.split(between, pair)) == 2:
            return {"lat": parse_latitude(parts[0].strip()), "lon": parse_longitude(parts[1].strip())}
    raise InputError(f"{text[:60]!r} is not a position; write it as 41.15, -8.61")


def given_cells(row: Row, read: Callable[[str], object], *columns: str) -> dict[str, Any]:
    return {column: read(column) for column in columns if row.has(column)}


def given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def skills_of(row: Row) -> list[str]:
    listed = re.split(r"[,;+|]", row.text("skills")) if row.has("skills") else []
    return [skill.strip() for skill in listed if skill.strip()]


def amount_of(
    measures: Sequence[Measure], read: Callable[[Measure], float | None]
) -> float | dict[str, float] | None:
    """A plain number where there is one measure."""
    amounts = given({measure.name: read(measure) for measure in measures})
    return (next(iter(amounts.values())) if len(measures) == 1 else amounts) if amounts else None


def depot_rows(table: PlannerTable, has_depot: bool) -> list[Row]:
    """A row named `Warehouse` or `Armazém` may be a customer's, so it counts only where nothing else does."""

    def marked(words: frozenset[str], *columns: str) -> list[Row]:
        return [
            row for row in table.rows if any("".join(words_of(row.raw(name))) in words for name in columns)
        ]

    plain = marked(frozenset(["depot"]), "id", "type", "recipient")
    return plain if plain or has_depot else marked(DEPOTS, "type") or marked(DEPOTS, "id", "recipient")


class OrderRows:
    """Each method raises InputError with the row and the column."""

    def __init__(
        self, table: PlannerTable, measures: Sequence[Measure], places: Places, zone: dt.tzinfo
    ) -> None:
        self._table, self._measures, self._places = table, measures, places
        self._clocks = Clocks(table, zone, places.on_plane)

    def depot(self, row: Row, place: Point | None) -> Depot:
        """`place` serves a row that has none."""
        if not place and not self._places.given(row):
            raise row.error("the depot needs a position; give its lat and lon, or pass --depot LAT,LON")
        site = self._places.site(row) if self._places.given(row) else dict(place or {})
        hours = self._clocks.hours(row)
        if "windows" in hours:
            raise row.error("a depot has one window", "window")
        name = row.text("id") if row.has("id") else None
        entry = given({"id": name, "reload_s": self._clocks.duration_s(row, "service")})
        return Depot.parse(site | hours | entry, row.place)

    def order(self, row: Row) -> Order:
        entry = self._call(row, "") | given_cells(row, row.text, "id", "vehicle", "description")
        entry |= given_cells(row, row.integer, "priority") | self._goods(row)
        entry |= {
            "skip_cost": common.money(row, "skip_cost"),
            "release": self._clocks.moment(row, "release"),
            "setup_s": self._clocks.duration_s(row, "setup", at_stop=True),
            "max_on_board_s": self._clocks.duration_s(row, "max_on_board"),
            "details": self._table.details(row) or None,
        }
        if self._places.given(row, "pickup_") or row.has("pickup_address"):
            entry["pickup"] = self._call(row, "pickup_")
        return Order.parse(given(entry) | {"skills": skills_of(row)}, row.place)

    def _call(self, row: Row, prefix: str) -> dict[str, Any]:
        site = self._places.site_if_known(row, prefix)
        service_s = self._clocks.duration_s(row, f"{prefix}service", at_stop=True)
        address = None if site else _address(row, prefix)
        return site | self._clocks.hours(row, prefix) | given({"service_s": service_s, "address": address})

    def _goods(self, row: Row) -> dict[str, Any]:
        quantity = amount_of(self._measures, lambda measure: measure.of_order(row, "quantity"))
        collect = amount_of(self._measures, lambda measure: measure.of_order(row, "collect"))
        if "".join(words_of(row.text("type", ""))) not in PICKUPS:
            return {"quantity": quantity, "collect": collect}
        if quantity and collect:
            raise row.error("a pickup gives its amount as quantity or as collect, not both")
        return {"collect": quantity or collect}


def _address(row: Row, prefix: str) -> str | None:
    if not row.has(f"{prefix}address"):
        return None
    lines = [("address", "house_number"), ("postcode", "city")]
    parts = (" ".join(row.text(prefix + name) for name in line if row.has(prefix + name)) for line in lines)
    return ", ".join(filter(None, parts))[:MAX_TEXT_CHARS]

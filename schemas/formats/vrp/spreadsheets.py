"""Orders and vehicles as CSV or Excel. The columns are the JSON problem's fields, under their usual names."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from schemas.base import Point
from schemas.errors import InputError
from schemas.limits import MAX_ORDERS, MAX_VEHICLES
from schemas.problems.vrp import Depot, Order, Vehicle, VrpProblem
from schemas.tables import times
from schemas.tables.options import ReadOptions
from schemas.tables.reader import LATITUDE, LONGITUDE, Columns, read_table
from schemas.tables.table import Row, Table


def _position_columns(*prefixes: str) -> Columns:
    names = {"lat": LATITUDE, "lon": LONGITUDE, "x": (), "y": ()}
    return {
        prefix + name: [prefix + alias for alias in aliases]
        for prefix in prefixes
        for name, aliases in names.items()
    }


def _duration_columns(**names: tuple[str, ...]) -> Columns:
    """Each comes in seconds, in minutes, or with no unit in the header and one in each cell."""
    units = {
        "_s": ("_s", "_sec", "_seconds"),
        "_min": ("_min", "_minutes"),
        "_h": ("_h", "_hours"),
        "": ("",),
    }
    return {
        name + unit: [alias + spelling for alias in (name, *aliases) for spelling in spellings]
        for name, aliases in names.items()
        for unit, spellings in units.items()
    }


_ORDER_COLUMNS: Columns = {
    "id": ("order", "order_id", "order_no", "order_number", "customer_id", "customer", "name"),
    "type": ("kind",),
    "quantity": ("demand", "qty", "delivery", "load"),
    "ready": ("earliest", "window_start", "tw_start", "ready_time", "opens", "from"),
    "due": ("latest", "window_end", "tw_end", "due_time", "due_date", "closes", "until", "to"),
    "release": ("release_time",),
    **dict.fromkeys(("collect", "skills", "priority", "skip_cost", "vehicle", "description"), ()),
    **dict.fromkeys(("pickup_ready", "pickup_due"), ()),
    **_position_columns("", "pickup_"),
    **_duration_columns(service=("service_time",), pickup_service=()),
}
_VEHICLE_NUMBERS = ("max_distance_m", "fixed_cost", "cost_per_m", "cost_per_s", "cost_per_driving_s")
_VEHICLE_COLUMNS: Columns = {
    "id": ("vehicle", "vehicle_id", "name", "plate"),
    "count": ("number", "vehicles"),
    "vehicle_class": ("class",),
    "ready": ("shift_start", "start", "start_time", "from"),
    "due": ("shift_end", "end", "end_time", "until", "to"),
    **dict.fromkeys(("capacity", "skills", "depot", "open_end", "max_trips", "max_stops"), ()),
    **dict.fromkeys(("break_ready", "break_due", "cost_per_km", "cost_per_hour", *_VEHICLE_NUMBERS), ()),
    **_position_columns("start_", "end_"),
    **_duration_columns(max_duration=(), max_driving=(), break_duration=("break",)),
}
_MEASURES = re.compile(r"quantity|demand|weight|volume|pallets|kg$")


def read_sheets(
    path: Path,
    fleet: Path | float | None,
    depot: Point | None,
    options: ReadOptions,
    zone: dt.tzinfo,
    warn: Callable[[str], None],
    order_columns: Columns | None = None,
    vehicle_columns: Columns | None = None,
) -> tuple[VrpProblem, list[Row], list[Row]]:
    """`fleet` is a table of vehicles, the capacity of as many as needed, or None for a sheet of `path`.

    Also returns the row of each order and vehicle, from which the caller reads the further columns it names.
    """
    order_columns = {**_ORDER_COLUMNS, **(order_columns or {})}
    vehicle_columns = {**_VEHICLE_COLUMNS, **(vehicle_columns or {})}
    orders = _read_orders(path, order_columns, options)
    vehicles = None if isinstance(fleet, float) else _read_vehicles(path, fleet, vehicle_columns, options)
    if len(orders) > MAX_ORDERS + MAX_VEHICLES:
        raise InputError(f"{orders.name}: it has {len(orders)} rows; the limit is {MAX_ORDERS} orders")
    reader = _RowReader(
        _pair_measures(orders, vehicles), zone, orders.has("x", "y") and not orders.has("lat")
    )
    orders.require(*(("x", "y") if reader.on_plane else ("lat", "lon")))
    depots = [reader.depot(row) for row in orders if _is_depot(row)]
    rows = [row for row in orders if not _is_depot(row)]
    wanted = [reader.order(row) for row in rows]
    if depot:
        depots.insert(0, Depot(lat=depot.lat, lon=depot.lon))
    if vehicles is None:
        shifts = [
            Vehicle.parse({"capacity": fleet, "count": min(len(wanted) or 1, MAX_VEHICLES)}, "--capacity")
        ]
    else:
        shifts = [reader.vehicle(row) for row in vehicles]
        _warn_unused(vehicles, {*vehicle_columns, *reader.measures}, warn)
    _warn_unused(orders, {*order_columns, *reader.measures.values()}, warn)
    if not depots and not all(shift.start for shift in shifts):
        raise InputError(
            f"{orders.name}: there is no depot; add a row whose id is depot, or pass --depot LAT,LON"
        )
    problem = VrpProblem.parse({"depots": depots, "vehicles": shifts, "orders": wanted}, str(path))
    return problem, rows, list(vehicles or [])


def _read_orders(path: Path, columns: Columns, options: ReadOptions) -> Table:
    if options.sheet is None:
        with suppress(InputError):
            return read_table(path, columns, options=replace(options, sheet="orders"))
    return read_table(path, columns, options=options)


def _read_vehicles(orders: Path, vehicles: Path | None, columns: Columns, options: ReadOptions) -> Table:
    if vehicles:
        return read_table(vehicles, columns, options=replace(options, sheet=None))
    if orders.suffix.lower() in (".xlsx", ".xlsm"):
        with suppress(InputError):
            return read_table(orders, columns, options=replace(options, sheet="vehicles"))
    raise InputError(
        f"{orders}: there is no fleet; pass --vehicles FILE or --capacity N, or add a sheet 'vehicles'"
    )


def _pair_measures(orders: Table, vehicles: Table | None) -> dict[str, str]:
    """For each capacity column, the orders' column that it limits: `capacity_kg` finds `weight_kg`."""
    limits = (
        [column for column in vehicles.columns if column.startswith("capacity")] if vehicles else ["capacity"]
    )
    pairs = {}
    for limit in limits:
        name = limit.removeprefix("capacity").lstrip("_") or "quantity"
        fitting = [column for column in orders.columns if name in (column, *column.split("_"))]
        if not fitting and len(limits) == 1:
            fitting = [column for column in orders.columns if _MEASURES.match(column)]
        if len(fitting) != 1 and name not in fitting:
            raise InputError(f"{orders.name}: to go with {limit}, exactly one column must be named {name}")
        pairs[limit] = name if name in fitting else fitting[0]
    return pairs or {"capacity": "quantity"}


def _warn_unused(table: Table, used: set[str], warn: Callable[[str], None]) -> None:
    if unused := [repr(header) for column, header in table.headers.items() if column not in used]:
        warn(f"{table.name}: columns not used: {', '.join(unused)}")


def _is_depot(row: Row) -> bool:
    return "depot" in (row.text("type", "").lower(), row.text("id", "").lower())


def _cells(row: Row, read: Callable[[str], object], *columns: str, prefix: str = "") -> dict[str, Any]:
    return {column: read(prefix + column) for column in columns if row.has(prefix + column)}


def _skills(row: Row) -> list[str]:
    return (
        [skill.strip() for skill in re.split(r"[,;+|]", row.text("skills")) if skill.strip()]
        if row.has("skills")
        else []
    )


class _RowReader:
    def __init__(self, measures: dict[str, str], zone: dt.tzinfo, on_plane: bool) -> None:
        self.measures, self.on_plane, self._zone = measures, on_plane, zone

    def _site(self, row: Row, prefix: str = "") -> dict[str, Any]:
        if self.on_plane:
            return {"x": row.number(f"{prefix}x"), "y": row.number(f"{prefix}y")}
        return {"lat": row.latitude(f"{prefix}lat"), "lon": row.longitude(f"{prefix}lon")}

    def _has_site(self, row: Row, prefix: str) -> bool:
        return any(row.has(prefix + name) for name in ("lat", "lon", "x", "y"))

    def _moment(self, row: Row, column: str) -> float | dt.time | dt.datetime:
        text = row.text(column)
        if self.on_plane and ":" not in text:
            return row.number(column, minimum=0)
        if times.is_time_of_day(text):
            return (dt.datetime.min + dt.timedelta(seconds=min(row.time_of_day_s(column), 86_399))).time()  # noqa: DTZ901
        return dt.datetime.fromtimestamp(row.time(column, self._zone), dt.UTC)

    def _window(self, row: Row, prefix: str = "") -> dict[str, Any]:
        return _cells(row, lambda column: self._moment(row, column), "ready", "due", prefix=prefix)

    def _duration(self, row: Row, name: str, field: str) -> dict[str, float]:
        for suffix, unit_s in (("_s", 1), ("_min", 60), ("_h", 3600), ("", 1)):
            if row.has(name + suffix):
                text = row.text(name + suffix)
                if not suffix and not self.on_plane and re.fullmatch(r"[\d.,]*[1-9][\d.,]*", text):
                    raise row.error(f"{text!r} has no unit; name the column {name}_min or {name}_s", name)
                return {field: row.duration_s(name + suffix, unit_s=unit_s)}
        return {}

    def _call(self, row: Row, prefix: str = "") -> dict[str, Any]:
        return (
            self._site(row, prefix)
            | self._window(row, prefix)
            | self._duration(row, f"{prefix}service", "service_s")
        )

    def _amount(self, row: Row, columns: dict[str, str]) -> float | dict[str, float]:
        """`columns` gives each measure's column."""
        amounts = {name: row.number(column, minimum=0) for name, column in columns.items() if row.has(column)}
        return next(iter(amounts.values())) if amounts and len(columns) == 1 else amounts

    def depot(self, row: Row) -> Depot:
        entry = self._site(row) | self._window(row) | self._duration(row, "service", "reload_s")
        return Depot.parse(entry | _cells(row, row.text, "id"), row.place)

    def order(self, row: Row) -> Order:
        entry = self._call(row) | _cells(row, row.text, "id", "vehicle", "description")
        entry |= _cells(row, row.number, "collect", "skip_cost") | _cells(row, row.integer, "priority")
        entry |= _cells(row, lambda column: self._moment(row, column), "release")
        quantity = self._amount(row, {column: column for column in self.measures.values()})
        collects = row.text("type", "").lower() in ("pickup", "collect", "collection")
        if collects and quantity and entry.get("collect"):
            raise row.error("a pickup gives its amount as quantity or as collect, not both")
        if quantity:
            entry["collect" if collects else "quantity"] = quantity
        if self._has_site(row, "pickup_"):
            entry["pickup"] = self._call(row, "pickup_")
        return Order.parse(entry | {"skills": _skills(row)}, row.place)

    def vehicle(self, row: Row) -> Vehicle:
        entry = (
            self._window(row) | _cells(row, row.text, "id", "depot") | _cells(row, row.boolean, "open_end")
        )
        entry |= _cells(row, lambda column: row.text(column).lower(), "vehicle_class")
        entry |= _cells(row, row.integer, "count", "max_trips", "max_stops") | _cells(
            row, row.number, *_VEHICLE_NUMBERS
        )
        entry |= self._duration(row, "max_duration", "max_duration_s") | self._duration(
            row, "max_driving", "max_driving_s"
        )
        entry |= {
            end: self._site(row, f"{end}_") for end in ("start", "end") if self._has_site(row, f"{end}_")
        }
        for column, field, units in (
            ("cost_per_km", "cost_per_m", 1000),
            ("cost_per_hour", "cost_per_s", 3600),
        ):
            if row.has(column):
                entry[field] = row.number(column, minimum=0) / units
        if rest := self._window(row, "break_") | self._duration(row, "break_duration", "duration_s"):
            entry["breaks"] = [rest]
        capacity = self._amount(row, {name: column for column, name in self.measures.items()})
        return Vehicle.parse(
            entry | {"capacity": None if capacity == {} else capacity, "skills": _skills(row)}, row.place
        )

"""A routing problem from tables of orders and vehicles, as CSV or Excel."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from schemas.base import Point
from schemas.formats.columns.fleet import FLEET
from schemas.formats.columns.headers import Vocabulary
from schemas.formats.columns.measures import Measure, find_goods, pair_measures
from schemas.formats.columns.orders import ORDERS
from schemas.formats.columns.reading import Source, TableReading
from schemas.formats.columns.understanding import PlannerTable
from schemas.formats.vrp.fleet_rows import FleetRows, settle_fleet
from schemas.formats.vrp.order_rows import OrderRows, Places, depot_rows
from schemas.limits import MAX_ORDERS, MAX_VEHICLES
from schemas.problems.vrp import Depot, Vehicle, VrpProblem
from schemas.tables.numbers import parse_latitude, parse_longitude
from schemas.tables.table import Row

_POSITIONS = ({"lat", "lon"}, {"x", "y"}, {"position"}, {"address"})


@dataclass(frozen=True)
class Tables:
    """`fleet` is a table, the capacity of as many vehicles as needed, or None for a further sheet."""

    orders: Source
    fleet: Source | float | None = None
    depot: Point | None = None
    zone: dt.tzinfo | None = None  # of the road network; None without one


class TableProblem(NamedTuple):
    """With the row of each order and vehicle, from which a caller reads the columns that it added."""

    problem: VrpProblem
    order_rows: list[Row]
    vehicle_rows: list[Row]


def read_tables(
    given: Tables,
    reading: TableReading,
    order_columns: Vocabulary = ORDERS,
    fleet_columns: Vocabulary = FLEET,
) -> TableProblem | None:
    """None if `reading` has faults."""
    orders = reading.open(given.orders, "orders", order_columns, MAX_ORDERS + MAX_VEHICLES, *_POSITIONS)
    fleet = _open_fleet(given, reading, orders, fleet_columns)
    if orders is None or (fleet is None and isinstance(given.fleet, Source)):
        return None
    places = _find_places([orders, *filter(None, [fleet])], given.zone is not None, reading)
    measures = _find_measures(orders, fleet, isinstance(given.fleet, float), reading)
    if places is None:
        return None
    order_reader = OrderRows(orders, measures, places, given.zone or dt.UTC)
    marked = depot_rows(orders, given.depot is not None)
    rows = sorted(set(orders.rows) - set(marked), key=lambda row: row.line)
    depots = reading.each(orders, marked, lambda row: order_reader.depot(row, given.depot))
    if given.depot and all(map(places.given, marked)):
        depots.insert(0, Depot(lat=given.depot.lat, lon=given.depot.lon))
    wanted = reading.each(orders, rows, order_reader.order)
    _refuse_repeats(orders, orders.rows, reading)
    vehicles, vehicle_rows = _as_many_as_needed(given.fleet, len(rows)), []
    if fleet:
        vehicle_rows = [row for row in fleet.rows if row.raw("count") != "0"]
        fleet_reader = FleetRows(fleet, measures, places, given.zone or dt.UTC)
        vehicles = reading.each(fleet, vehicle_rows, fleet_reader.vehicle)
        _refuse_repeats(fleet, [row for row in vehicle_rows if row.raw("count") in ("", "1")], reading)
    if not (marked or given.depot or (fleet and all(places.given(row, "start_") for row in vehicle_rows))):
        advice = "add a row whose id is depot, or pass --depot LAT,LON"
        reading.refuse("depot", f"{orders.name}: there is no depot; {advice}")
    if not reading.faults:
        with reading.collecting(None):
            problem = {"depots": depots, "vehicles": vehicles, "orders": wanted}
            parsed = VrpProblem.parse(problem | {"date": _first_day(orders, reading)}, orders.name)
            return TableProblem(parsed, rows, vehicle_rows)
    return None


def _find_measures(
    orders: PlannerTable, fleet: PlannerTable | None, one_capacity: bool, reading: TableReading
) -> list[Measure]:
    capacities = fleet.all("capacity") if fleet else []
    goods = find_goods(orders, capacities)
    if not goods and (capacities or one_capacity) and not reading.faults:
        reading.note(f"{orders.name}: no column gives amounts, so the orders are planned with no loads")
    return pair_measures(goods, capacities, one_capacity)


def _open_fleet(
    given: Tables, reading: TableReading, orders: PlannerTable | None, columns: Vocabulary
) -> PlannerTable | None:
    source = reading.sheet_beside(orders, given.orders, columns) if given.fleet is None else given.fleet
    if source is None and orders:
        advice = "pass --vehicles FILE or --capacity N, or add a sheet 'vehicles'"
        reading.refuse("vehicles", f"{given.orders.name}: there is no fleet; {advice}")
    if not isinstance(source, Source):
        return None
    fleet = reading.open(source, "vehicles", columns, MAX_VEHICLES, {"capacity"})
    if fleet:
        settle_fleet(fleet)
    return fleet


def _as_many_as_needed(capacity: object, orders: int) -> list[Vehicle]:
    fleet = {"capacity": capacity, "count": min(orders or 1, MAX_VEHICLES)}
    return [Vehicle.parse(fleet, "--capacity")] if isinstance(capacity, float) else []


def _find_places(tables: Sequence[PlannerTable], on_roads: bool, reading: TableReading) -> Places | None:
    """With a road network, x and y are longitude and latitude, as GIS programs write them."""
    orders = tables[0]
    xs, ys = orders.find("x"), orders.find("y")
    if xs and ys and not (orders.find("lat") or orders.find("position")):
        in_degrees = _are_degrees(xs.values, ys.values)
        if not on_roads:
            if in_degrees and all(
                len(value.rpartition(".")[2].rpartition(",")[2]) > 3 for value in xs.values
            ):
                reading.note(f"{orders.name}: x and y look like degrees; pass --network to plan on roads")
            return Places(on_plane=True)
        if not in_degrees:
            xs.doubt(
                "x and y are not degrees, which a road network needs; leave out --network to plan on a plane"
            )
            return None
        for table in tables:
            for column in table.columns:
                prefix, _, axis = column.key.rpartition("_")
                if axis in ("x", "y"):
                    table.give(column, f"{prefix}_{'lon' if axis == 'x' else 'lat'}".lstrip("_"))
    if not any(all(map(orders.find, names)) for names in _POSITIONS):
        headers = ", ".join(repr(column.header) for column in orders.columns)
        cause = f"no column for lat and lon, x and y, or an address; the header has {headers}"
        reading.refuse("orders", f"{orders.name}: {cause}")
        return None
    return Places(on_plane=False)


def _are_degrees(xs: Sequence[str], ys: Sequence[str]) -> bool:
    try:
        return bool([*map(parse_longitude, xs), *map(parse_latitude, ys)])
    except ValueError:
        return False


def _refuse_repeats(table: PlannerTable, rows: list[Row], reading: TableReading) -> None:
    lines: dict[str, int] = {}

    def check(row: Row) -> None:
        if (first := lines.setdefault(name := row.raw("id"), row.line)) != row.line and row.has("id"):
            raise row.error(f"{name!r} is also the id of row {first}", "id")

    reading.each(table, rows, check)


def _first_day(orders: PlannerTable, reading: TableReading) -> dt.date | None:
    days = sorted({row.day("date") for row in orders.rows if row.has("date")})
    if len(days) > 1:
        reading.note(
            f"{orders.name}: the orders are for {len(days)} days; shifts are on {days[0]} unless --date is "
            "given"
        )
    return days[0] if days else None

"""A restocking problem from tables of sites, trucks and roads."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from schemas.formats.columns import common
from schemas.formats.columns.clocks import Clocks
from schemas.formats.columns.headers import Column, Vocabulary
from schemas.formats.columns.measures import Amounts
from schemas.formats.columns.reading import Source, TableReading
from schemas.formats.columns.understanding import PlannerTable
from schemas.formats.columns.words import DEPOTS, MEASURES, words_of
from schemas.formats.vrp.order_rows import Places, given, given_cells
from schemas.problems.restock import (
    MAX_GOODS,
    MAX_NODES,
    MAX_ROADS,
    MAX_TRUCKS,
    UNNAMED_GOOD,
    Node,
    RestockProblem,
    Road,
    Truck,
)
from schemas.tables.table import Row
from schemas.tables.units import Unit

_SITES = Vocabulary(
    Column(
        "id",
        "id",
        "the site's name",
        "site, site id, node, store, name, location, loja, local, nome, tienda, nombre, filiale, standort, "
        "magasin, nom, negozio",
    ),
    Column(
        "demand",
        "amount",
        "wanted",
        "quantity, qty, need, needed, required, procura, quantidade, demanda, cantidad, bedarf, menge, "
        "demande, besoin, quantité, domanda, fabbisogno, quantità",
    ),
    Column(
        "supply",
        "amount",
        "in stock",
        "stock, available, oferta, existências, bestand, vorrat, offre, scorte, giacenza",
    ),
    *common.position_columns(),
    Column("type", "text", "a warehouse or a store", "kind, tipo, typ, art"),
    Column(
        "good",
        "text",
        "what the row's amount is of",
        "product, item, sku, produto, artigo, producto, artikel, produkt, produit, prodotto",
    ),
    common.SERVICE,
    titles="sites nodes stores locais lojas tiendas standorte filialen magasins negozi",
)
_TRUCKS = Vocabulary(
    common.VEHICLE_ID,
    common.CAPACITY,
    common.COUNT,
    common.NUMBER,
    Column(
        "start", "text", "the site where it starts", "from, depot, base, início, beginn, départ, partenza"
    ),
    Column("end", "text", "the site where it ends", "to, fim, fin, ende, arrivée, arrivo"),
    Column("load", "amount", "on board at the start", "on board"),
    common.MAX_DURATION,
    titles=common.FLEET_TITLES,
)
_ROADS = Vocabulary(
    Column("from_node", "text", "where it starts", "from, origin, de, origem, origen, von, da"),
    Column("to_node", "text", "where it ends", "to, destination, para, destino, nach, vers, a"),
    Column("distance", "length", "its length", "length, distância, entfernung, distanza"),
    Column("time", "duration", "its driving time", "duration, tempo, tiempo, zeit, fahrzeit, temps, durée"),
    Column("one_way", "text", "it is one-way", "sentido único, einbahn, sens unique, senso unico"),
    titles="roads estradas carreteras strassen routes strade",
)


def read_restock_tables(
    sites_file: Source,
    trucks_file: Source | None,
    roads_file: Source | None,
    capacity: int | None,
    reading: TableReading,
) -> RestockProblem | None:
    """None if `reading` has faults. `capacity` is that of one truck, where no table gives them."""
    sites = reading.open(sites_file, "sites", _SITES, MAX_NODES * MAX_GOODS, {"demand"}, {"supply"})
    if sites is None:
        return None
    trucks_file = trucks_file or reading.sheet_beside(sites, sites_file, _TRUCKS)
    roads_file = roads_file or reading.sheet_beside(sites, sites_file, _ROADS)
    trucks = reading.open(trucks_file, "vehicles", _TRUCKS, MAX_TRUCKS, {"capacity"}) if trucks_file else None
    roads = (
        reading.open(roads_file, "roads", _ROADS, MAX_ROADS, {"from_node", "to_node"}) if roads_file else None
    )
    if trucks:
        common.settle_number(trucks)
    elif not trucks_file and capacity is None:
        reading.refuse("vehicles", f"{sites.name}: there is no truck; pass --vehicles FILE or --capacity N")
    goods = _Goods([sites, *filter(None, [trucks])])
    if reading.faults:
        return None
    nodes: dict[str, Node] = {}
    reading.each(sites, sites.rows, _SiteRows(sites, goods, nodes).add)
    home = next((node.id for node in nodes.values() if node.kind == "warehouse"), None)
    fleet = [Truck(id="truck", capacity=capacity or 1, start=home)]
    if trucks:
        fleet = [
            each
            for some in reading.each(trucks, trucks.rows, _TruckRows(trucks, goods, home, capacity).read)
            for each in some
        ]
    edges = None
    if roads:
        clocks = Clocks(roads, dt.UTC, on_plane=False)
        edges = reading.each(roads, roads.rows, lambda row: _road(roads, clocks, row))
        nodes |= {
            end: Node(id=end) for road in edges for end in (road.from_node, road.to_node) if end not in nodes
        }
    with reading.collecting(None):
        problem = {"nodes": list(nodes.values()), "roads": edges, "trucks": fleet}
        return None if reading.faults else RestockProblem.parse(problem, sites.name)
    return None


class _Goods:
    """All goods share a truck unit for unit, so every amount is read in the smallest unit named."""

    def __init__(self, tables: Sequence[PlannerTable]) -> None:
        self._columns = [
            Amounts(column)
            for table in tables
            for column in table.columns
            if column.meaning and column.meaning.column.kind == "amount" and column.values
        ]
        units = (amounts.unit for amounts in self._columns if amounts.unit)
        self._unit: Unit | None = min(units, key=lambda unit: unit.size, default=None)
        counted = [(amounts, kind) for amounts in self._columns if (kind := _counted_in(amounts))]
        for amounts in self._columns:
            amounts.column.says += f": {amounts}" + (f", counted in {self._unit.name}" if self._unit else "")
        for amounts, kind in counted:
            if kind != counted[0][1]:
                amounts.column.doubt(f"{amounts} cannot be compared with {counted[0][0]}")
        for amounts in [each for each in self._columns if each.family == "capacity"][1:]:
            amounts.column.doubt("a truck has one capacity, which all goods share")

    def of(self, row: Row, family: str) -> dict[str, int]:
        """By the good that the header or the row names."""
        held = {}
        for amounts in self._columns:
            if amounts.family == family and (units := amounts.read(row, self._unit)):
                if abs(units - round(units)) > 1e-6 and (
                    family != "capacity" and amounts.unit in (None, self._unit)
                ):
                    raise row.error(
                        f"{units:g} is not a whole number; give all amounts in a smaller unit",
                        amounts.column.key,
                    )
                name = " ".join(
                    sorted(amounts.words - MEASURES.keys()) or sorted(amounts.words - {_counted_in(amounts)})
                )
                held[name or row.text("good", UNNAMED_GOOD)] = (
                    int(units + 1e-6) if family == "capacity" else round(units)
                )
        return held


def _counted_in(amounts: Amounts) -> str | None:
    return amounts.dimension or min(
        amounts.words & MEASURES.keys() - {"ambient", "chilled", "frozen"}, default=None
    )


class _SiteRows:
    """A site may have a row for each good."""

    def __init__(self, table: PlannerTable, goods: _Goods, nodes: dict[str, Node]) -> None:
        self._goods, self._nodes = goods, nodes
        self._clocks = Clocks(table, dt.UTC, on_plane=False)

    def add(self, row: Row) -> None:
        name, held = row.text("id"), {family: self._goods.of(row, family) for family in ("supply", "demand")}
        if "".join(words_of(row.text("type", ""))) in DEPOTS and not held["supply"]:
            held = {"supply": held["demand"], "demand": {}}
        entry: dict[str, Any] = dict(self._nodes.get(name) or {}) | Places(on_plane=False).site_if_known(row)
        for family, amounts in held.items():
            before = entry.get(family) or {}
            if before.keys() & amounts.keys():
                raise row.error(f"an earlier row gives this {family} of {name!r}", "id")
            entry[family] = before | amounts
        entry |= {f"{axis}_km": value for axis, value in given_cells(row, row.number, "x", "y").items()}
        entry |= given({"id": name, "service_s": self._clocks.duration_s(row, "service", at_stop=True)})
        self._nodes[name] = Node.parse(entry, row.place)


class _TruckRows:
    def __init__(self, table: PlannerTable, goods: _Goods, home: str | None, capacity: int | None) -> None:
        self._goods, self._home, self._capacity = goods, home, capacity
        self._clocks = Clocks(table, dt.UTC, on_plane=False)
        self._read = 0

    def read(self, row: Row) -> list[Truck]:
        """With a count they are `ID-1`, `ID-2` and so on."""
        self._read += 1
        entry = {
            "capacity": next(iter(self._goods.of(row, "capacity").values()), self._capacity),
            "start": self._home,
            "load": self._goods.of(row, "load"),
            "max_duration_s": self._clocks.duration_s(row, "max_duration"),
        } | given_cells(row, row.text, "start", "end")
        name, count = row.text("id", str(self._read)), int(row.number("count", 1, 0, MAX_TRUCKS))
        names = [name] if count == 1 else [f"{name}-{number}" for number in range(1, count + 1)]
        return [Truck.parse(given(entry) | {"id": each}, row.place) for each in names]


def _road(table: PlannerTable, clocks: Clocks, row: Row) -> Road:
    entry = {
        "from_node": row.text("from_node"),
        "to_node": row.text("to_node"),
        "distance_km": common.measured(table, row, "distance", "km"),
        "time_min": (clocks.duration_s(row, "time") or 0) / 60,
    }
    return Road.parse(given(entry) | given_cells(row, row.boolean, "one_way"), row.place)

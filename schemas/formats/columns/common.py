"""The columns that several of the planners' tables share."""

from schemas.formats.columns.headers import Column
from schemas.formats.columns.understanding import PlannerTable
from schemas.formats.columns.words import words_of
from schemas.tables.numbers import split_unit
from schemas.tables.reader import LATITUDE, LONGITUDE
from schemas.tables.table import Row
from schemas.tables.units import UNITS, converted, find_unit

_AXES = {
    "lat": (
        "latitude",
        (*LATITUDE, "latitudine", "breite", "lat (deg)", "gps lat", "gps latitude", "geo lat"),
    ),
    "lon": (
        "longitude",
        (*LONGITUDE, "longitudine", "länge", "laengengrad", "gps lon", "gps longitude", "geo lon"),
    ),
    "x": ("x", ("x coord", "xcoord", "x coordinate", "coord x", "coordenada x", "point x")),
    "y": ("y", ("y coord", "ycoord", "y coordinate", "coord y", "coordenada y", "point y")),
}

STARTS = (
    "start, start time, início, hora início, hora de inicio, beginn, startzeit, début, heure de début, "
    "inizio, ora inizio"
)
ENDS = "end, end time, fim, hora fim, fin, hora fin, ende, endzeit, heure de fin, fine, ora fine"
FROM = "from, de, das, desde, von, ab, dalle, da"
UNTIL = "to, until, até, às, hasta, a, bis, jusqu'à, alle"

SERVICE = Column(
    "service",
    "duration",
    "time at the stop",
    "service time, service duration, stop time, stop duration, time on site, time at stop, unload, "
    "unloading, "
    "unloading time, unload time, dwell time, tempo de serviço, tempo de paragem, tempo de descarga, "
    "tiempo de servicio, tiempo de descarga, servicezeit, standzeit, entladezeit, stoppzeit, "
    "temps de service, "
    "durée de service, temps d'arrêt, tempo di servizio, tempo di sosta, tempo di scarico",
    "duration, serviço, descarga, duração, servicio, duración, dauer, durée, servizio, durata, sosta",
)
COUNT = Column(
    "count",
    "number",
    "how many such vehicles there are",
    "number of vehicles, no of vehicles, vehicle count, how many, anzahl, nombre de véhicules, "
    "nº de veículos",
    "qty, quantity, units, quantidade, qtd, cantidad, quantité, quantità",
)
NUMBER = Column(
    "number",
    "text",
    "a vehicle's number, or a count",
    hints="number, no, nr, n, número, nummer, nombre, vehicles, veículos, vehículos, fahrzeuge, véhicules",
)
VEHICLE_ID = Column(
    "id",
    "id",
    "the vehicle's name",
    "vehicle id, vehicle, vehicle no, vehicle number, vehicle name, fleet no, fleet number, veículo, "
    "viatura, "
    "vehículo, fahrzeug, fahrzeug nr, véhicule, veicolo, mezzo, name, plate, number plate, licence plate, "
    "license plate, registration, reg, matrícula, placa, kennzeichen, immatriculation, targa",
    "van, truck, nome, nom, driver, motorista, conductor, fahrer, chauffeur, autista, code, código",
)
CAPACITY = Column(
    "capacity",
    "amount",
    "capacity",
    "cap, payload, load, carga, carico, max, maximum, max load, load capacity, capacidade, carga máxima, "
    "carga útil, máximo, máxima, "
    "capacidad, kapazität, kapazitaet, nutzlast, zuladung, ladevolumen, capacité, charge utile, capacità, "
    "portata",
)
MAX_DURATION = Column(
    "max_duration",
    "duration",
    "the longest route",
    "max time, max shift, max working, max work, max working time, max route duration, max, duração máxima, "
    "duración máxima, max dauer, maximale dauer, max arbeitszeit, durée max, durée maximale, durata massima",
)
FLEET_TITLES = (
    "vehicles fleet trucks veiculos viaturas frota vehiculos flota fahrzeuge fuhrpark vehicules flotte "
    "veicoli mezzi"
)

_OF_ONE_VEHICLE = frozenset(
    "plate registration reg matricula placa kennzeichen immatriculation targa driver motorista fahrer".split()
)


def position_columns(prefix: str = "", of: str = "") -> list[Column]:
    """`of` tells a dispatcher whose position it is."""
    return [
        Column(prefix + name, "number", f"{says}{of}", ", ".join(f"{prefix} {alias}" for alias in aliases))
        for name, (says, aliases) in _AXES.items()
    ]


def measured(table: PlannerTable, row: Row, name: str, wanted: str, usual: str | None = None) -> float | None:
    """A cell in the unit `wanted`. Its own unit wins over its header's, and that over the `usual` one."""
    column = table.find(name)
    if column is None or column.meaning is None or not row.has(name):
        return None
    value, written = row.quantity(name)
    unit = find_unit(written) if written else column.meaning.unit or UNITS.get(usual or "")
    if unit is None or unit.dimension != UNITS[wanted].dimension:
        cause = f"has no unit of {UNITS[wanted].dimension}; name the column {name}_{wanted}"
        raise row.error(f"{row.text(name)!r} {cause}", name)
    return converted(value, unit, UNITS[wanted])


def money(row: Row, name: str) -> float | None:
    """With or without a currency."""
    if not row.has(name):
        return None
    has_currency = (
        split_unit(row.text(name))[1].lower().startswith(("€", "$", "£", "eur", "usd", "gbp", "chf"))
    )
    return row.quantity(name)[0] if has_currency else row.number(name, minimum=0)


def settle_number(fleet: PlannerTable) -> None:
    """A column `Number` counts vehicles (3, 2), or names them (101, 102)."""
    column, named = fleet.find("number"), fleet.find("id")
    if column is None:
        return
    numbers = [
        int(value) for value in column.values if value.isdecimal() and len(value) < 9 and value[0] != "0"
    ]
    distinct = len(set(column.values)) == len(column.values)
    running = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    one_each = named and not _OF_ONE_VEHICLE.isdisjoint(words_of(named.header))
    if (
        fleet.find("count")
        or one_each
        or (distinct and (len(numbers) < len(column.values) or min(numbers, default=0) >= 100))
    ):
        fleet.give(column, "ignore" if named else "id")
    elif not distinct or len(numbers) < 2 or (named and not running and min(numbers) < 10):
        fleet.give(column, "count")
    else:
        column.doubt(f"{', '.join(column.values[:3])} may number the vehicles (id) or count them (count)")

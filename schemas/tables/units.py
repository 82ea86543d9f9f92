"""The units that headers and cells name."""

from typing import Literal, NamedTuple

from schemas.tables.grid import header_key

Dimension = Literal["weight", "volume", "time", "length", "speed"]


class Unit(NamedTuple):
    """`size` is in kilograms, cubic metres, seconds, metres or kilometres an hour."""

    name: str
    dimension: Dimension
    size: float


_SPELLINGS = {
    Unit(
        "kg", "weight", 1
    ): "kgs kilo kilos kilogram kilograms kilogramm kilogramme kilogrammes quilos chili",
    Unit("g", "weight", 1e-3): "gr gram grams gramm grammes gramas gramos grammi",
    Unit("t", "weight", 1e3): "tn ton tons tonne tonnes tonnen tonelada toneladas tonnellate",
    Unit("lb", "weight", 0.45359237): "lbs pound pounds libras",
    Unit("oz", "weight", 0.028349523125): "ounces",
    Unit("m3", "volume", 1): "cbm cum mc cubicm cubicmetres cubicmeters kubikmeter metroscubicos metrescubes",
    Unit("l", "volume", 1e-3): "lt ltr dm3 litre litres liter liters litro litros litri",
    Unit("hl", "volume", 0.1): "hectolitres",
    Unit("ml", "volume", 1e-6): "cm3",
    Unit("ft3", "volume", 0.028316846592): "cuft cft cbf cubicft cubicfeet",
    Unit("s", "time", 1): "sec secs second seconds seg segundos sek sekunden secondes secondi",
    Unit("min", "time", 60): "mins mn minute minutes minutos minuten minuti",
    Unit("h", "time", 3600): "hr hrs hour hours horas std stunden heures ore",
    Unit("m", "length", 1): "metre metres meter meters metros metri",
    Unit("km", "length", 1e3): "kms kilometres kilometers kilometer quilometros kilometros chilometri",
    Unit("cm", "length", 1e-2): "",
    Unit("mm", "length", 1e-3): "",
    Unit("mi", "length", 1609.344): "mile miles",
    Unit("ft", "length", 0.3048): "feet",
    Unit("kmh", "speed", 1): "kph",
    Unit("mph", "speed", 1.609344): "",
}
UNITS = {spelling: unit for unit, others in _SPELLINGS.items() for spelling in (unit.name, *others.split())}


def find_unit(text: str) -> Unit | None:
    """`m³`, `Kgs.` and `km/h` are all known."""
    return UNITS.get(header_key(text))


def converted(value: float, unit: Unit | None, wanted: Unit | None) -> float:
    """Unchanged if either unit is unknown. Rounded, so that 0.3 t is 300 kg exactly."""
    return (
        value
        if not unit or not wanted or unit == wanted
        else float(f"{value * unit.size / wanted.size:.12g}")
    )

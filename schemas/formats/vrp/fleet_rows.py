"""The rows of a table of vehicles, as the problem's fields."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

from schemas.formats.columns import common
from schemas.formats.columns.clocks import Clocks, When
from schemas.formats.columns.measures import Amounts, Measure
from schemas.formats.columns.understanding import PlannerTable
from schemas.formats.columns.words import words_of
from schemas.formats.vrp.order_rows import Places, amount_of, given, given_cells, skills_of
from schemas.problems.vrp import Vehicle
from schemas.tables.documents import parse_json
from schemas.tables.table import Row

_KINDS = {
    "bike": "bike bicycle cargobike ebike bicicleta bici fahrrad lastenrad velo",
    "van": "van carrinha furgao furgoneta furgon transporter lieferwagen fourgon camionnette furgone",
    "truck": "truck lorry hgv rigid camiao caminhao pesado camion lkw autocarro",
    "car": "car carro coche auto pkw voiture automobile",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_SIZES = {"height": "m", "width": "m", "length": "m", "axle_load": "t", "top_speed": "kmh"}
_RATES = {
    "cost_per_km": ("cost_per_m", 1000),
    "cost_per_mile": ("cost_per_m", 1609.344),
    "cost_per_hour": ("cost_per_s", 3600),
}
_OWN_WEIGHT = ("weight", "peso", "gewicht", "poids")
_SETTING = r"(\w+) ?= ?([^,; ]+)"
_HEAVIEST_VAN_T = 3.5


def settle_fleet(fleet: PlannerTable) -> None:
    """Decide the columns that only their neighbours or their cells can explain."""
    common.settle_number(fleet)
    capacities = fleet.all("capacity")
    for column in capacities:
        amounts, words = Amounts(column), words_of(column.header)
        if column.is_mapped or amounts.dimension != "weight" or amounts.words or words[0] not in _OWN_WEIGHT:
            continue
        others = [Amounts(other) for other in capacities if other is not column]
        if any(word.startswith(("max", "capa")) for word in words):
            continue
        if any(other.is_bare or other.dimension == "weight" for other in others) or fleet.find("height"):
            fleet.give(column, "gross_weight")
        else:
            column.doubt("it may be what the vehicle carries (capacity) or what it weighs (gross_weight)")
    kinds = fleet.find("vehicle_class")
    if kinds and kinds.meaning and kinds.meaning.is_guess and not any(map(_kind_in, kinds.values)):
        fleet.give(kinds, "ignore")


def _kind_in(text: str) -> str | None:
    return next((_KIND_OF[word] for word in words_of(text) if word in _KIND_OF), None)


class FleetRows:
    """`vehicle` raises InputError with the row and the column."""

    def __init__(
        self, table: PlannerTable, measures: Sequence[Measure], places: Places, zone: dt.tzinfo
    ) -> None:
        self._table, self._measures, self._places = table, measures, places
        self._clocks = Clocks(table, zone, places.on_plane)

    def vehicle(self, row: Row) -> Vehicle:
        columns = self._table.table.columns
        if len(columns) > 2 and self._measures and not any(row.raw(key) for key in columns if key != "id"):
            raise row.error("it has only a name; give the vehicle a capacity, or delete the row", "id")
        entry: dict[str, Any] = self._clocks.hours(row)
        if "windows" in entry:
            raise row.error("a vehicle has one shift; give each a row, or give it a break", "window")
        entry |= given_cells(row, row.text, "id", "depot", "rest") | given_cells(row, row.boolean, "open_end")
        entry |= given_cells(row, row.integer, "count", "max_trips", "max_stops")
        entry |= given_cells(row, row.number, "speed_factor") | _costs(row)
        entry |= {
            end: self._places.site(row, f"{end}_")
            for end in ("start", "end")
            if self._places.given(row, f"{end}_")
        }
        entry |= {
            "max_duration_s": self._clocks.duration_s(row, "max_duration"),
            "max_driving_s": self._clocks.duration_s(row, "max_driving"),
            "max_distance_m": common.measured(
                self._table, row, "max_distance", "m", "m" if self._places.on_plane else None
            ),
            "capacity": amount_of(self._measures, lambda measure: measure.of_vehicle(row)),
            "vehicle_class": self._vehicle_class(row),
            "breaks": self._breaks(row),
        }
        return Vehicle.parse(given(entry) | {"skills": skills_of(row)}, row.place)

    def _vehicle_class(self, row: Row) -> dict[str, Any] | None:
        """A kind such as `truck`, `LKW 7,5 t` or `truck,height_m=3.2`, with any sizes that the row gives."""
        sizes = {
            f"{name}_{unit}": common.measured(self._table, row, name, unit, None if unit == "t" else unit)
            for name, unit in _SIZES.items()
        }
        sizes["weight_t"] = common.measured(self._table, row, "gross_weight", "t")
        own = given(sizes) | given_cells(row, row.boolean, "hazardous")
        own |= given_cells(row, row.text, "hazards", "tunnel_code", "emission_class", "avoid")
        text = row.text("vehicle_class") if row.has("vehicle_class") else ""
        if text.startswith("{"):
            return dict(parse_json(text, row.place)) | own
        text, settings = re.sub(_SETTING, "", text), dict(re.findall(_SETTING, text))
        own = settings | own
        if tonnes := re.search(r"(\d{1,3}(?:[.,]\d\d?)?) ?t(?:onnes?)?\b", text[:200].lower()):
            own = {"weight_t": float(tonnes[1].replace(",", "."))} | own
        kind = _kind_in(text)
        if kind is None and not settings and own.keys() & {"weight_t", "height_m"}:
            heavy = own["weight_t"] > _HEAVIEST_VAN_T if "weight_t" in own else own["height_m"] > 3
            kind = "truck" if heavy else "van"
        if kind is None and text:
            cause = (
                f"{text[:40]!r} is not a class; write {', '.join(_KINDS)}, or add its gross weight or height"
            )
            raise row.error(cause, "vehicle_class")
        return given({"kind": kind}) | own or None

    def _breaks(self, row: Row) -> list[dict[str, Any]] | None:
        """`break_due` bounds the start. A window or an end holds the whole break, and alone is its length."""
        duration_s = self._clocks.duration_s(row, "break_duration")
        spans, end = self._clocks.spans(row, "break_"), self._clocks.moment(row, "break_end")
        whole = row.has("break_window") or (end is not None and not row.has("break_due"))
        if end is not None and whole and len(spans) == 1:
            spans = [(spans[0][0], end)]
        if duration_s == 0 or (duration_s is None and not spans and end is None):
            return None
        breaks = []
        for ready, due in spans or [(None, None)]:
            if ready is None or due is None or (duration_s is None and not whole):
                raise row.error(
                    "a break needs its hours and its length, as in break_ready, break_due and break_min"
                )
            length_s = _between(ready, due) if duration_s is None else duration_s
            latest = _earlier(due, length_s) if whole and length_s <= _between(ready, due) else due
            breaks.append({"ready": ready, "due": latest, "duration_s": length_s})
        return breaks


def _costs(row: Row) -> dict[str, Any]:
    costs = given(
        {
            name: common.money(row, name)
            for name in ("fixed_cost", "cost_per_m", "cost_per_s", "cost_per_driving_s")
        }
    )
    for column, (field, units) in _RATES.items():
        if (rate := common.money(row, column)) is not None:
            costs[field] = rate / units
    return costs


def _seconds(when: When) -> float:
    if isinstance(when, dt.datetime | dt.time):
        return when.hour * 3600 + when.minute * 60 + when.second
    return when


def _between(start: When, end: When) -> float:
    return (_seconds(end) - _seconds(start)) % 86_400


def _earlier(when: When, seconds: float) -> When:
    if isinstance(when, dt.time):
        return (dt.datetime.combine(dt.date(2000, 1, 2), when) - dt.timedelta(seconds=seconds)).time()
    return when - dt.timedelta(seconds=seconds) if isinstance(when, dt.datetime) else when - seconds

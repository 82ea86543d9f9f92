"""A week's problem from tables: those of a day's orders and vehicles, with columns for the days."""

import re
from typing import Any

from schemas.formats.columns.common import FLEET_TITLES
from schemas.formats.columns.fleet import FLEET_COLUMNS
from schemas.formats.columns.headers import Column, Vocabulary
from schemas.formats.columns.orders import ORDER_COLUMNS, ORDER_TITLES
from schemas.formats.columns.reading import TableReading
from schemas.formats.columns.words import words_of
from schemas.formats.vrp.spreadsheets import TableProblem, Tables, read_tables
from schemas.problems.days import MAX_FLEET, Customer, DaysProblem, WeekVehicle
from schemas.problems.vrp import Order
from schemas.problems.weekdays import WEEKDAYS, Weekday, languages_of, numbered, parse_days
from schemas.tables.table import Row

DayList = list[int | Weekday]

_CUSTOMERS = Vocabulary(
    *(column for column in ORDER_COLUMNS if column.name != "date"),
    Column(
        "patterns",
        "text",
        "the days of its visits",
        "pattern, days, allowed patterns, delivery days, day patterns, dias, dias de entrega, "
        "días de reparto, "
        "tage, liefertage, jours, jours de livraison, giorni, giorni di consegna",
    ),
    Column(
        "allowed_days",
        "text",
        "the days to choose from",
        "possible days, available days, open days, dias permitidos, dias possíveis, días posibles, "
        "mögliche tage, "
        "erlaubte tage, jours possibles, jours autorisés, giorni possibili, giorni consentiti",
    ),
    Column(
        "frequency",
        "text",
        "how many visits it gets",
        "freq, visits, visits per week, deliveries per week, times per week, frequência, visitas, "
        "visitas por semana, frecuencia, häufigkeit, frequenz, besuche, fréquence, visites, frequenza, "
        "visite",
    ),
    Column(
        "min_spacing_days",
        "number",
        "the fewest days between visits",
        "min spacing, spacing, spacing days, min gap, min gap days",
    ),
    Column(
        "closed_days",
        "text",
        "the days when it is closed",
        "closed, closed on, fechado, encerrado, folga, cerrado, geschlossen, ruhetag, fermé, chiuso",
    ),
    Column(
        "current_days",
        "text",
        "its days today",
        "current, current pattern, today, today's days, dias atuais, días actuales, aktuelle tage, "
        "jours actuels, "
        "giorni attuali",
    ),
    titles=f"{ORDER_TITLES} customers clientes kunden clients clienti",
)
_FLEET = Vocabulary(
    *FLEET_COLUMNS,
    Column(
        "days",
        "text",
        "the days when it works",
        "working days, work days, available, available days, dias, dias de trabalho, días laborables, tage, "
        "arbeitstage, jours, jours travaillés, giorni, giorni lavorativi",
    ),
    titles=FLEET_TITLES,
)
_DAY_COLUMNS = ("patterns", "allowed_days", "closed_days", "current_days", "days")
_COUNTS = {
    "once": 1,
    "uma": 1,
    "una": 1,
    "einmal": 1,
    "une": 1,
    "twice": 2,
    "duas": 2,
    "dos": 2,
    "zweimal": 2,
    "deux": 2,
    "due": 2,
}
_WEEKLY = "weekly|semanal|wochentlich|hebdomadaire|settimanale"
_DAILY = re.compile(
    "daily|every day|diari[oa]|diariamente|todos (os|los) dias|taglich|quotidien|tous les "
    "jours|giornalier[oa]|ogni giorno"
)
_FREQUENCY = re.compile(
    rf"(?:x ?)?(\d\d?|{'|'.join(_COUNTS)})(?: 0+)? ?(?:x|times|vez|vezes|veces|mal|fois|volt[ae])?"
    rf"( ?(?:a|a la|alla|per|por|pro|par|die|in der)? ?(?:week|wk|semana|woche|semaine|settimana|{_WEEKLY}))?"
)
_USUAL_DAYS = 5


def read_week_tables(given: Tables, reading: TableReading, days: int | None) -> DaysProblem | None:
    """None if `reading` has faults. With no `days`, the period ends on Friday or on the last day named."""
    day = read_tables(given, reading, _CUSTOMERS, _FLEET)
    if day is None:
        return None
    customers, fleet, cells = reading.tables[0], reading.tables[-1], _DayCells(day)
    vehicles = [
        WeekVehicle.parse(dict(v) | {"count": min(v.count, MAX_FLEET)})
        for v in day.problem.vehicles
        if not day.vehicle_rows
    ]
    by_row = dict(zip(day.vehicle_rows, day.problem.vehicles, strict=False))
    vehicles += reading.each(
        fleet,
        day.vehicle_rows,
        lambda row: WeekVehicle.parse(
            dict(by_row[row]) | {"days": cells.days(row, "days") or None}, row.place
        ),
    )
    named = [number for vehicle in vehicles for number in vehicle.days or []]
    named += [number for listed in reading.each(customers, day.order_rows, cells.named) for number in listed]
    if reading.faults:
        return None
    period = days or max((_USUAL_DAYS, *numbered(named, 1)))
    orders = dict(zip(day.order_rows, enumerate(day.problem.orders, 1), strict=True))
    wanted = reading.each(customers, day.order_rows, lambda row: cells.customer(row, *orders[row], period))
    with reading.collecting(None):
        problem = {"days": period, "depots": day.problem.depots, "vehicles": vehicles, "customers": wanted}
        return None if reading.faults else DaysProblem.parse(problem, customers.name)
    return None


class _DayCells:
    """Reads days in the language that the tables show."""

    def __init__(self, day: TableProblem) -> None:
        rows = (*day.order_rows, *day.vehicle_rows)
        self._languages = languages_of({row.raw(column) for row in rows for column in _DAY_COLUMNS})

    def days(self, row: Row, column: str) -> DayList:
        return row.parse(column, lambda text: parse_days(text, self._languages), [])

    def named(self, row: Row) -> DayList:
        patterns = self._patterns(row, "patterns") + self._patterns(row, "allowed_days")
        return [day for days in (*patterns, self.days(row, "current_days")) for day in days]

    def customer(self, row: Row, number: int, order: Order, period: int) -> Customer:
        for field in order.model_fields_set - set(Customer.model_fields) - {"description"}:
            if getattr(order, field):
                raise row.error(f"{field} is not honoured when planning delivery days")
        if not order.has_position:
            raise row.error("a customer of a week needs a position; give its lat and lon")
        entry: dict[str, Any] = dict(order) | self._visits(row, period)
        entry |= {
            "id": number if order.id is None else order.id,
            "current_days": self.days(row, "current_days"),
        }
        if row.has("min_spacing_days"):
            entry["min_spacing_days"] = row.integer("min_spacing_days")
        return Customer.parse(entry, row.place)

    def _visits(self, row: Row, period: int) -> dict[str, Any]:
        """`Mon-Thu` names the days to choose from under `allowed days`, or beside a lower frequency."""
        patterns, closed = (
            self._patterns(row, "patterns"),
            set(numbered(self.days(row, "closed_days"), period)),
        )
        allowed, every_day = self._patterns(row, "allowed_days"), set(range(1, period + 1))
        if len(allowed) == 1 and "+" not in row.text("allowed_days"):
            closed |= every_day - set(numbered(allowed[0], period))
        else:
            patterns = patterns or allowed
        counted = [
            column
            for column in ("frequency", "patterns", "allowed_days")
            if row.has(column) and (column == "frequency" or not self._patterns(row, column))
        ]
        frequency = (
            row.parse(counted[0], lambda text: _frequency(text, period, len(every_day - closed)))
            if counted
            else None
        )
        if frequency and len(patterns) == 1 and len(listed := numbered(patterns[0], period)) > frequency:
            patterns, closed = [], closed | (every_day - set(listed))
        return {"patterns": patterns, "frequency": frequency, "closed_days": sorted(closed)}

    def _patterns(self, row: Row, column: str) -> list[DayList]:
        """`Mon+Thu or Tue+Fri`. A comma, semicolon or slash also means "or", where a plus joins the days."""
        text = " ".join(row.text(column, "").lower().split())
        if text.isdecimal():
            raise row.error(
                f"{text!r} could be a day or a frequency; write {text}x, or the day's name", column
            )
        words = _in_words(text)
        if _DAILY.fullmatch(words) or (_FREQUENCY.fullmatch(words) and not re.fullmatch(r"\d+[ªa]", text)):
            return []
        parts = re.split(r"\||\b(?:or|ou|o|oder)\b" + "|[,;/]" * ("+" in text), text)
        return row.parse(
            column, lambda _: [parse_days(part, self._languages) for part in parts if part.strip()], []
        )


def _in_words(text: str) -> str:
    return re.sub(f"^({_WEEKLY})$", "1x a week", " ".join(words_of(text.lower().replace("×", "x"))))


def _frequency(text: str, period: int, open_days: int) -> int:
    words = _in_words(text)
    if _DAILY.fullmatch(words):
        return open_days
    found = _FREQUENCY.fullmatch(words)
    if not found or text.startswith("-"):
        raise ValueError(f"{text[:40]!r} is not a frequency; write 2, 2x or 2x a week")
    weeks = -(-period // len(WEEKDAYS)) if found[2] else 1
    return int(_COUNTS.get(found[1], found[1])) * weeks

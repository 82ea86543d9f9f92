"""The times, windows and durations in a planner's table."""

import datetime as dt
import re
from itertools import pairwise

from schemas.errors import InputError
from schemas.formats.columns.understanding import PlannerTable, TableColumn
from schemas.problems.vrp_calendar import is_overnight
from schemas.tables import times
from schemas.tables.numbers import parse_number
from schemas.tables.table import Row
from schemas.tables.units import Unit
from schemas.tables.windows import Written, split_windows

When = float | dt.time | dt.datetime
Span = tuple[When | None, When | None]

_DAY_S = 86_400
_DAY_NUMBERS = range(43_831, 54_789)  # a spreadsheet's, from 2020 to 2049
_LONGEST_STOP_S = 4 * 3600  # that is believed when written as a clock would be
_DAY_ENDS = dt.time(23, 59, 59)


class Clocks:
    """On a plane, a bare number is a time as it stands."""

    def __init__(self, table: PlannerTable, zone: dt.tzinfo, on_plane: bool) -> None:
        self._table, self._on_plane = table, on_plane
        named = table.table.options.time_zone
        self._zone = times.find_zone(named) if named else zone
        columns = [c for c in table.columns if c.meaning and c.meaning.column.kind == "time"]
        counts = [
            int(value) for column in columns for value in column.values if re.fullmatch(r"\d{5}", value)
        ]
        self._in_seconds = any(count <= _DAY_S and count not in _DAY_NUMBERS for count in counts)
        self._could_be_seconds = all(count % 60 == 0 for count in counts)
        self._dates_only = {column.key for column in columns if _has_dates_only(column)}
        self._units = {column.key: _unit_of(column) for column in table.columns}
        for column in columns if self._in_seconds and not on_plane else ():
            column.says += ", in seconds after midnight"

    def hours(self, row: Row, prefix: str = "") -> dict[str, object]:
        """`ready` and `due`, or `windows`, from whichever columns the row has."""
        spans = self.spans(row, prefix)
        if len(spans) > 1:
            if any(None in span for span in spans):
                raise row.error("each of several windows needs a start and an end", f"{prefix}window")
            return {"windows": spans}
        return {
            name: when
            for span in spans
            for name, when in zip(("ready", "due"), span, strict=True)
            if when is not None
        }

    def spans(self, row: Row, prefix: str = "") -> list[Span]:
        ready, due, window = (prefix + name for name in ("ready", "due", "window"))
        day = row.day("date") if row.has("date") else None
        if row.has(ready) and not row.has(due) and not row.has(window) and _is_window(row.text(ready)):
            return self._windows(row, ready, day)
        if not row.has(window):
            opens = self.moment(row, ready)
            span = (opens, self.moment(row, due, closing=not self._is_midnight_after(row, due, opens)))
            return [self._on_day(row, span, day, due)] if day or span != (None, None) else []
        for column in (ready, due):
            if row.has(column) and not self._is_date(row, column):
                raise row.error(
                    f"it has a time here and a window under {row.header(window)!r}; keep one", column
                )
            day = day or (row.day(column) if row.has(column) else None)
        return self._windows(row, window, day)

    def moment(self, row: Row, column: str, closing: bool = False) -> When | None:
        """A date alone is that day's start, or with `closing` its end."""
        if not row.has(column):
            return None
        text, unit = row.text(column), self._units.get(column)
        if re.fullmatch(r"[\d.,\s'’]+|[\d.]+[eE][+-]?\d+", text) and text.count(".") < 2:
            if self._on_plane:
                return row.number(column, minimum=0) * (unit.size if unit else 1)
            if (unit and unit.name != "h") or (self._in_seconds and len(text) < 7):
                return _after_midnight(row.number(column, minimum=0) * (unit.size if unit else 1))
            if re.fullmatch(r"\d{5}", text) and self._could_be_seconds and int(text) <= _DAY_S:
                clock, header = _after_midnight(int(text)), row.header(column)
                cause = (
                    f"{text!r} may be {clock} in seconds or the date {row.day(column)}; write one of those"
                )
                raise row.error(f"{cause}, or name the column '{header} (s)'", column)
        if times.is_time_of_day(text):
            return _after_midnight(min(row.time_of_day_s(column), _DAY_S - 1))
        if closing and self._is_date(row, column):
            return dt.datetime.combine(row.day(column), _DAY_ENDS, self._zone)
        return dt.datetime.fromtimestamp(row.time(column, self._zone), self._zone)

    def duration_s(self, row: Row, column: str, at_stop: bool = False) -> float | None:
        """`at_stop` is for a service, which is more likely to last ten minutes than ten hours."""
        if not row.has(column):
            return None
        text, unit = row.text(column), self._units.get(column)
        if not unit and not self._on_plane and re.fullmatch(r"[\d.,]*[1-9][\d.,]*", text):
            raise row.error(f"{text!r} has no unit; name the column {column}_min or {column}_s", column)
        seconds = row.duration_s(column, unit_s=unit.size if unit else 1)
        if ":" not in text or seconds < 3600:
            return seconds
        if unit and unit.name != "h" and text.count(":") == 1:
            if at_stop:
                return seconds / 60
        elif not at_stop or seconds <= _LONGEST_STOP_S or (unit and unit.name == "h"):
            return seconds
        raise row.error(f"{text!r} may start with hours or with minutes; write it as 90 min or 1h30", column)

    def _is_date(self, row: Row, column: str) -> bool:
        text = row.text(column)
        if times.is_time_of_day(text) or (text.isdecimal() and (self._in_seconds or self._on_plane)):
            return False
        timed = re.search(r"\d[:h]\d|\d ?[ap]m|\d{9}|^\d{5}[.,]\d*[1-9]|[ tT]\d\d?\.?\d\d$|\dh$", text)
        return not timed or column in self._dates_only

    def _is_midnight_after(self, row: Row, column: str, opens: When | None) -> bool:
        """In a workbook, 00:00 looks like a date alone. Hours after the window opens, it is that midnight."""
        if self._table.grid.delimiter or not isinstance(opens, dt.datetime):
            return False
        closes = self.moment(row, column)
        return isinstance(closes, dt.datetime) and 0 < (closes - opens).total_seconds() < _DAY_S

    def _windows(self, row: Row, column: str, day: dt.date | None) -> list[Span]:
        def parse(text: str) -> list[tuple[Span, dt.date | None]]:
            return [self._window(row, column, *ends) for ends in split_windows(text)]

        spans = [self._on_day(row, span, own or day, column) for span, own in row.parse(column, parse)]
        known = [(start, end) for start, end in spans if start is not None and end is not None]
        if len({type(when) for span in known for when in span}) == 1:
            ordered: list[tuple] = sorted(known)  # type: ignore[type-arg]
            if any(later[0] < earlier[1] for earlier, later in pairwise(ordered)):
                raise row.error(f"the windows of {row.text(column)!r} overlap", column)
            return _joined(ordered) if len(known) == len(spans) else spans
        return spans or ([self._on_day(row, (None, None), day, column)] if day else [])

    def _window(self, row: Row, column: str, start: Written, end: Written) -> tuple[Span, dt.date | None]:
        """The two ends, and the day of those that are times of day."""

        def read(written: Written, dated: bool) -> When | None:
            if not written.clock:
                return None
            if dated:
                text = f"{written.day or start.day} {written.clock}{written.offset}"
                seconds = times.parse_time(text, self._zone, row.date_order(column))
                return dt.datetime.fromtimestamp(seconds, self._zone)
            if self._on_plane and re.fullmatch(r"[\d.]+", written.clock):
                return parse_number(written.clock, "point")
            return _after_midnight(min(times.parse_time_of_day(written.clock), _DAY_S - 1))

        dated = bool(end.day or start.offset or end.offset)
        span = read(start, dated and bool(start.day)), read(end, dated)
        if is_overnight(*span) and re.fullmatch(
            r"([1-9]|1[0-2])([:.]\d\d)?-[1-9]([:.]\d\d)?", f"{start.clock}-{end.clock}"
        ):
            raise InputError(
                f"{row.text(column)!r} may end in the afternoon or at night; use the 24-hour clock"
            )
        return span, times.parse_date(start.day, row.date_order(column)) if start.day else None

    def _on_day(self, row: Row, span: Span, day: dt.date | None, column: str) -> Span:
        """Also refuses a span that ends before it starts."""
        start, end = span
        overnight = is_overnight(start, end)
        if day:
            start, end = dt.time() if start is None else start, _DAY_ENDS if end is None else end
            if isinstance(start, dt.time):
                start = dt.datetime.combine(day, start, self._zone)
            if isinstance(end, dt.time):
                end = dt.datetime.combine(day + dt.timedelta(days=overnight), end, self._zone)
        if start is not None and type(start) is type(end) and end < start and not overnight:  # type: ignore[operator]
            raise row.error(f"{row.text(column)!r} ends before the start, {start}", column)
        return start, end


def _joined(ordered: list[tuple[When, When]]) -> list[Span]:
    """Slots that touch are one window."""
    spans: list[Span] = []
    for start, end in ordered:
        spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    return spans


def _unit_of(column: TableColumn) -> Unit | None:
    return column.meaning.unit if column.meaning else None


def _after_midnight(seconds: float) -> When:
    if seconds >= _DAY_S:
        return seconds
    minutes, second = divmod(int(seconds), 60)
    return dt.time(*divmod(minutes, 60), second)


def _has_dates_only(column: TableColumn) -> bool:
    """Exports write a column of dates with 00:00 after each."""
    midnight = re.compile(r"\d[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?[aA][mM])$")
    return bool(re.search("dat[aeu]|fecha", column.header.lower())) and all(
        map(midnight.search, column.values)
    )


def _is_window(text: str) -> bool:
    try:
        windows = split_windows(text)
    except InputError:
        return False
    return not re.search(r"T.*-\d\d:\d\d$", text) and bool(windows)  # that is an offset from UTC

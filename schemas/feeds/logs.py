"""A fleet's log of fixes, read as columns and a part at a time, so that it may be of any length."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import zlib
from collections.abc import Callable, Iterator
from datetime import datetime, tzinfo
from pathlib import Path
from typing import IO, Any, NamedTuple

from schemas.errors import InputError
from schemas.feeds.tracks import FIX_COLUMNS, GPX_SUFFIXES, read_track, time_reader, vehicle_column
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.reader import parse_table
from schemas.tables.table import Row, Table
from schemas.tables.text import suffix

PART_BYTES = 4 * 2**20

_COLUMNS = FIX_COLUMNS | {
    "trip_id": ("trip", "journey_id", "drive_id", "track_id"),
    "vehicle_class": ("class", "vehicle_type"),
}
_PACKINGS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UTF_16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_QUOTED_LINES = 100  # at most, in a cell at the end of a part


class LogPart(NamedTuple):
    """Columns of equal length. What could not be read is NaN, and has a line in `problems`."""

    vehicle_id: list[str]
    trip_id: list[str]  # blank where the log does not say
    vehicle_class: list[str]  # likewise
    time: list[float]
    lat: list[float]
    lon: list[float]
    problems: list[str]
    done: float  # the share of the file that has been read


def read_log(path: Path, options: ReadOptions = DETECT, zone: tzinfo | None = None) -> Iterator[LogPart]:
    """A table or GPX. `zone` serves times with no offset. Raises InputError if its start is unreadable."""
    if suffix(path) in GPX_SUFFIXES:
        track = read_track(path, options=options)
        rows = [(fix.vehicle_id, "", "", fix.time.timestamp(), fix.lat, fix.lon) for fix in track.messages]
        yield LogPart._make([*map(list, zip(*rows, strict=True)), track.problems, 1.0])
        return
    for number, (table, done) in enumerate(_tables(path, options)):
        problems: dict[int, str] = {}
        vehicles = vehicle_column(table)
        part = LogPart(
            table.texts(vehicles) if vehicles else [path.name.partition(".")[0]] * len(table),
            table.texts("trip_id"),
            table.texts("vehicle_class"),
            _column(table, _iso_times, time_reader(table, zone), problems),
            _column(table, lambda table: table.latitudes("lat"), lambda row: row.latitude("lat"), problems),
            _column(table, lambda table: table.longitudes("lon"), lambda row: row.longitude("lon"), problems),
            [problems[index] for index in sorted(problems)],
            done,
        )
        if not number and len(problems) > len(table) / 2 and (done < 1 or len(problems) == len(table)):
            raise InputError(part.problems[0])
        yield part


def _iso_times(table: Table) -> list[float]:
    """The quick way, for times that all have an offset. Raises ValueError for any others."""
    moments = list(map(datetime.fromisoformat, table.texts("time")))
    if not all(moment.tzinfo for moment in moments):
        raise ValueError
    return [moment.timestamp() for moment in moments]


def _column(
    table: Table, whole: Callable[[Table], list[float]], one: Callable[[Row], float], problems: dict[int, str]
) -> list[float]:
    """The column at once, or failing that by the cell, noting each row's first problem."""
    try:
        return whole(table)
    except ValueError:
        values = [math.nan] * len(table)
    for index, row in enumerate(table):
        try:
            values[index] = one(row)
        except InputError as error:
            problems.setdefault(index, str(error))
    return values


def _tables(path: Path, options: ReadOptions) -> Iterator[tuple[Table, float]]:
    """Each part of the file as a table of its own, under the first part's header."""
    header, skipped = b"", 0
    for data, done in _parts(path):
        table = parse_table(header + data, str(path), _COLUMNS, ("lat", "lon"), options)
        table.renumber(skipped)
        if len(table):
            yield table, done
        if done < 1:
            if not header:
                first_row = table.row_number(0) if len(table) else None
                header = b"".join(data.splitlines(keepends=True)[: first_row and first_row - 1])
                skipped -= header.count(b"\n")
            skipped += data.count(b"\n")


def _parts(path: Path) -> Iterator[tuple[bytes, float]]:
    """Whole lines, unpacked, and the share of the file read. A workbook comes in one piece."""
    with path.open("rb") as raw:
        size, start = path.stat().st_size, raw.peek(8)
        file = next((unpack(raw) for mark, unpack in _PACKINGS.items() if start.startswith(mark)), raw)
        try:
            start = file.peek(8)
            if start.startswith(_WORKBOOKS) or not start:
                yield file.read(), 1.0
                return
            wide = start.startswith(_UTF_16) and not start.startswith(codecs.BOM_UTF32_LE)
            lines = io.TextIOWrapper(file, "utf-16") if wide else file
            data = _whole_lines(lines)
            while data:
                following = _whole_lines(lines)
                yield data, min(raw.tell() / size, 0.99) if following and size else 1.0 - bool(following)
                data = following
        except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{path}: it is damaged or cut short ({error})") from None


def _whole_lines(file: IO[Any]) -> bytes:
    def as_bytes(text: str | bytes) -> bytes:
        return text.encode() if isinstance(text, str) else text

    data = as_bytes(file.read(PART_BYTES) + file.readline())
    for _ in range(_QUOTED_LINES):
        if data.count(b'"') % 2 == 0:
            break
        data += as_bytes(file.readline())
    return data

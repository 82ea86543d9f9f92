"""Graphs of the 9th DIMACS Challenge: `.gr` arcs, with `.co` coordinates if those lie beside them."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from graphstore.arrays import F64, I64
from graphstore.importers.assembly.draft import Draft, assemble, pair_reverses
from graphstore.network.earth import distance_m
from graphstore.network.folder import seal
from graphstore.network.model import Network
from schemas.errors import InputError
from schemas.tables.text import read_text

_MAX_WEIGHT = 2**31 - 1


def import_dimacs(path: Path, time_zone: str | None = None) -> Network:
    """Node `i` of the file is node `i - 1`. Weights are durations, and with no coordinates lengths too."""
    text = read_text(path)
    header = re.search(r"^p\s+sp\s+(\d{1,10})\s+(\d{1,10})\s", text, re.M)
    if not header:
        raise InputError(f"{path}: the line `p sp NODES ARCS` is missing")
    node_count, arc_count = map(int, header.groups())
    arcs = _rows(path, text, "a", "a FROM TO WEIGHT", ((1, node_count), (1, node_count), (0, _MAX_WEIGHT)))
    if len(arcs) != arc_count:
        raise InputError(f"{path} announces {arc_count} arcs but has {len(arcs)}; is it cut short?")
    if node_count > 2 * arc_count + 1_000_000:
        raise InputError(f"{path} announces {node_count} nodes, far more than its {arc_count} arcs can join")
    tail, head, weight = arcs[:, 0] - 1, arcs[:, 1] - 1, arcs[:, 2]
    beside = _coordinates_file(path)
    place = _coordinates(beside, node_count) if beside else None
    length_m = distance_m(place[0][tail], place[1][tail], place[0][head], place[1][head]) if place else weight
    draft = Draft(
        source_id=np.arange(1, node_count + 1),
        coordinates=place,
        node_count=node_count,
        slot_counts=np.full(arc_count, 2),
        slot_point=(arcs[:, :2] - 1).ravel(),
        reverse=pair_reverses(tail, head),
        columns={"duration_s": weight, "length_m": length_m},
    )
    about = {"coordinates": beside.name} if beside else {}
    return seal(replace(assemble(draft, time_zone), integer_weights=True, about=about))


def _coordinates_file(path: Path) -> Path | None:
    """The challenge's travel-time graphs (`-t.`) share the coordinates of its distance graphs (`-d.`)."""
    stem = re.sub(r"\.gr(\.\w+)?$", "", path.name, flags=re.I)
    names = [
        f"{base}.co{end}" for base in (stem, stem.replace("-t.", "-d.")) for end in ("", ".gz", ".bz2", ".xz")
    ]
    return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)


def _coordinates(path: Path, node_count: int) -> tuple[F64, F64]:
    bounds = ((1, node_count), (-180_000_000, 180_000_000), (-90_000_000, 90_000_000))
    rows = _rows(path, read_text(path), "v", "v NODE LON LAT", bounds)
    place = np.full((2, node_count), np.nan)
    place[:, rows[:, 0] - 1] = rows[:, 1:].T / 1e6
    for node in np.flatnonzero(np.isnan(place[0]))[:1]:
        raise InputError(f"{path} has no coordinates for node {node + 1}")
    return place[1], place[0]


def _rows(path: Path, text: str, letter: str, form: str, bounds: tuple[tuple[int, int], ...]) -> I64:
    """The three integers of each line that is neither comment nor header."""
    low, high = np.array(bounds).T
    if not re.search(rf"^ *{letter}\s", text, re.M):
        raise InputError(f"{path} has no line of the form `{form}`")
    try:
        layout = np.dtype([("letter", "U2"), ("numbers", np.int64, 3)])
        table = np.loadtxt(io.StringIO(f"\n{text}".replace("\np", "\nc")), layout, "c", ndmin=1)
        rows: I64 = table["numbers"]
        if (table["letter"] == letter).all() and ((low <= rows) & (rows <= high)).all():
            return rows
    except (ValueError, OverflowError):
        pass
    ranges = ", ".join(f"{name} {a} to {b}" for name, (a, b) in zip(form.split()[1:], bounds, strict=True))
    for number, line in enumerate(text.split("\n"), 1):
        found = re.fullmatch(rf"\s*{letter}" + r"\s+(-?\d{1,18})" * 3 + r"\s*", line, re.A)
        fits = found and all(
            a <= int(value) <= b for value, (a, b) in zip(found.groups(), bounds, strict=True)
        )
        if not fits and line.strip() and line[0] not in "cp":
            raise InputError(f"{path}, line {number}: expected `{form}` with whole numbers ({ranges})")
    raise InputError(f"{path}: expected lines of the form `{form}`")

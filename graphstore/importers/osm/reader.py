"""Reads the roads, barriers and restrictions of an OSM file.

osmium filters the file and writes the rest as OPL, its one-line-an-object text format, with each way's
locations filled in. Parsing that in bulk is ten times faster than visiting osmium's objects from Python.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson
import osmium

from graphstore.arrays import F64, I64
from schemas.errors import InputError

Tags = dict[str, str]

_NODE_KEYS = ("barrier", "highway", "maxheight", "maxheight:physical", "maxwidth", "maxlength", "maxweight")
_AS_JSON = str.maketrans("nxy", ",,,", "N,")  # `Nn1x2y3,n4x5y6` gives `,1,2,3,4,5,6`
_WAYS_A_BATCH = 20_000


class Relation(NamedTuple):
    tags: Tags
    members: list[tuple[str, int, str]]  # type (n, w or r), id, role


class Extract(NamedTuple):
    """Tags are OPL text, for `split_tags`. `node_*` list one way's nodes after another's."""

    way_id: I64
    way_tags: list[str]
    way_size: I64
    node_id: I64
    node_lat: F64  # NaN where the file lacks the node
    node_lon: F64
    tagged_nodes: dict[int, str]
    relations: list[Relation]
    generator: str  # the program that wrote the file


def read_extract(path: Path, highways: Iterable[str]) -> Extract:
    """Read the ferries and the ways with these `highway` values. Raises InputError for a broken file."""
    path.open("rb").close()
    with tempfile.TemporaryDirectory() as scratch:
        nodes, ways, relations = (Path(scratch, f"{name}.opl") for name in ("nodes", "ways", "relations"))
        try:
            generator = _filter(path, highways, nodes, ways, relations)
            way_id, way_tags, way_size, rows = _parse_ways(_fields(ways))
            if (rows[:, 0] < 0).any():
                _locate_new_nodes(path, rows)
            tagged = {int(fields[0][1:]): fields[1][1:] for fields in _fields(nodes)}
            restrictions = [_parse_relation(fields) for fields in _fields(relations)]
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise InputError(f"{path} cannot be read as OpenStreetMap data: {error}") from None
    rows[(np.abs(rows[:, 1]) > 180) | (np.abs(rows[:, 2]) > 90), 1:] = np.nan
    node_id = rows[:, 0].astype(np.int64)
    return Extract(
        way_id, way_tags, way_size, node_id, rows[:, 2], rows[:, 1], tagged, restrictions, generator
    )


def split_tags(text: str) -> Tags:
    pairs = (tag.partition("=") for tag in text.split(",") if tag)
    return {key: unescape(value).strip() for key, _, value in pairs}


@lru_cache(maxsize=4096)
def unescape(text: str) -> str:
    return re.sub("%([0-9a-f]+)%", lambda found: chr(int(found[1], 16)), text)


def osm_file(path: Path) -> osmium.io.File:
    """An absolute path, which osmium cannot take for a URL, and the format in any letter case."""
    ending = re.search(r"(pbf|osm|xml|o5m|opl)(\.gz|\.bz2)?$", path.name.lower())
    if not ending:
        raise ValueError("only gzip and bzip2 are unpacked")
    return osmium.io.File(str(path.absolute()), ending[0])


def _filter(path: Path, highways: Iterable[str], nodes: Path, ways: Path, relations: Path) -> str:
    """A pass for each type of object, so that their order does not matter. Returns the file's generator."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    roads = osmium.filter.TagFilter(("route", "ferry"), *(("highway", value) for value in highways))
    passes: list[tuple[Any, list[Any], Path]] = [
        (osmium.osm.NODE, [locations, osmium.filter.KeyFilter(*_NODE_KEYS)], nodes),
        (osmium.osm.WAY, [roads, locations], ways),
        (osmium.osm.RELATION, [osmium.filter.KeyFilter("type")], relations),
    ]
    for kind, handlers, out in passes:
        target = osmium.io.File(str(out), "opl,locations_on_ways=true,add_metadata=false")
        with osmium.io.Reader(osm_file(path), kind) as reader, osmium.SimpleWriter(target) as writer:
            generator = str(reader.header().get("generator"))
            osmium.apply(reader, *handlers, writer)
    return generator


def _fields(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8", errors="replace", newline="\n") as lines:
        for line in lines:
            if line[0] != "r" or "type=restriction" in line:
                yield line[:-1].split(" ")


def _parse_ways(lines: Iterator[list[str]]) -> tuple[I64, list[str], I64, F64]:
    """Ids, tags, sizes, and a row of id, lon and lat for each node of each way."""
    ids, tags, sizes, numbers = [], [], [], [np.zeros(0)]
    while batch := list(islice(lines, _WAYS_A_BATCH)):
        ids += [int(fields[0][1:]) for fields in batch]
        tags += [fields[1][1:] for fields in batch]
        sizes += [fields[2].count("n") for fields in batch]
        text = "".join([fields[2] for fields in batch]).replace("xy", "x999y999").translate(_AS_JSON)
        numbers.append(np.array(orjson.loads(f"[{text[1:]}]"), np.float64))
    return np.array(ids, np.int64), tags, np.array(sizes, np.int64), np.concatenate(numbers).reshape(-1, 3)


def _locate_new_nodes(path: Path, rows: F64) -> None:
    """Editors give negative ids to what has not been uploaded, and osmium's index leaves those out."""
    found = {}
    for node in osmium.FileProcessor(osm_file(path), osmium.osm.NODE):
        if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid():
            found[node.id] = (node.location.lon, node.location.lat)
    for row in np.flatnonzero(rows[:, 0] < 0):
        rows[row, 1:] = found.get(int(rows[row, 0]), (999, 999))


def _parse_relation(fields: list[str]) -> Relation:
    members = re.findall(r"([nwr])(-?\d+)@([^,]*)", fields[2][1:])
    return Relation(split_tags(fields[1][1:]), [(kind, int(ref), role) for kind, ref, role in members])

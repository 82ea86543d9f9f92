"""Reads the roads, barriers, restrictions and low-emission zones of an OSM file.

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

from graphstore.arrays import F64, I64, Bools
from schemas.errors import InputError

Tags = dict[str, str]

FERRY_ROUTES = ("ferry", "shuttle_train")
_LIMIT_KEYS = (
    "maxheight",
    "maxwidth",
    "maxlength",
    "maxweight",
    "maxweightrating",
    "maxgcweight",
    "maxaxleload",
)
_ACCESS_KEYS = ("access", "vehicle", "motor_vehicle", "motorcar", "goods", "hgv", "bicycle", "cargo_bike")
_LOAD_KEYS = ("hazmat", *(f"hazmat:{load}" for load in (*"BCDE", "water", "explosive", "adr_tunnel_cat")))
RULE_KEYS = (  # a node with none of these limits nobody
    "barrier",
    *(key + end for key in (*_LIMIT_KEYS, *_ACCESS_KEYS, *_LOAD_KEYS) for end in ("", ":conditional")),
    *(f"{key}:{end}" for key in _LIMIT_KEYS for end in ("physical", "legal", "hgv", "goods")),
)
_ZONE = "boundary=low_emission_zone"
_AS_JSON = str.maketrans("nxy", ",,,", "N,")  # `Nn1x2y3,n4x5y6` gives `,1,2,3,4,5,6`
_WAYS_A_BATCH = 20_000


class Relation(NamedTuple):
    tags: Tags
    members: list[tuple[str, int, str]]  # type (n, w or r), id, role


class Zone(NamedTuple):
    """A low-emission zone."""

    tags: Tags
    pieces: F64  # of its outline, in any order: lon, lat, lon, lat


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
    zones: list[Zone]
    generator: str  # the program that wrote the file


def read_extract(path: Path, highways: Iterable[str]) -> Extract:
    """Read the ferries and the ways with these `highway` values. Raises InputError for a broken file."""
    path.open("rb").close()
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, f"{name}.opl") for name in ("nodes", "ways", "relations", "outlines")]
        nodes, ways, relations, outlines = files
        try:
            generator = _filter(path, highways, *files)
            way_id, way_tags, way_size, rows = _parse_ways(_fields(ways))
            if (rows[:, 0] < 0).any():
                _locate_new_nodes(path, rows)
            tagged = {int(fields[0][1:]): fields[1][1:] for fields in _fields(nodes)}
            restrictions = _parse_relations(relations, "type=restriction")
            zones = list(_parse_zones(outlines, _parse_relations(relations, _ZONE)))
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise InputError(f"{path} cannot be read as OpenStreetMap data: {error}") from None
    rows[(np.abs(rows[:, 1]) > 180) | (np.abs(rows[:, 2]) > 90), 1:] = np.nan
    node_id = rows[:, 0].astype(np.int64)
    return Extract(
        way_id, way_tags, way_size, node_id, rows[:, 2], rows[:, 1], tagged, restrictions, zones, generator
    )


def is_among(ids: I64 | list[int], wanted: I64 | list[int]) -> Bools:
    """`np.isin`, which is ten times slower on ids as thinly spread as OSM's."""
    known = np.sort(np.append(np.asarray(wanted, np.int64), np.iinfo(np.int64).max))
    return np.asarray(known[known.searchsorted(ids)] == ids)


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


def _filter(
    path: Path, highways: Iterable[str], nodes: Path, ways: Path, relations: Path, outlines: Path
) -> str:
    """A pass for each type of object, so that their order does not matter. Returns the file's generator."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    roads = [*(("route", value) for value in FERRY_ROUTES), *(("highway", value) for value in highways)]
    roads.append(("boundary", "low_emission_zone"))
    _copy(path, osmium.osm.NODE, [locations, osmium.filter.KeyFilter("highway", *RULE_KEYS)], nodes)
    _copy(path, osmium.osm.WAY, [osmium.filter.TagFilter(*roads), locations], ways)
    generator = _copy(path, osmium.osm.RELATION, [osmium.filter.KeyFilter("type")], relations)
    ids = [ref for zone in _parse_relations(relations, _ZONE) for kind, ref, _ in zone.members if kind == "w"]
    ids += [int(fields[0][1:]) for fields in _fields(ways, _ZONE)]
    if ids := [one for one in ids if one > 0]:
        _copy(path, osmium.osm.WAY, [osmium.filter.IdFilter(ids), locations], outlines)
    outlines.touch()
    return generator


def _copy(path: Path, kind: Any, handlers: list[Any], out: Path) -> str:
    target = osmium.io.File(str(out), "opl,locations_on_ways=true,add_metadata=false")
    with osmium.io.Reader(osm_file(path), kind) as reader, osmium.SimpleWriter(target) as writer:
        generator = str(reader.header().get("generator"))
        osmium.apply(reader, *handlers, writer)
    return generator


def _fields(path: Path, tag: str = "") -> Iterator[list[str]]:
    with path.open(encoding="utf-8", errors="replace", newline="\n") as lines:
        yield from (line[:-1].split(" ") for line in lines if tag in line)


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


def _parse_relations(path: Path, tag: str) -> list[Relation]:
    relations = []
    for fields in _fields(path, tag):
        members = re.findall(r"([nwr])(-?\d+)@([^,]*)", fields[2][1:])
        relations.append(
            Relation(split_tags(fields[1][1:]), [(k, int(ref), role) for k, ref, role in members])
        )
    return relations


def _parse_zones(outlines: Path, relations: list[Relation]) -> Iterator[Zone]:
    """A zone is a relation of ways, or one closed way."""
    ids, tags, sizes, rows = _parse_ways(_fields(outlines))
    lines = np.split(np.where(rows[:, 1:] > 180, np.nan, rows[:, 1:]), np.cumsum(sizes))
    pieces = {way: np.hstack((line[:-1], line[1:])) for way, line in zip(ids.tolist(), lines, strict=False)}
    for relation in relations:
        ways = [ref for kind, ref, role in relation.members if kind == "w" and role in ("", "outer", "inner")]
        yield Zone(
            relation.tags, np.vstack([np.zeros((0, 4)), *(pieces[way] for way in ways if way in pieces)])
        )
    members = {ref for relation in relations for kind, ref, _ in relation.members if kind == "w"}
    for way, text in zip(ids.tolist(), tags, strict=True):
        if _ZONE in text and way not in members:
            yield Zone(split_tags(text), pieces[way])

"""The map's house numbers and named places, read from OpenStreetMap and kept among a network's extras."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import orjson
import osmium
from numpy.typing import NDArray

from graphstore.arrays import F64, U32
from graphstore.network.model import Network
from schemas.errors import InputError

VERSION = 1
# How far from its centre a place of each kind may reach.
PLACE_RADIUS_M = {
    "city": 12_000,
    "town": 6_000,
    "borough": 5_000,
    "suburb": 3_000,
    "village": 3_000,
    "quarter": 1_500,
    "hamlet": 1_500,
    "neighbourhood": 1_000,
}
STREET, NUMBER, POSTCODE, LOCALITY = range(4)


class Locality(NamedTuple):
    name: str
    lat: float
    lon: float
    radius_m: float


class AddressBook(NamedTuple):
    """A row for each address. One without a number stands for a street that only people on foot may use."""

    lat: F64
    lon: F64
    fields: U32  # (rows, 4): STREET, NUMBER, POSTCODE and LOCALITY, as indices into `texts`
    texts: list[str]  # the first is ""
    localities: list[Locality]


def stored_book(network: Network) -> AddressBook:
    """The book in a network's folder; an empty one if it was built without."""
    extras = network.extras
    if "addresses.texts" not in extras:
        return AddressBook(np.zeros(0), np.zeros(0), np.zeros((0, 4), np.uint32), [""], [])
    stored = orjson.loads(extras["addresses.texts"].tobytes())
    if stored["version"] > VERSION:
        raise InputError("the network's addresses are from a newer Fleetwire; upgrade, or build it again")
    lat, lon, fields = (extras[f"addresses.{name}"] for name in ("lat", "lon", "fields"))
    return AddressBook(lat, lon, fields, stored["texts"], [Locality(*row) for row in stored["localities"]])


def address_arrays(source: osmium.io.File) -> dict[str, NDArray[Any]]:
    """Read a map's addresses, as the extras that `stored_book` opens."""
    numbered: dict[str, int] = {"": 0}
    positions, fields, localities = [], [], []
    for lat, lon, tags in _tagged_places(source):
        name, kind = tags.get("name", ""), tags.get("place", "")
        if name and kind in PLACE_RADIUS_M:
            localities.append((name, lat, lon, PLACE_RADIUS_M[kind]))
        number, street = tags.get("addr:housenumber", ""), tags.get("addr:street") or tags.get("addr:place")
        if not number and (tags.get("highway") == "pedestrian" or kind == "square"):
            street = name
        elif not number:
            continue
        if street:
            row = (street, number, tags.get("addr:postcode", ""), tags.get("addr:city", ""))
            fields.append([numbered.setdefault(text.strip(), len(numbered)) for text in row])
            positions.append((lat, lon))
    texts = orjson.dumps({"version": VERSION, "texts": list(numbered), "localities": localities})
    lats, lons = np.array(positions, np.float64).reshape(-1, 2).T.copy()
    return {
        "addresses.lat": lats,
        "addresses.lon": lons,
        "addresses.fields": np.array(fields, np.uint32).reshape(-1, 4),
        "addresses.texts": np.frombuffer(texts, np.uint8),
    }


def _tagged_places(source: osmium.io.File) -> Iterator[tuple[float, float, dict[str, str]]]:
    """The middle and the tags of each node, way and multipolygon that may be an address or a locality.

    A pedestrian street gives all its points, so that its extent is known.
    """
    streets, outlines = _from_relations(source)
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    keyed = osmium.filter.KeyFilter("addr:housenumber", "place")
    passes: list[tuple[Any, list[Any]]] = [
        (osmium.osm.NODE, [locations, keyed]),
        (osmium.osm.WAY, [keyed, locations]),
        (osmium.osm.WAY, [osmium.filter.TagFilter(("highway", "pedestrian")), locations]),
        *([(osmium.osm.WAY, [osmium.filter.IdFilter(outlines), locations])] if outlines else []),
    ]
    for number, (kind, handlers) in enumerate(passes):
        with osmium.io.Reader(source, kind) as reader:
            for item in osmium.OsmFileIterator(reader, *handlers):
                nodes = item.nodes if isinstance(item, osmium.osm.Way) else [item]
                known = [(at.lat, at.lon) for node in nodes if (at := node.location).valid()]  # type: ignore[union-attr]
                tags = outlines[item.id] if number == 3 else dict(item.tags)
                tags.setdefault("addr:street", streets.get((item.type_str(), item.id), ""))
                if "addr:housenumber" not in tags and tags.get("highway") == "pedestrian":
                    yield from ((lat, lon, tags) for lat, lon in known)
                elif known:
                    lats, lons = zip(*known, strict=True)
                    yield (min(lats) + max(lats)) / 2, (min(lons) + max(lons)) / 2, tags


def _from_relations(
    source: osmium.io.File,
) -> tuple[Mapping[tuple[str, int], str], Mapping[int, dict[str, str]]]:
    """The street of each house in an `associatedStreet`, and a numbered multipolygon's tags by outer way."""
    streets: dict[tuple[str, int], str] = {}
    outlines: dict[int, dict[str, str]] = {}
    wanted = osmium.filter.TagFilter(("type", "associatedStreet"), ("type", "multipolygon"))
    for relation in osmium.FileProcessor(source, osmium.osm.RELATION).with_filter(wanted):
        assert isinstance(relation, osmium.osm.Relation)
        tags, members = relation.tags, relation.members
        if tags["type"] == "associatedStreet":
            streets |= {(each.type, each.ref): tags.get("name") or "" for each in members}
        elif "addr:housenumber" in tags:
            outer = [
                each.ref for each in members if each.type == "w" and each.role != "inner" and each.ref > 0
            ]
            outlines |= {way: dict(tags) for way in outer[:1]}
    return streets, outlines

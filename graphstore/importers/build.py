"""From a map file to a network in memory, or to a folder that is ready for routing."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from graphstore.addresses.book import address_arrays
from graphstore.cch.stored import hierarchy_arrays
from graphstore.importers.csv_edges import import_csv
from graphstore.importers.dimacs import import_dimacs
from graphstore.importers.osm.importer import import_osm
from graphstore.importers.osm.reader import osm_file
from graphstore.learning.carrying import with_knowledge_of
from graphstore.learning.model import one_writer
from graphstore.network.folder import check_replaceable, load_network, save_network
from graphstore.network.model import Network
from schemas.errors import InputError
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.reader import TABLE_SUFFIXES
from schemas.tables.text import suffix

_OSM_SUFFIXES = (".pbf", ".osm", ".xml", ".o5m", ".opl")


def build_network(
    path: Path,
    folder: Path,
    options: ReadOptions = DETECT,
    turns: Path | None = None,
    show: Callable[[str], None] = lambda stage: None,
    for_bikes: bool = False,
) -> Network:
    """`import_map`, then store the network with its hierarchy. Returns it mapped from the folder.

    The profile and the learned travel times of a network that it replaces are kept.
    """
    check_replaceable(folder)
    network = import_map(path, options, turns, show)
    show("building the hierarchy")
    hierarchies = hierarchy_arrays(network) | (hierarchy_arrays(network, for_bikes=True) if for_bikes else {})
    network = replace(network, extras={**network.extras, **hierarchies})
    with one_writer(folder):
        network = with_knowledge_of(folder, network, lambda stage, done: show(stage))
        show("writing the folder")
        save_network(network, folder)
    return load_network(folder)


def import_map(
    path: Path,
    options: ReadOptions = DETECT,
    turns: Path | None = None,
    show: Callable[[str], None] = lambda stage: None,
) -> Network:
    """Read OSM, DIMACS or a table of roads into memory. `show` is told each stage. Raises InputError."""
    kind = suffix(path)
    if turns and kind not in TABLE_SUFFIXES:
        raise InputError("a table of banned turns goes only with a table of roads")
    show("reading the map")
    if kind in _OSM_SUFFIXES:
        network = replace(import_osm(path, options.time_zone, show), extras=address_arrays(osm_file(path)))
    elif kind == ".gr":
        network = import_dimacs(path, options.time_zone)
    elif kind in TABLE_SUFFIXES:
        network = import_csv(path, options, turns)
    else:
        raise InputError(
            f"{path}: a map's name ends in .osm.pbf, .osm, .gr, .csv or .xlsx, then .gz or .bz2 if packed"
        )
    return replace(network, about={"source": path.name, **network.about})

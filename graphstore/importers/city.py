"""A made-up city as an OpenStreetMap file, for demos and for measuring networks of any size.

Streets follow a bent grid. Every sixth is an arterial, and a river with few bridges runs through the middle.
Lanes are one-way in the centre and thin out towards the edge. A large city falls into districts that only
the main roads join, as railways and parks divide a real one.
"""

import math
import random
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import osmium

from graphstore.importers.osm.importer import MADE_UP, import_osm
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.model import Network
from schemas.errors import InputError

DEFAULT_SIZE = 37
CENTRE = (47.0, 2.0)

_BLOCK_M = 130.0
_RIVER_M = 170.0
_ARTERIAL, _MAIN_ROAD, _DISTRICT = 6, 12, 48  # streets from one to the next
_NAMES = (
    "Alder Birch Cedar Chestnut Elm Hazel Holly Juniper Larch Laurel Linden Maple Oak Poplar Rowan Willow "
    "Abbey Bakery Brewery Castle Chapel College Foundry Garden Granary Harbour Market Meadow Mill Orchard "
    "Quarry Spring Station Tannery Theatre Tower Vineyard Weaver Well Windmill"
)

Junction = tuple[int, int]  # column from the west, row from the south


def generate_city(size: int = DEFAULT_SIZE, seed: int = 0) -> Network:
    """The city of `write_city`, through the OSM importer."""
    with tempfile.TemporaryDirectory() as scratch:
        network = import_osm(write_city(Path(scratch, "city.opl"), size, seed))
    return replace(network, about={"source": f"generated city of size {size}, seed {seed}"})


def write_city(path: Path, size: int = DEFAULT_SIZE, seed: int = 0) -> Path:
    """Write `size` streets each way, about size² junctions, in the OSM format that `path` ends in."""
    if size < 4:
        raise InputError("a city needs a size of at least 4")
    if not path.name.endswith((".pbf", ".osm", ".osm.gz", ".osm.bz2", ".opl")):
        raise InputError(f"{path}: the name must end in .osm.pbf or .osm")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        text = Path(scratch, "city.opl")
        with text.open("w") as file:
            file.writelines(_City(size, seed).lines())
        header = osmium.io.Header()
        header.set("generator", MADE_UP)
        with osmium.SimpleWriter(str(path.absolute()), header=header, overwrite=True) as writer:
            osmium.apply(str(text), writer)
    return path


class _City:
    def __init__(self, size: int, seed: int) -> None:
        self._size = size
        self._random = random.Random(seed)
        self._phases = [self._random.uniform(0, math.tau) for _ in range(4)]
        self._names = self._random.sample(_NAMES.split(), len(_NAMES.split()))
        self._bank = size // 2 - 2 if size > 8 else size // 2 - 1  # the last row south of the river
        self._bends: list[str] = []
        self._ways: list[str] = []
        self._arterial_ways: dict[tuple[Junction, Junction], int] = {}

    def lines(self) -> Iterator[str]:
        """The file in OPL: nodes, ways, relations."""
        streets = range(self._size)
        for street in streets:
            self._lay_street([(column, street) for column in streets], street, runs_north=False)
            self._lay_street([(street, row) for row in streets], street, runs_north=True)
        for row in streets:
            for column in streets:
                has_lights = self._is_arterial(row) and self._is_arterial(column)
                tags = "highway=traffic_signals" if has_lights else ""
                yield f"n{self._id((column, row))} T{tags} {self._location(column, row, 9)}\n"
        yield from self._bends
        yield from self._ways
        yield from self._turn_bans()

    def _lay_street(self, junctions: list[Junction], street: int, runs_north: bool) -> None:
        """A street becomes a new way wherever its tags change, and at each arterial."""
        run: list[Junction] = []
        run_tags = ""
        for step, (here, ahead) in enumerate(pairwise(junctions)):
            tags = self._tags(here, street, step, runs_north)
            if tags != run_tags or self._is_arterial(step):
                self._add_way(run, run_tags, street)
                run, run_tags = [here], tags
            run.append(ahead)
        self._add_way(run, run_tags, street)

    def _tags(self, here: Junction, street: int, step: int, runs_north: bool) -> str:
        """Of the block that starts `here`; empty if there is no road."""
        is_main = street % _MAIN_ROAD == 0 or street == self._size - 1
        name = self._names[(2 * street + runs_north + step // _DISTRICT) % len(self._names)]
        if street // (len(self._names) // 2) % 2:
            name = f"{'East' if runs_north else 'North'}%20%{name}"
        if runs_north and step == self._bank:
            has_bridge = street % _MAIN_ROAD == _ARTERIAL or (
                self._size < 20 and street in (0, self._size - 1)
            )
            return f"highway=primary,bridge=yes,layer=1,maxspeed=50,name={name}%20%Bridge" * has_bridge
        if not runs_north and street - self._bank in (0, 1):
            return f"highway=tertiary,name={'South' if street == self._bank else 'North'}%20%Quay"
        if is_main:
            return f"highway=primary,maxspeed=60,name={name}%20%{'Avenue' if runs_north else 'Boulevard'}"
        if step % _DISTRICT == _DISTRICT - 1:
            return ""
        if self._is_arterial(street):
            return f"highway=secondary,maxspeed=50,name={name}%20%{'Way' if runs_north else 'Road'}"
        span = min(self._size - 1, _DISTRICT)
        outwards = math.hypot(*(2 * (index % _DISTRICT) / span - 1 for index in here))
        if self._random.random() < 0.03 + 0.25 * max(outwards - 0.45, 0):
            return ""
        one_way = f",oneway={'yes' if street % 2 else '-1'}" if outwards < 0.5 else ""
        return f"highway=residential,maxspeed=30,name={name}%20%{'Lane' if runs_north else 'Street'}{one_way}"

    def _add_way(self, run: list[Junction], tags: str, street: int) -> None:
        if not tags:
            return
        nodes = [self._id(run[0])]
        for (column, row), ahead in pairwise(run):
            if not self._is_arterial(street) and self._random.random() < 0.3:
                nodes.append(self._size**2 + len(self._bends) + 1)
                middle = self._location((column + ahead[0]) / 2, (row + ahead[1]) / 2, 12)
                self._bends.append(f"n{nodes[-1]} {middle}\n")
            nodes.append(self._id(ahead))
        self._ways.append(f"w{len(self._ways) + 1} T{tags} N{','.join(f'n{node}' for node in nodes)}\n")
        if self._is_arterial(street):
            self._arterial_ways[run[0], run[1]] = self._arterial_ways[run[-1], run[-2]] = len(self._ways)

    def _turn_bans(self) -> Iterator[str]:
        """No left turn from the west at some crossings of two arterials."""
        crossings = range(_ARTERIAL, self._size - 1, _ARTERIAL)
        for number, (column, row) in enumerate((column, row) for column in crossings for row in crossings):
            west = self._arterial_ways.get(((column, row), (column - 1, row)))
            north = self._arterial_ways.get(((column, row), (column, row + 1)))
            if west and north and (number == 0 or self._random.random() < 0.25):
                members = f"w{west}@from,n{self._id((column, row))}@via,w{north}@to"
                yield f"r{number + 1} Ttype=restriction,restriction=no_left_turn M{members}\n"

    def _is_arterial(self, street: int) -> bool:
        return street % _ARTERIAL == 0 or street == self._size - 1

    def _id(self, junction: Junction) -> int:
        return junction[1] * self._size + junction[0] + 1

    def _location(self, column: float, row: float, jitter_m: float) -> str:
        a, b, c, d = self._phases
        from_river = row - self._bank - 0.5
        meander = 1.3 * math.sin(column / 4.5 + a) * math.exp(-((from_river / 7) ** 2))
        east = column - self._size / 2 + 0.9 * math.sin(row / 6 + b) + 0.5 * math.sin(column / 3.1 + c)
        north = row - self._size / 2 + meander + 0.6 * math.sin(column / 9 + row / 4 + d)
        east_m = east * _BLOCK_M + self._random.uniform(-jitter_m, jitter_m)
        north_m = north * _BLOCK_M + self._random.uniform(-jitter_m, jitter_m) + _RIVER_M * (from_river > 0)
        lon = CENTRE[1] + east_m / METRES_PER_DEGREE / math.cos(math.radians(CENTRE[0]))
        return f"x{lon:.7f} y{CENTRE[0] + north_m / METRES_PER_DEGREE:.7f}"

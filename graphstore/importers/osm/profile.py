"""What a way's tags mean to a driver: which kind of road it is, how fast, and open to whom."""

import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from graphstore.importers.osm import units
from graphstore.importers.osm.access import DEFAULTS, way_rules
from graphstore.importers.osm.limits import SHARE_OF_LIMIT
from graphstore.importers.osm.reader import FERRY_ROUTES, Tags, split_tags, unescape
from graphstore.network.model import AISLE, LINK, ROAD_CLASSES, ROUNDABOUT, TUNNEL
from graphstore.network.rules import Ban, Rule

# highway: (road class, km/h in free flow where no limit is posted)
HIGHWAYS = {
    "motorway": ("motorway", 95),
    "motorway_link": ("motorway", 50),
    "trunk": ("trunk", 80),
    "trunk_link": ("trunk", 40),
    "primary": ("primary", 60),
    "primary_link": ("primary", 35),
    "secondary": ("secondary", 50),
    "secondary_link": ("secondary", 30),
    "tertiary": ("tertiary", 40),
    "tertiary_link": ("tertiary", 25),
    "unclassified": ("unclassified", 28),
    "road": ("unclassified", 20),
    "residential": ("residential", 25),
    "living_street": ("living_street", 10),
    "service": ("service", 15),
    "pedestrian": ("living_street", 8),
    "track": ("service", 12),
    "cycleway": ("cycleway", 25),
    "path": ("cycleway", 14),
    "bridleway": ("cycleway", 10),
    "footway": ("cycleway", 10),
}
_CAR_ROADS = HIGHWAYS.keys() - DEFAULTS.keys() | {"motorway", "trunk"}
_FERRY = ("ferry", 12)
_AISLE_KMH = 8
_SOFT = ("dirt", "earth", "ground", "grass", "sand", "mud")
_NOT_OPENING = ("no", "forestry", "agricultural", "agricultural;forestry", "forestry;agricultural")
_SURFACE_KMH = {
    **dict.fromkeys(("sett", "paving_stones", "compacted", "fine_gravel"), 45),
    **dict.fromkeys(("cobblestone", "unhewn_cobblestone", "unpaved", "gravel", "pebblestone"), 30),
    **dict.fromkeys(_SOFT, 15),
}
_BIKE_SHARE = 1 / 3  # of those speeds, on a laden cargo bike
_PUSHING_KMH = 4.5
_RIDING = {"yes", "designated", "permissive", "destination"}
_ROUGHEST = ("horrible", "very_horrible")
_STILL_OPEN = ("no", "minor", "widening")  # values of `construction`
_ACCESS_KEYS = (
    "access|vehicle|motor_vehicle|motorcar|goods|hgv|bicycle|cargo_bike|motorroad|hazmat|hov|toll|oneway"
    "|junction|max(?:h|w|l|gc|axleload)|maxspeed:(?!forward=|backward=|type|source|advisory|practical)"
    "|(?:est_)?width(?:=|:carriageway)|(?:hour|day|date)_o|cycleway[a-z:]*(?:=opposite|:oneway=)"
)
_IS_ACCESS_TAG = re.compile(_ACCESS_KEYS).match
_IS_READ = re.compile(
    f"{_ACCESS_KEYS}|maxspeed|(highway|route|ferry|area|service|surface|bridge|tunnel|layer|duration"
    "|impassable|status|construction|sac_scale)=|tracktype=grade[345]|smoothness=(impassable|horrible|very_horrible)"
).match


class Profile(NamedTuple):
    """Pairs are (forward, backward). A direction that nobody may ever drive has no rule."""

    road_class: int
    flags: int
    layer: int
    speeds_mps: tuple[float, float]
    rules: tuple[Rule | None, Rule | None]
    crossing_s: float  # a ferry's time from end to end, or 0


class ProfileReader:
    """Reads each distinct set of tags once; a city has a few thousand."""

    def __init__(self, skipped: Counter[str]) -> None:
        self.profiles: list[Profile] = []
        self._skipped = skipped
        self._is_read = cache(lambda tag: bool(_IS_READ(tag)))
        self._index = cache(self._add)
        self._rules = cache(self._read_rules)

    def read(self, text: str) -> tuple[int, str, str]:
        """The index in `profiles` (-1 if the way cannot be driven), the name, and the road number."""
        name = ref = ""
        tags = text.split(",")
        for tag in tags:
            if tag[:5] == "name=":
                name = unescape(tag[5:])
            elif tag[:4] == "ref=":
                ref = unescape(tag[4:])
        return self._index(",".join(filter(self._is_read, tags))), name, ref

    def _add(self, text: str) -> int:
        tags = split_tags(text)
        highway = "ferry" if tags.get("route") in FERRY_ROUTES else tags.get("highway", "")
        if _is_no_road(tags) or _is_trail(tags) or not (highway in HIGHWAYS or highway == "ferry"):
            return -1
        road_class, usual_kmh = HIGHWAYS.get(highway, _FERRY)
        forward, backward = self._rules(tuple(_access_tags(tags, highway).items()))
        if forward is None and backward is None:
            return -1
        extra = _state_of_repair(tags)
        rules = (None if forward is None else forward + extra, None if backward is None else backward + extra)
        flags = _flags(tags)
        usual_kmh = _AISLE_KMH if flags & AISLE else usual_kmh
        speeds = (_speed_mps(tags, "forward", usual_kmh), _speed_mps(tags, "backward", usual_kmh))
        crossing_s = units.duration_s(tags.get("duration", "")) if road_class == "ferry" else None
        self.profiles.append(
            Profile(ROAD_CLASSES.index(road_class), flags, _layer(tags), speeds, rules, crossing_s or 0.0)
        )
        return len(self.profiles) - 1

    def _read_rules(self, tags: tuple[tuple[str, str], ...]) -> tuple[Rule | None, Rule | None]:
        unread: Counter[str] = Counter()
        forward, backward = way_rules(dict(tags), unread)
        self._skipped.update((+unread).keys())
        return (None if forward == (Ban(),) else forward, None if backward == (Ban(),) else backward)


def _is_no_road(tags: Tags) -> bool:
    return (
        "yes" in (tags.get("area"), tags.get("impassable"), tags.get("construction"))
        or "impassable" in (tags.get("status"), tags.get("smoothness"))
        or tags.get("service") == "emergency_access"
    )


def _is_trail(tags: Tags) -> bool:
    """A path or track too rough for a cargo bike, and that no tag opens to a vehicle."""
    is_rough = (
        tags.get("surface") in _SOFT
        or tags.get("tracktype") in ("grade3", "grade4", "grade5")
        or "sac_scale" in tags
    )
    modes = ("access", "vehicle", "motor_vehicle", "motorcar", "goods", "hgv", "bicycle", "cargo_bike")
    is_opened = any(key.startswith(modes) and value not in _NOT_OPENING for key, value in tags.items())
    return tags.get("highway") in ("path", "track") and is_rough and not is_opened


def _access_tags(tags: Tags, highway: str) -> Tags:
    """A ferry takes cars only if it says so, or stands for a class of road."""
    access = {key: value for key, value in tags.items() if _IS_ACCESS_TAG(f"{key}={value}")}
    carries_cars = (
        tags.get("route") == "shuttle_train" or tags.get("ferry", tags.get("highway")) in _CAR_ROADS
    )
    if highway.removesuffix("_link") in DEFAULTS and not (highway == "ferry" and carries_cars):
        access["highway"] = highway.removesuffix("_link")
    return access


def _state_of_repair(tags: Tags) -> Rule:
    """A road that is barely passable, or whose works may not be over, is a last resort."""
    is_poor = tags.get("smoothness") in _ROUGHEST or tags.get("construction", "no") not in _STILL_OPEN
    bans = [Ban(through_only=True)] * is_poor
    may_ride = _RIDING.intersection((tags.get("bicycle"), tags.get("vehicle"), tags.get("cargo_bike")))
    if tags.get("bicycle") == "dismount" or (tags.get("highway") == "pedestrian" and not may_ride):
        bans.append(Ban(("bike",), top_kmh=_PUSHING_KMH))
    elif tags.get("surface") in _SURFACE_KMH:
        bans.append(Ban(("bike",), top_kmh=_SURFACE_KMH[tags["surface"]] * _BIKE_SHARE))
    return tuple(bans)


def _flags(tags: Tags) -> int:
    return (
        LINK * tags.get("highway", "").endswith("_link")
        | ROUNDABOUT * (tags.get("junction") in ("roundabout", "circular"))
        | AISLE * (tags.get("service") in ("parking_aisle", "parking", "driveway", "drive-through"))
        | TUNNEL * (tags.get("tunnel", "no") not in ("no", "building_passage"))
    )


def _layer(tags: Tags) -> int:
    if re.fullmatch(r"[-+]?[0-9]", tags.get("layer", "")):
        return int(tags["layer"])
    return (tags.get("bridge", "no") != "no") - (tags.get("tunnel") == "yes")


def _speed_mps(tags: Tags, direction: str, usual_kmh: float) -> float:
    limit = units.speed_kmh(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", ""))
    # A town's blanket limit does not make its lanes and yards fast.
    kmh = min(limit * SHARE_OF_LIMIT, usual_kmh * 1.6, 125) if limit else usual_kmh
    return max(min(kmh, _SURFACE_KMH.get(tags.get("surface", ""), kmh)), 3) / 3.6

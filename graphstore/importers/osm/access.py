"""From the access, one-way, load and barrier tags of a way or node to a rule."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from graphstore.importers.osm.conditions import (
    MODES,
    OTHER_USERS,
    Condition,
    by_direction,
    laid_over,
    settings,
)
from graphstore.importers.osm.hours import older_hours, read_hours
from graphstore.importers.osm.limits import size_bans, speed_bans
from graphstore.importers.osm.reader import Tags
from graphstore.network.rules import KINDS, Ban, Rule, merge_periods, over

_OPEN, _LOCAL, _PRIVATE, _CLOSED = "open", "local", "private", "closed"
_BANS = {_OPEN: None, _LOCAL: Ban(through_only=True), _PRIVATE: Ban(private=True), _CLOSED: Ban()}
_STATES = {
    **dict.fromkeys(("yes", "permissive", "designated", "official", "public", "discouraged"), _OPEN),
    **dict.fromkeys(("dismount", "optional_sidepath"), _OPEN),
    **dict.fromkeys(("destination", "delivery", "customers", "customer", "use_sidepath"), _LOCAL),
    **dict.fromkeys(("private", "permit", "residents", "employees", "staff", "visitors"), _PRIVATE),
    **dict.fromkeys(("no", "restricted", *OTHER_USERS, "motorcar", "goods", "hgv", "bicycle"), _CLOSED),
}
_ONE_WAY = {"yes": "forward", "true": "forward", "1": "forward", "-1": "backward", "reverse": "backward"}

# highway: what holds for motor vehicles and for bikes unless a tag says otherwise. The rest are open.
DEFAULTS = {
    "motorway": (_OPEN, _CLOSED),
    "trunk": (_OPEN, _LOCAL),
    "track": (_CLOSED, _OPEN),
    "pedestrian": (_CLOSED, _LOCAL),
    "cycleway": (_CLOSED, _OPEN),
    "path": (_CLOSED, _OPEN),
    "footway": (_CLOSED, _CLOSED),
    "bridleway": (_CLOSED, _CLOSED),
    "ferry": (_CLOSED, _CLOSED),
}
_PATHS = ("cycleway", "path", "footway", "bridleway")
_PASSABLE = {
    *("no", "entrance", "arch", "kerb", "cattle_grid", "height_restrictor", "sally_port", "toll_booth"),
    *("border_control", "checkpoint", "gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate"),
    *("sliding_beam", "hampshire_gate", "coupure"),
}
_PASSABLE_BY_BIKE = ("bollard", "block", "planter", "bus_trap", "sump_buster", "stone", "jersey_barrier")
_BOLLARD_GAP_M = 1.5  # where none is tagged
_GAP_KEYS = ("maxwidth", "maxwidth:physical", "opening", "width")
_TOLL_KEYS = {"toll:N1": Ban(), "toll:N2": over("weight_t", 3.5), "toll:N3": over("weight_t", 12)}
_TOLL = Ban(traits=("avoid:tolls",))
_NAMES_A_DIRECTION = re.compile("forward|backward").search
_TELLS_MOTORS_APART = re.compile("goods|hgv|max|toll|conditional").search


def way_rules(tags: Tags, skipped: Counter[str]) -> tuple[Rule, Rule]:
    """Forward and backward. `highway` is `ferry` for a ferry, and a link's is its road's."""
    text = " ".join((*tags, *tags.values()))
    has_sides, has_kinds = _NAMES_A_DIRECTION(text), _TELLS_MOTORS_APART(text)
    found: dict[tuple[str, str], list[Ban]] = {}

    def bans(kind: str, direction: str) -> list[Ban]:
        alike = kind if has_kinds or kind == "bike" else "car", direction if has_sides else "forward"
        if alike not in found:
            found[alike] = _way_bans(tags, *alike, skipped)
        return found[alike] + _resolve(_one_way_settings(tags, kind, direction, skipped), kind)

    forward, backward = (joined({kind: bans(kind, way) for kind in KINDS}) for way in ("forward", "backward"))
    return forward, backward


def _way_bans(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> list[Ban]:
    default = DEFAULTS.get(tags.get("highway", ""), (_OPEN, _OPEN))[kind == "bike"]
    default = _CLOSED if kind == "bike" and tags.get("motorroad") == "yes" else default
    return [
        *_resolve([Condition(default), *_way_settings(tags, kind, direction, default, skipped)], kind),
        *_car_pool_bans(tags, kind, direction, skipped),
        *_common_bans(tags, kind, direction, skipped),
        *speed_bans(tags, kind, direction, skipped),
    ]


def node_rule(tags: Tags, skipped: Counter[str]) -> Rule:
    """Gates are taken to open unless tagged otherwise; bollards and the like stop motor vehicles."""
    bans = {}
    on_crossing = "barrier" not in tags and "crossing" in tags.get("highway", "") + tags.get("railway", "")
    sizes = tags if "barrier" in tags else {key: tags[key] for key in tags if key.startswith("max")}
    if tags.get("barrier") == "height_restrictor" and not any("maxheight" in key for key in tags):
        sizes = tags | {"maxheight": "below_default"}
    for kind in KINDS:
        passable = _is_passable(tags, kind)
        # On a crossing, access tags speak of those who cross. A private bollard is still a bollard.
        given = [] if on_crossing else _access_settings(tags, kind, "forward", skipped)
        kept = (setting for _, setting in given if passable or setting.value != _PRIVATE)
        bans[kind] = [
            *_resolve([Condition(_OPEN if passable else _CLOSED), *kept], kind),
            *_common_bans(
                sizes | {key: tags[key] for key in tags if "hazmat" in key}, kind, "forward", skipped
            ),
            *_barrier_bans(tags, kind),
        ]
    return joined(bans)


def _is_passable(tags: Tags, kind: str) -> bool:
    barrier = tags.get("barrier", "no")
    if barrier == "kerb":
        return tags.get("kerb") not in ("raised", "regular", "yes") or tags.get("highway") == "crossing"
    if tags.get("sensory") in ("audible", "audio") or tags.get("bollard") == "rising":
        return True
    if kind == "bike" and barrier in ("cycle_barrier", "chicane", "motorcycle_barrier"):
        return any(key in tags for key in _GAP_KEYS)  # few cargo bikes get through one that is not measured
    return (barrier in _PASSABLE or (kind == "bike" and barrier in _PASSABLE_BY_BIKE)) and (
        tags.get("locked") != "yes"
    )


def _barrier_bans(tags: Tags, kind: str) -> Iterator[Ban]:
    barrier = tags.get("barrier")
    if barrier == "toll_booth" and kind != "bike":
        yield _TOLL
    if kind == "bike" and barrier in _PASSABLE_BY_BIKE and not any(key in tags for key in _GAP_KEYS):
        yield over("width_m", _BOLLARD_GAP_M)
    if barrier and (hours := read_hours(tags.get("opening_hours", "24/7"))):
        yield from Ban().outside(hours)


def _common_bans(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> Iterator[Ban]:
    """What ways and nodes alike may limit: sizes, loads, and tolls."""
    yield from size_bans(tags, kind, direction, skipped)
    if any(key.startswith("hazmat") for key in tags):
        yield from _load_bans(tags, kind, direction, skipped)
    if kind != "bike" and any(key.startswith("toll") for key in tags):
        keys = by_direction(["toll", *(f"toll:{mode}" for mode in MODES[kind])], direction)
        if [tags[key] for key in keys if key in tags][-1:] not in ([], ["no"]):
            yield _TOLL
        elif kind != "car":
            yield from (_TOLL.within(who) for key, who in _TOLL_KEYS.items() if tags.get(key) == "yes")


def _load_bans(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> Iterator[Ban]:
    """`hazmat`, its subkeys for kinds of load and tunnel codes, and a tunnel's ADR category."""
    stems = ("hazmat", "hazmat:water", "hazmat:explosive", *(f"hazmat:{code}" for code in "ABCDE"))
    for stem in stems:
        given = [setting for _, setting in settings(tags, by_direction([stem], direction), skipped)]
        states = (
            setting._replace(value=_state(setting.value, kind, skipped) or _CLOSED) for setting in given
        )
        yield from (ban.within(Ban(traits=(stem,))) for ban in _resolve(states, kind))
    for _, setting in settings(tags, ("hazmat:adr_tunnel_cat", "hazmat:tunnel_cat"), skipped):
        if (category := setting.value.upper()) != "A":
            yield Ban(traits=(f"hazmat:{category if category in tuple('BCD') else 'E'}",)).within(setting.who)


def _car_pool_bans(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> Iterator[Ban]:
    for _, setting in settings(tags, by_direction(("hov", "hov:lanes"), direction), skipped):
        if kind != "bike" and {*setting.value.split("|")} == {"designated"}:
            yield setting.who._replace(through_only=not setting.understood)


def _state(value: str, kind: str, skipped: Counter[str]) -> str | None:
    """Of several values, the most generous. One that names a mode admits that mode alone."""
    parts = [part.strip() for part in re.split("[;,]", value)]
    states = {_OPEN if part in MODES[kind] else _STATES.get(part) for part in parts}
    skipped["access values that are not understood"] += states == {None} and value != "unknown"
    return next((state for state in _BANS if state in states), None)


def _access_settings(
    tags: Tags, kind: str, direction: str, skipped: Counter[str]
) -> Iterator[tuple[str, Condition]]:
    modes = ["access", *MODES[kind]]
    if kind == "truck" and _STATES.get(tags.get("goods", "")) != _OPEN:
        modes.insert(-1, "goods")  # what keeps light goods vehicles out keeps heavy ones out
    older = older_hours(tags) if "hour_on" in tags or "day_on" in tags or "date_on" in tags else None
    for key, setting in settings(tags, by_direction(modes, direction), skipped):
        if state := _state(setting.value, kind, skipped):
            who = older if older and state == _CLOSED and setting.who == Ban() else setting.who
            yield key.partition(":")[0], setting._replace(value=state, who=who)


def _way_settings(
    tags: Tags, kind: str, direction: str, default: str, skipped: Counter[str]
) -> Iterator[Condition]:
    """On a way that is not meant for it, only a tag for its own mode lets a vehicle in."""
    highway = tags.get("highway", "")
    for mode, setting in _access_settings(tags, kind, direction, skipped):
        state, is_general = setting.value, mode == "access" or (mode == "vehicle" and highway in _PATHS)
        if default != _OPEN and state == _OPEN and is_general:
            continue  # on a footway, `access=yes` speaks of walkers
        is_for_others = state == _PRIVATE or (is_general and highway in (*_PATHS, "motorway"))
        if default == _CLOSED and is_for_others and highway != "track":
            state = _CLOSED
        if default == _CLOSED and state == _OPEN and kind != "bike" and highway != "ferry":
            state = _LOCAL
        yield setting._replace(value=state)


def _one_way_settings(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> Iterator[Condition]:
    is_circle = tags.get("junction") in ("roundabout", "circular")
    if direction == "backward" and (is_circle or tags.get("highway") == "motorway"):
        yield Condition(_CLOSED)
    for key in ("oneway", *(f"oneway:{mode}" for mode in MODES[kind])):
        for _, setting in settings(tags, [key], skipped):
            value = setting.value.split(";")[0].strip()
            if value in _ONE_WAY:
                yield setting._replace(value=_OPEN if _ONE_WAY[value] == direction else _CLOSED)
            elif value in ("no", "false", "0", "alternating", "reversible") and not setting.for_visitors:
                yield setting._replace(value=_CLOSED if value == "reversible" else _OPEN)
        if kind == "bike" and key == "oneway" and not is_circle and _has_contraflow(tags, direction):
            yield Condition(_OPEN)


def _has_contraflow(tags: Tags, direction: str) -> bool:
    lanes = ((key, value) for key, value in tags.items() if key.startswith("cycleway"))
    return tags.get(f"bicycle:{direction}") in ("yes", "designated") or any(
        value.startswith("opposite") or (key.endswith(":oneway") and value in ("-1", "no"))
        for key, value in lanes
    )


def _resolve(states: Iterable[Condition], kind: str) -> list[Ban]:
    """Lay each setting over those before it. A closure at times unknown is a truck's last resort."""
    bans: list[Ban] = []
    for setting in states:
        if setting.understood:
            bans = laid_over(bans, setting, _BANS[setting.value])
        elif setting.value != _OPEN and kind == "truck":
            bans.append(setting.who._replace(through_only=True))
    return bans


def joined(bans: Mapping[str, Iterable[Ban]]) -> Rule:
    """From each kind's bans, one for all the kinds that share it. `(Ban(),)` if nobody may ever pass."""
    kinds: dict[Ban, list[str]] = defaultdict(list)
    for kind, own in bans.items():
        periods: dict[Ban, list[tuple[int, int]]] = defaultdict(list)
        for ban in own:
            periods[ban._replace(periods=())] += ban.periods
        merged = [ban._replace(periods=merge_periods(times)) for ban, times in periods.items() if times]
        for ban in [Ban()] if Ban() in merged else merged:
            kinds[ban].append(kind)
    return tuple(sorted(ban._replace(kinds=tuple(barred)) for ban, barred in kinds.items()))

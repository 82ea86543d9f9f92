"""From turn restriction relations to banned paths of edges."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import compress

import numpy as np

from graphstore.arrays import F64
from graphstore.importers.assembly.turns import Path
from graphstore.importers.osm.conditions import MODES, laid_over, settings
from graphstore.importers.osm.hours import older_hours
from graphstore.importers.osm.reader import Relation, Tags
from graphstore.network.earth import turn_deg
from graphstore.network.ids import edges_of_way
from graphstore.network.model import BIKES_ONLY, NONE, PRIVATE, Network
from graphstore.network.rules import KINDS, Ban, Rule
from graphstore.network.turns import piece_bearings
from schemas.errors import InputError

_MAX_PATHS_TRIED = 1_000  # for one relation; real ones need a handful
_TURN_DEG = {"left_turn": -90, "straight_on": 0, "right_turn": 90, "u_turn": 180}
_AS_GOOD_DEG = 25
_OPPOSITE_DEG = 135


def banned_paths(
    network: Network, relations: Iterable[Relation], skipped: Counter[str]
) -> Iterator[tuple[Path, Rule]]:
    for relation in relations:
        rules = _rules(relation.tags, skipped)
        if not rules:
            skipped["turn restrictions that bind no car, van, truck or bike"] += 1
            continue
        try:
            paths = _paths(network, relation)
        except InputError:
            skipped["turn restrictions with a member that is missing or closed"] += 1
            continue
        if not paths:
            skipped["turn restrictions whose members do not join"] += 1
        for value, rule in rules.items():
            named = _named(network, paths, value)
            if value.startswith("only_"):
                rule = _for_those_who_can(network, named, rule)
            for path in _departures(network, named) if value.startswith("only_") else named:
                yield path, rule
            yield from ((path, rule) for path in _turning_back(network, named) if path not in named)


def _rules(tags: Tags, skipped: Counter[str]) -> dict[str, Rule]:
    """Whom each value, such as `no_left_turn`, binds."""
    exempt = {part.strip() for part in tags.get("except", "").replace(",", ";").split(";")}
    only_for = tags.get("type", "").partition(":")[2]
    kinds: dict[tuple[str, Ban], list[str]] = defaultdict(list)
    unread: Counter[str] = Counter()
    for kind in KINDS:
        # A truck is not exempt with the cars, although a ban on cars covers it.
        exempting = {*MODES[kind]} - ({"motorcar"} if kind == "truck" else set())
        if exempt.isdisjoint(exempting) and only_for in ("", *MODES[kind]):
            for value, who in _settings(tags, kind, unread):
                kinds[value, who].append(kind)
    skipped.update((+unread).keys())
    rules: dict[str, Rule] = defaultdict(tuple)
    for (value, who), bound in kinds.items():
        rules[value] += (who._replace(kinds=tuple(dict.fromkeys(bound))),)
    return rules


def _settings(tags: Tags, kind: str, skipped: Counter[str]) -> Iterator[tuple[str, Ban]]:
    """Each value with whom it binds, and when. One whose condition cannot be read binds trucks always."""
    bound: dict[str, list[Ban]] = {}
    keys = ("restriction", *(f"restriction:{mode}" for mode in MODES[kind]))
    for _, new in settings(tags, keys, skipped):
        new = new._replace(who=older_hours(tags) or Ban()) if new.who == Ban() else new
        if new.understood and not new.for_visitors:
            bound = {value: laid_over(bans, new, None) for value, bans in bound.items()}
        if new.understood or kind == "truck":
            bound.setdefault(new.value, []).append(new.who)
    for value, bans in bound.items():
        if value.startswith(("no_", "only_")) and not value.endswith("_on_red"):
            yield from ((value, ban) for ban in bans if ban.periods)


def _paths(network: Network, relation: Relation) -> list[Path]:
    """Every way to drive from a `from` way through the `via` members onto a `to` way."""
    members: dict[tuple[str, str], set[int]] = defaultdict(set)
    for kind, ref, role in relation.members:
        members[kind, role].add(ref)
    starts, goals = (_edges(network, members["w", role]) for role in ("from", "to"))
    via_nodes, via_ways = members["n", "via"], members["w", "via"]
    if via_ways:
        return _paths_via_ways(network, starts, goals, via_ways)
    if not via_nodes:
        raise InputError("no via member")
    heads = network.points.source_id[network.edges.head[starts]].tolist()
    arriving = [edge for edge, head in zip(starts, heads, strict=True) if head in via_nodes]
    # A `to` way that meets the node counts even if it is one-way towards it: `only_*` then leaves no way on.
    tail, head = network.edges.tail, network.edges.head
    return [(edge, onto) for edge in arriving for onto in goals if head[edge] in (tail[onto], head[onto])]


def _paths_via_ways(network: Network, starts: list[int], goals: list[int], ways: set[int]) -> list[Path]:
    via = set(_edges(network, ways))
    paths: list[Path] = []
    tried: list[Path] = [(edge,) for edge in starts]
    for path in tried:
        covered = ways <= set(network.edges.way[list(path[1:])].tolist())
        for onto in _exits(network, path[-1]):
            if onto == network.edges.reverse[path[-1]]:
                continue
            if covered and onto in goals:
                paths.append((*path, onto))
            elif onto in via and onto not in path and len(tried) < _MAX_PATHS_TRIED:
                tried.append((*path, onto))
    return paths


def _edges(network: Network, ways: set[int]) -> list[int]:
    """The edges of those of the ways that the network has. Raises InputError if it has none."""
    edges: list[int] = []
    for way in sorted(ways):
        with suppress(InputError):
            edges += edges_of_way(network, way).tolist()
    if not edges:
        raise InputError("no such way")
    return edges


def _exits(network: Network, edge: int) -> range:
    node = network.edges.head[edge]
    return range(network.edges.first_out[node], network.edges.first_out[node + 1])


def _named(network: Network, paths: list[Path], value: str) -> list[Path]:
    """Where a way runs through the junction unsplit, only the turn that the value names is meant."""
    edges, wanted_deg = network.edges, _TURN_DEG.get(value.partition("_")[2])
    turns = [path for path in paths if edges.head[path[-2]] == edges.tail[path[-1]]]
    if wanted_deg is None or not turns:
        return paths
    misses = np.abs(turn_deg(_angles(network, turns), wanted_deg))
    if len(turns) == 1:
        # A ban on turning against a one-way street says nothing of turning with it.
        runs_through = any(path[-1] not in (turns[0][-1], edges.reverse[turns[0][-1]]) for path in paths)
        return [] if runs_through and value.startswith("no_") and misses[0] > _OPPOSITE_DEG else paths
    # Each pair of ways has its best fit, and any as good from the other side of the junction.
    ways = [(edges.way[path[0]], edges.way[path[-1]]) for path in turns]
    best = [misses[[own == pair for own in ways]].min() for pair in ways]
    return list(compress(turns, misses <= np.array(best) + _AS_GOOD_DEG))


def _angles(network: Network, paths: list[Path]) -> F64:
    """The change of direction from each path's first edge to its last."""
    left, entered = np.array([(path[0], path[-1]) for path in paths]).T
    first_slot = network.shapes.first_slot
    before, after = (
        piece_bearings(network, first_slot[left + 1] - 2),
        piece_bearings(network, first_slot[entered]),
    )
    return np.asarray(turn_deg(before, after))


def _for_those_who_can(network: Network, paths: list[Path], rule: Rule) -> Rule:
    """Motor vehicles are not sent onto a path, or from a public road onto a private one."""
    flags = [network.edges.flags[list(path)] for path in paths]
    if any(not (own[1:] & (BIKES_ONLY | PRIVATE & ~own[0])).any() for own in flags):
        return rule
    return tuple(ban._replace(kinds=("bike",)) for ban in rule if "bike" in ban.kinds)


def _turning_back(network: Network, paths: list[Path]) -> Iterator[Path]:
    """Every U-turn on the via ways, by which a vehicle could come at them afresh and shed the restriction."""
    for path in paths:
        for length in range(2, len(path)):
            if (back := int(network.edges.reverse[path[length - 1]])) != NONE:
                yield (*path[:length], back)


def _departures(network: Network, paths: list[Path]) -> list[Path]:
    """Every way to begin one of the paths and then leave it."""
    allowed = {path[:length] for path in paths for length in range(2, len(path) + 1)}
    begun = sorted({path[:length] for path in paths for length in range(1, len(path))})
    return [
        (*path, onto) for path in begun for onto in _exits(network, path[-1]) if (*path, onto) not in allowed
    ]

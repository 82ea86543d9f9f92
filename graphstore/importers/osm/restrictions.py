"""From turn restriction relations to banned paths of edges."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress

from graphstore.importers.assembly.turns import Path
from graphstore.importers.osm.access import MODES
from graphstore.importers.osm.conditions import Condition, conditions, older_hours, without
from graphstore.importers.osm.reader import Relation, Tags
from graphstore.network.ids import edges_of_way
from graphstore.network.model import Network
from graphstore.network.rules import ALWAYS, KINDS, Ban, Rule
from schemas.errors import InputError

_MAX_PATHS_TRIED = 1_000  # for one relation; real ones need a handful


def banned_paths(
    network: Network, relations: Iterable[Relation], skipped: Counter[str]
) -> Iterator[tuple[Path, Rule]]:
    for relation in relations:
        rules = _rules(relation.tags, skipped)
        if not rules:
            skipped["turn restrictions that bind no car, van or truck"] += 1
            continue
        try:
            paths = _paths(network, relation)
        except InputError:
            skipped["turn restrictions with a member that is missing or closed"] += 1
            continue
        if not paths:
            skipped["turn restrictions whose members do not join"] += 1
        for value, rule in rules.items():
            named = _u_turns(network, paths) if value.endswith("_u_turn") else paths
            for path in _departures(network, named) if value.startswith("only_") else named:
                yield path, rule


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
            for value, who, _ in _settings(tags, kind, unread):
                kinds[value, who].append(kind)
    skipped.update(unread.keys())
    rules: dict[str, Rule] = defaultdict(tuple)
    for (value, who), bound in kinds.items():
        rules[value] += (who._replace(kinds=tuple(dict.fromkeys(bound))),)
    return rules


def _settings(tags: Tags, kind: str, skipped: Counter[str]) -> list[Condition]:
    settings: list[Condition] = []
    for key in ("restriction", *(f"restriction:{mode}" for mode in MODES[kind])):
        plain = [Condition(tags[key], Ban(periods=older_hours(tags) or ALWAYS))] if key in tags else []
        for new in (*plain, *conditions(tags.get(f"{key}:conditional", ""), skipped)):
            if new.who._replace(periods=ALWAYS) == Ban() and not new.for_visitors:
                settings = [
                    old._replace(who=old.who._replace(periods=without(old.who.periods, new.who.periods)))
                    for old in settings
                ]
            settings.append(new)
    return [
        one
        for one in settings
        if one.who.periods and one.value.startswith(("no_", "only_")) and not one.value.endswith("_on_red")
    ]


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


def _u_turns(network: Network, paths: list[Path]) -> list[Path]:
    """Where one way runs through the via node, going straight on is not the U-turn that was meant."""
    return [path for path in paths if network.edges.reverse[path[0]] == path[1]] or paths


def _departures(network: Network, paths: list[Path]) -> list[Path]:
    """Every way to begin one of the paths and then leave it."""
    allowed = {path[:length] for path in paths for length in range(2, len(path) + 1)}
    begun = sorted({path[:length] for path in paths for length in range(1, len(path))})
    return [
        (*path, onto) for path in begun for onto in _exits(network, path[-1]) if (*path, onto) not in allowed
    ]

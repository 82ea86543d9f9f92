"""Routes on the public maps, judged by what osmium reads from the files themselves."""

from collections import defaultdict
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import osmium
import pytest

from benchmarks.reference import agreement
from graphstore.network.geometry import trace
from graphstore.network.ids import places_at
from graphstore.network.model import Place
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.errors import InputError

TIMED = ("hour_on", "day_on", "restriction:conditional")


def tuesday(network, hour):
    return datetime(2026, 1, 6, hour, tzinfo=ZoneInfo(network.time_zone)).timestamp()


def read_restrictions(path):
    """Those between built roads: (id, value, tags, nodes before, via nodes, nodes after)"""
    relations = [
        (r.id, dict(r.tags), [(m.role, m.type, m.ref) for m in r.members])
        for r in osmium.FileProcessor(path, osmium.osm.RELATION).with_filter(
            osmium.filter.TagFilter(("type", "restriction"))
        )
    ]
    wanted = osmium.filter.IdFilter(
        {ref for *_, members in relations for _, kind, ref in members if kind == "w"}
    )
    ways = {
        w.id: [n.ref for n in w.nodes]
        for w in osmium.FileProcessor(path, osmium.osm.WAY).with_filter(wanted)
        if w.tags.get("highway") != "construction"
    }
    for number, tags, members in relations:
        parts = defaultdict(list)
        for role, kind, ref in members:
            parts[role].append([ref] if kind == "n" else ways.get(ref))
        value = tags.get("restriction") or tags.get("restriction:conditional")
        if (
            value
            and "motorcar" not in tags.get("except", "")
            and all(parts[r] and all(parts[r]) for r in ("from", "via", "to"))
        ):
            via = chain(parts["from"][0], parts["via"])
            before, after = beside(parts["from"], via[0]), beside(parts["to"], via[-1])
            if before and after:
                yield number, value, tags, before, via, after


def chain(start, parts):
    nodes, parts = [], list(parts)
    for _ in range(len(parts)):
        ends = nodes[-1:] or start
        part = next((one for one in parts if one[0] in ends or one[-1] in ends), [])
        if part:
            parts.remove(part)
            nodes = nodes[:-1] + (part if part[0] in ends else part[::-1])
    return nodes or [None]


def beside(ways, node):
    return {b for way in ways for a, b in (*pairwise(way), *pairwise(way[::-1])) if a == node}


def breaks(nodes, value, before, via, after):
    for at in range(1, len(nodes) - len(via)):
        if nodes[at - 1] in before and nodes[at : at + len(via)] == via:
            onward = nodes[at + len(via)]
            goes_through = value.endswith("u_turn") and before == after and onward != nodes[at - 1]
            if (onward in after and not goes_through) != value.startswith("only_"):
                return True
    return False


def routes_across(router, via, time):
    """From each road into the via member to each road out of it."""
    try:
        first, last = (places_at(router.network, node) for node in (via[0], via[-1]))
    except InputError:
        return
    for start in (Place(edge, fraction * 1e-3) for edge, fraction in first if fraction > 0):
        for goal in (Place(edge, 0.999) for edge, fraction in last if fraction < 1):
            if leg := router.leg([start], [goal], time):
                yield trace(router.network, leg.edges, 0, 1).nodes


@pytest.mark.parametrize("name", ["monaco", "oslo-east", "heidelberg", "milan", "porto"])
def test_no_banned_turn_is_taken(shared_data, extract, name):
    router = router_for(Weights(extract(name)))
    restrictions = [
        one
        for one in read_restrictions(shared_data / "osm" / f"{name}.osm.pbf")
        if not any(key in one[2] for key in TIMED)
    ]
    by_node = defaultdict(list)
    for number, value, _, *shape in restrictions:
        by_node[shape[1][0]].append((number, value, shape))
    routes = [
        nodes
        for *_, via, _ in restrictions
        for nodes in routes_across(router, via, tuesday(router.network, 12))
    ]
    broken = {
        number
        for nodes in routes
        for node in by_node.keys() & nodes
        for number, value, shape in by_node[node]
        if breaks(nodes, value, *shape)
    }
    assert len(routes) > len(restrictions) > 20
    assert not broken


@pytest.mark.parametrize(("name", "banned_hours"), [("oslo-east", (8, 16)), ("milan", (8,))])
def test_timed_bans_hold_at_their_local_time_only(shared_data, extract, name, banned_hours):
    router = router_for(Weights(extract(name)))
    timed = [
        one
        for one in read_restrictions(shared_data / "osm" / f"{name}.osm.pbf")
        if any(key in one[2] for key in TIMED)
    ]
    assert len(timed) >= 2
    for _, value, _, before, via, after in timed:
        taken = {
            hour: any(
                breaks(nodes, value.split()[0], before, via, after)
                for nodes in routes_across(router, via, tuesday(router.network, hour))
            )
            for hour in (3, *banned_hours)
        }
        assert taken.pop(3)
        assert list(taken.values()).count(False) == 1


@pytest.mark.parametrize("name", ["porto", "heidelberg", "milan"])
def test_routes_agree_with_osrms(shared_data, extract, name):
    lengths, durations = agreement(extract(name), shared_data / "reference" / f"osrm-{name}.csv")
    assert np.mean(abs(lengths - 1) <= 0.15) >= 0.85
    assert 0.7 <= np.median(durations) <= 1.4

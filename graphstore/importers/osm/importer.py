"""An OpenStreetMap file as a network."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import compress
from pathlib import Path

import numpy as np

from graphstore.arrays import F64, I64
from graphstore.importers.assembly.draft import assemble
from graphstore.importers.assembly.turn_costs import U_TURN_S, turn_seconds
from graphstore.importers.assembly.turns import with_turns
from graphstore.importers.osm.access import node_rule
from graphstore.importers.osm.profile import HIGHWAYS
from graphstore.importers.osm.reader import RULE_KEYS, is_among, read_extract, split_tags
from graphstore.importers.osm.restrictions import banned_paths
from graphstore.importers.osm.ways import SIGNAL_S, draft_from_ways
from graphstore.network.folder import seal
from graphstore.network.model import Network
from graphstore.network.rules import Rule

CREDIT = "© OpenStreetMap contributors, ODbL 1.0"
MADE_UP = "fleetwire network city"  # the generator of files that only borrow the format

_LIMITS = re.compile(f"(?:^|,)(?:{'|'.join(RULE_KEYS)})=").search
_IS_READ = re.compile(
    f"{'|'.join(RULE_KEYS)}|highway|railway|kerb|bollard|locked|sensory|opening|width"
).match


def import_osm(
    path: Path, time_zone: str | None = None, show: Callable[[str], None] = lambda stage: None
) -> Network:
    """Read any format that osmium knows by its ending. `about["skipped"]` counts what was left out."""
    skipped: Counter[str] = Counter()
    extract = read_extract(path, HIGHWAYS)
    on_ways = is_among(list(extract.tagged_nodes), extract.node_id).tolist()
    barriers = _barriers(dict(compress(extract.tagged_nodes.items(), on_ways)), skipped)
    signals = [node for node, tags in extract.tagged_nodes.items() if "highway=traffic_signals" in tags]

    show("joining roads")
    network = assemble(draft_from_ways(extract, list(barriers), signals, skipped), time_zone)

    show("expanding turns")
    node_ids = network.points.source_id[: network.node_count]
    barred = np.flatnonzero(is_among(node_ids, list(barriers))).tolist()
    wait_s = SIGNAL_S * is_among(node_ids, signals)

    def turn_cost(left: I64, entered: I64) -> F64:
        return turn_seconds(network, left, entered) + wait_s[network.edges.head[left]]

    banned = banned_paths(network, extract.relations, skipped)
    node_rules = {node: barriers[int(node_ids[node])] for node in barred}
    expanded = with_turns(network, turn_cost, U_TURN_S, banned, node_rules)
    credit = {} if extract.generator == MADE_UP else {"credit": CREDIT}
    return seal(replace(expanded, about={**credit, "skipped": dict(sorted((+skipped).items()))}))


def _barriers(tagged_nodes: dict[int, str], skipped: Counter[str]) -> dict[int, Rule]:
    @cache
    def read(tags: str) -> Rule:
        unread: Counter[str] = Counter()
        rule = node_rule(split_tags(tags), unread)
        skipped.update((+unread).keys())
        return rule

    candidates = {
        node: ",".join(filter(_IS_READ, tags.split(",")))
        for node, tags in tagged_nodes.items()
        if _LIMITS(tags)
    }
    return {node: read(tags) for node, tags in candidates.items() if read(tags)}

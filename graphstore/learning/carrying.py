"""Carries a folder's profile and evidence over to a new build of its map, whose edges are other ones."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from graphstore.arrays import I64
from graphstore.learning.evidence import Evidence, Records, stored_evidence
from graphstore.learning.model import Show, taught
from graphstore.network.earth import bearing_deg, turn_deg
from graphstore.network.folder import load_network
from graphstore.network.model import Network
from graphstore.network.ranges import spread
from graphstore.network.snapping import Snapper
from graphstore.traffic.profile import RUSH_HOUR_LABEL, Profile, rush_hour, stored_profile
from schemas.errors import InputError

log = logging.getLogger(__name__)

_SAME_ROAD_M, _SAME_WAY_DEG = 12.0, 45.0
_SAME_PLACE = 0.1  # the share of the smaller map that two maps of one place have in common, at least


def with_knowledge_of(folder: Path, network: Network, show: Show) -> Network:
    """The network, taught what the one in `folder` knows. Call it before that is replaced."""
    if not any(folder.glob("*")):
        return network
    try:
        old = load_network(folder)
        profile, evidence = stored_profile(old), stored_evidence(old)
    except InputError as error:
        log.warning("no profile or learned travel times are carried over: %s", error)
        return network
    if evidence.is_empty and not profile.label:
        return network
    show("carrying over what was learned", 0)
    former = former_edges(old, network)
    if (former >= 0).sum() < _SAME_PLACE * min(old.edge_count, network.edge_count):
        log.warning("the new map is of another place; the profile and learned travel times are dropped")
        return network
    moved = _moved_profile(old, network, former, profile), _moved_evidence(old, network, former, evidence)
    return taught(network, *moved, show)


def former_edges(old: Network, new: Network) -> I64:
    """For each new edge, the old one that its middle lies on and that runs the same way; or -1."""
    if old.fingerprint == new.fingerprint:
        return np.arange(new.edge_count)
    if not (old.has_coordinates and new.has_coordinates):
        known = {ends: edge for edge, ends in enumerate(_named_ends(old))}
        return np.array([known.get(ends, -1) for ends in _named_ends(new)], np.int64)
    lat, lon, heading = _piece_at(new, np.arange(new.edge_count), np.full(new.edge_count, 0.5))
    snaps = Snapper(old).snap_many(lat, lon, heading, _SAME_ROAD_M)
    found = np.flatnonzero(np.diff(snaps.first_place))
    edges, fractions = snaps.edge[snaps.first_place[found]], snaps.fraction[snaps.first_place[found]]
    is_alike = abs(turn_deg(_piece_at(old, edges, fractions)[2], heading[found])) < _SAME_WAY_DEG
    former = np.full(new.edge_count, -1)
    former[found[is_alike]] = edges[is_alike]
    return former


def _named_ends(network: Network) -> list[tuple[str, str]]:
    ids, labels = network.points.source_id[: network.node_count].tolist(), network.node_labels
    names = np.array([labels[each] if labels else str(each) for each in ids], object)
    return list(zip(names[network.edges.tail], names[network.edges.head], strict=True))


def _piece_at(network: Network, edges: Records, fractions: Records) -> tuple[Records, Records, Records]:
    """The middle and the bearing of the straight piece that holds each of these places."""
    shapes, points = network.shapes, network.points
    along = 2.0 * spread(np.diff(shapes.first_slot))[0] + shapes.fraction
    slots = (along.searchsorted(2.0 * edges + fractions, "right") - 1).clip(
        max=shapes.first_slot[edges + 1] - 2
    )
    (lat, lon), (to_lat, to_lon) = (
        (points.lat[at], points.lon[at]) for at in shapes.point[[slots, slots + 1]]
    )
    return (lat + to_lat) / 2, (lon + to_lon) / 2, bearing_deg(lat, lon, to_lat, to_lon)


def _moved_profile(old: Network, new: Network, former: I64, profile: Profile) -> Profile:
    """A new road gets the pattern that most of its class has."""
    if profile.label == RUSH_HOUR_LABEL:
        return rush_hour(new)
    pattern = np.where(former >= 0, profile.pattern[former], 0).astype(np.uint32)
    for road_class in np.unique(old.edges.road_class):
        commonest = np.bincount(profile.pattern[old.edges.road_class == road_class]).argmax()
        pattern[(former < 0) & (new.edges.road_class == road_class)] = commonest
    return profile._replace(pattern=pattern)


def _moved_evidence(old: Network, new: Network, former: I64, evidence: Evidence) -> Evidence:
    heirs = np.argsort(former, kind="stable")

    def moved(rows: Records) -> Records:
        """Each row again for every new edge that lies on its edge, with the seconds shared out by length."""
        first, end = (former[heirs].searchsorted(rows["edge"], side) for side in ("left", "right"))
        row, position = spread(end - first)
        rows, edges = rows[row], heirs[first[row] + position]
        if "seconds" in (rows.dtype.names or ()):
            rows["seconds"] *= new.edges.length_m[edges] / np.maximum(old.edges.length_m[rows["edge"]], 0.01)
        rows["edge"] = edges
        return rows

    return replace(
        evidence, logged=moved(evidence.logged), live=moved(evidence.live), cells=moved(evidence.cells)
    )

"""From drives, recorded or live, to evidence."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from graphstore.arrays import F64, U32, Bools
from graphstore.learning.drives import Drive, Tally
from graphstore.learning.evidence import ENDS, PASSES, Evidence, Records, aged, holds, summed
from graphstore.learning.roads import roads_of
from graphstore.matching.matcher import Fixes, Matcher, Traversals
from graphstore.matching.screening import MAX_SPEED_MPS, STOP_S
from graphstore.matching.state import MATCHED
from graphstore.network.earth import distance_m
from graphstore.network.model import Network
from graphstore.traffic.week import slots_at, zone_table
from schemas.vehicles import VehicleClass

_LONGEST_TIMES, _LONGEST_EXTRA_S = 5.0, 90.0  # a pass counts up to this multiple of the map's time, plus this
_KEEPS_UP_MPS = 80 / 3.6  # a class with such a top speed keeps up with a city's traffic
_STANDING_M = 25.0
_MERGED_PASSES = 1_000_000


def top_mps(vehicle: VehicleClass) -> float:
    """The fastest road whose traffic this class keeps up with. A bike keeps up with none."""
    return 0.0 if vehicle.kind == "bike" else (vehicle.top_speed_kmh or math.inf) / 3.6


def keeps_up(network: Network, edges: U32, tops_mps: F64) -> Bools:
    """Whether each vehicle's time on its edge says something about other vehicles."""
    return np.asarray(
        network.edges.length_m[edges] / np.maximum(network.edges.duration_s[edges], 1e-3) < tops_mps
    )


def net_passes(network: Network, driven: Traversals) -> tuple[Traversals, Traversals]:
    """The traversals that teach, less the turn that ended each; and each vehicle's last, which has none."""
    driven = driven.at(np.argsort(driven.slot, kind="stable"))
    is_last = np.append(driven.slot[1:] != driven.slot[:-1], True)[: len(driven.slot)]
    edges, roads = network.edges, roads_of(network)
    sound = ~(is_last | driven.stopped | driven.partial) & roads.learns[driven.edge]
    sound &= driven.duration_s * MAX_SPEED_MPS >= edges.length_m[driven.edge]
    kept, following = driven.at(sound), np.roll(driven.edge, -1)[sound]
    gross_s = np.minimum(kept.duration_s, _LONGEST_TIMES * edges.duration_s[kept.edge] + _LONGEST_EXTRA_S)
    net_s = gross_s - roads.turn_s(kept.edge, following)
    return kept._replace(duration_s=net_s.astype(np.float32)), driven.at(is_last)


def count_passes(network: Network, net: Traversals, until: float) -> Records:
    """`net_passes` by edge and hour of the week."""
    passes = np.empty(len(net.edge), PASSES)
    passes["edge"], passes["count"], passes["seconds"] = net.edge, 1, net.duration_s
    passes["hour"] = slots_at(zone_table(network.time_zone), net.entry_time) // 4
    return summed(aged(passes, until - net.entry_time))


def match_drives(matcher: Matcher, drives: Sequence[Drive]) -> tuple[Bools, Traversals]:
    """Whether most of each drive lies on the roads, and the traversals, whose slots number the drives."""
    slots = np.repeat(np.arange(len(drives)), [len(drive.time) for drive in drives])
    columns = (np.concatenate([getattr(drive, name) for drive in drives]) for name in ("time", "lat", "lon"))
    matches, begun = matcher.match(Fixes(slots, *columns), math.inf)
    on_roads = np.bincount(slots, matches.status == MATCHED) >= np.bincount(slots) / 2
    return on_roads, begun.joined(matcher.release(np.arange(len(drives))))


def gather(network: Network, known: Evidence, batches: Iterable[list[Drive]], tally: Tally) -> Evidence:
    """Add the drives that are not yet known, and count them."""
    matcher, pending = Matcher(network), list[Evidence]()
    for batch in batches:
        keys = np.array([drive.key for drive in batch], np.int64)
        is_new = np.zeros(len(batch), np.bool_)
        is_new[np.unique(keys, return_index=True)[1]] = True
        for part in (known, *pending):
            is_new &= ~holds(part.drives, keys)
        drives = [drive for drive, new in zip(batch, is_new, strict=True) if new and top_mps(drive.vehicle)]
        tally.dropped_drives += {
            "already learned": int((~is_new).sum()),
            "by bike": int(is_new.sum()) - len(drives),
        }
        if drives:
            pending.append(_evidence(network, matcher, drives, tally))
        if sum(len(part.logged) for part in pending) > max(_MERGED_PASSES, len(known.logged)):
            known, pending = known.plus(*pending), []
    return known.plus(*pending) if tally.drives else known


def _evidence(network: Network, matcher: Matcher, drives: list[Drive], tally: Tally) -> Evidence:
    on_roads, driven = match_drives(matcher, drives)
    tops_mps = np.array([top_mps(drive.vehicle) for drive in drives])
    net = net_passes(network, driven)[0]
    net = net.at(on_roads[net.slot] & keeps_up(network, net.edge, tops_mps[net.slot]))
    used = list(compress(drives, on_roads))
    tally.drives += len(used)
    tally.dropped_drives += {"off the map's roads": len(drives) - len(used)}
    ends = np.array(list(map(ends_of, drives)), ENDS)
    is_typical = on_roads & (tops_mps >= _KEEPS_UP_MPS) & [drive.is_direct for drive in drives]
    is_typical[_delivering(network, driven, ends)] = False
    found = Evidence(sample=ends[is_typical], until=float(net.entry_time.max(initial=0)))
    keys = np.sort(np.array([drive.key for drive in used], np.int64))
    return replace(found, logged=count_passes(network, net, found.until), drives=keys)


def _delivering(network: Network, driven: Traversals, ends: Records) -> U32:
    """The drives that stand for a minute on the way in a quiet street, where no red light would hold them."""
    stands = driven.at(
        driven.stopped & roads_of(network).is_quiet[driven.edge] & (driven.duration_s >= STOP_S)
    )
    own = ends[stands.slot]
    since_s = stands.entry_time - own["time"]
    until_s = own["duration_s"] - since_s - stands.duration_s
    return stands.at((since_s > own["pull_out_s"]) & (until_s > own["park_s"])).slot


def ends_of(drive: Drive) -> tuple[float, ...]:
    """A row of `ENDS`."""
    _, time, lat, lon, *_ = drive
    left = (distance_m(lat[0], lon[0], lat, lon) > _STANDING_M).argmax()
    come = (distance_m(lat[-1], lon[-1], lat, lon) > _STANDING_M)[::-1].argmax()
    standing_s = time[left - 1] - time[0], time[-1] - time[-come]
    return drive.key, time[0], lat[0], lon[0], lat[-1], lon[-1], drive.duration_s, *standing_s

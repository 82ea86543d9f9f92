"""How the live layer is kept in Redis.

Events are stored as they were sent and placed by each reader, speeds are keyed by where a road lies, and a
timing names the map that it is for. So processes on different maps share one state and one line of versions.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import U64
from graphstore.learning.evidence import PASSES, Evidence
from graphstore.network.model import Network
from graphstore.traffic.changes import LearnedSpeeds, ObservedSpeeds
from schemas.errors import FleetwireError

LAYOUT_VERSION = 1

OBSERVED_ROW = np.dtype([("road", "<u8"), ("speed_mps", "<f4"), ("time", "<f8")])
LEARNED_ROW = np.dtype([("road", "<u8"), ("slot", "<u2"), ("speed_mps", "<f4"), ("samples", "u1")])
LEARNED_KEY_BYTES = 10  # a row's road and slot are its field in the hash; the rest is its value
# In Kafka only: a batch of evidence is a head and then its rows.
BATCH_HEAD = np.dtype([("key", "<i8"), ("until", "<f8")])
PASSES_ROW = np.dtype([("road", "<u8"), ("hour", "u1"), ("count", "<f4"), ("seconds", "<f4")])


class LiveKeys:
    """The Redis keys."""

    def __init__(self, prefix: str) -> None:
        self.meta = f"{prefix}live:meta"  # hash: layout, version, epoch (new after each rebuild)
        self.log = f"{prefix}live:log"  # stream: entry `<version>-0` has kind, data and sent_at
        self.events = f"{prefix}live:events"  # hash: event id to RoadState, cleared ones too
        self.ranks = f"{prefix}live:ranks"  # hash: event id to what decides between two messages
        self.due = f"{prefix}live:due"  # sorted set: when an event runs out, or a cleared one is forgotten
        self.observed = f"{prefix}live:observed"  # stream: the last hour's batches of OBSERVED_ROW
        self.learned = f"{prefix}live:learned"  # hash of LEARNED_ROW
        self.rebuild = f"{prefix}live:rebuild"  # release 1.0's token of a rebuild under way
        self.model = f"{prefix}live:model"  # hash: timing, today, news and fitted; see `usual`

    def all(self) -> list[str]:
        return list(vars(self).values())


def check_layout(stored: bytes | str | None, known: int = LAYOUT_VERSION) -> None:
    if stored is not None and int(stored) > known:
        raise FleetwireError(
            f"Redis holds layout {int(stored)}, written by a newer Fleetwire; this one reads {known}"
        )


def pack_speeds(network: Network, speeds: ObservedSpeeds | LearnedSpeeds) -> bytes:
    rows = np.empty(len(speeds.edges), OBSERVED_ROW if isinstance(speeds, ObservedSpeeds) else LEARNED_ROW)
    rows["road"], rows["speed_mps"] = _road_keys(network)[0][speeds.edges], speeds.speeds_mps
    if isinstance(speeds, ObservedSpeeds):
        rows["time"] = speeds.times
    else:
        rows["slot"], rows["samples"] = speeds.slots, speeds.samples
    return rows.tobytes()


def unpack_observed(network: Network, data: bytes) -> ObservedSpeeds:
    """Where a road comes more than once, its last row counts."""
    rows = np.frombuffer(data, OBSERVED_ROW)[::-1]
    rows = rows[np.unique(rows["road"], return_index=True)[1]]
    return ObservedSpeeds(*_columns(network, rows, ("speed_mps", "time")))


def unpack_learned(network: Network, data: bytes) -> LearnedSpeeds:
    rows = np.frombuffer(data, LEARNED_ROW)
    return LearnedSpeeds(*_columns(network, rows, ("slot", "speed_mps", "samples")))


def pack_passes(network: Network, passes: NDArray[Any], key: int, until: float) -> bytes:
    rows = np.empty(len(passes), PASSES_ROW)
    rows[["hour", "count", "seconds"]] = passes[["hour", "count", "seconds"]]
    rows["road"] = _road_keys(network)[0][passes["edge"]]
    return np.array((key, until), BATCH_HEAD).tobytes() + rows.tobytes()


def unpack_passes(network: Network, data: bytes) -> Evidence:
    """Raises ValueError for bytes that are no batch."""
    key, until = np.frombuffer(data, BATCH_HEAD, 1).item()
    rows = np.frombuffer(data, PASSES_ROW, offset=BATCH_HEAD.itemsize)
    passes = np.rec.fromarrays(_columns(network, rows, ("hour", "count", "seconds")), dtype=PASSES)
    return Evidence(live=np.asarray(passes).view(PASSES), batches=np.array([key], np.int64), until=until)


def _columns(network: Network, rows: NDArray[Any], names: Sequence[str]) -> list[Any]:
    """The edges and the named columns of those rows whose road this network has."""
    keys, by_key = _road_keys(network)
    ranks = keys.searchsorted(rows["road"], sorter=by_key).clip(max=len(keys) - 1)
    edges = by_key[ranks].astype(np.uint32)
    found = keys[edges] == rows["road"]
    return [edges[found], *(rows[name][found] for name in names)]


@lru_cache(maxsize=2)
def _road_keys(network: Network) -> tuple[U64, NDArray[np.intp]]:
    """Per edge, a hash of its ends and length, which a new map keeps for a road that has not moved."""
    edges, points = network.edges, network.points
    ends = [
        degrees[nodes] * 1e6 for nodes in (edges.tail, edges.head) for degrees in (points.lat, points.lon)
    ]
    keys = np.zeros(network.edge_count, np.uint64)
    for part in (*ends, edges.length_m):
        keys = (keys ^ np.rint(part).astype(np.int64).view(np.uint64)) * np.uint64(0x9E37_79B9_7F4A_7C15)
        keys ^= keys >> np.uint64(29)
    return keys, np.argsort(keys, kind="stable")

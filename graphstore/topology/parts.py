"""The strongly connected parts of the search graph."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from graphstore.arrays import I32, Bools
from graphstore.network.model import Network
from graphstore.topology.library import directed_graph
from schemas.settings.folders import cache_folder

_WORTH_KEEPING_ARCS = 50_000
_FILES_KEPT = 64


def strong_parts(network: Network, arc_open: Bools, *, keep: bool = True) -> I32:
    """A part's number for each search vertex, over the open arcs.

    Handing a city to igraph takes longer than a route, so with `keep` the answer stays in the cache folder.
    """
    if not keep or network.arc_count < _WORTH_KEEPING_ARCS or not network.fingerprint:
        return _work_out(network, arc_open)
    digest = hashlib.sha256(np.packbits(arc_open).tobytes()).hexdigest()[:20]
    file = cache_folder() / "parts-v1" / f"{network.fingerprint}-{digest}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(file, allow_pickle=False), np.int32)
    parts = _work_out(network, arc_open)
    with suppress(OSError):
        _store(file, parts)
    return parts


def _work_out(network: Network, arc_open: Bools) -> I32:
    graph = directed_graph(network.vertex_count, network.search.tail[arc_open], network.search.head[arc_open])
    return np.array(graph.connected_components("strong").membership, np.int32)


def _store(file: Path, parts: I32) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_suffix(f".{os.getpid()}.npy")
    np.save(partial, parts)
    partial.replace(file)
    for old in sorted(file.parent.iterdir(), key=lambda path: path.stat().st_mtime)[:-_FILES_KEPT]:
        old.unlink()

"""igraph, loaded without matplotlib, which it would import for drawing at ten times its own cost."""

import sys
from functools import cache
from typing import Any

from graphstore.arrays import U32


def directed_graph(vertex_count: int, tail: U32, head: U32) -> Any:
    """An `igraph.Graph` whose edge `i` runs from `tail[i]` to `head[i]`."""
    # igraph reads pairs of Python integers several times faster than a numpy array.
    return _igraph().Graph(vertex_count, zip(tail.data, head.data, strict=True), directed=True)


@cache
def _igraph() -> Any:
    modules: dict[str, Any] = sys.modules
    hidden = modules.setdefault("matplotlib", None) is None  # None makes an import of it fail
    try:
        import igraph
    finally:
        if hidden:
            del modules["matplotlib"]
    return igraph

"""`fleetwire network export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fleetwire.cli.routing import FolderArgument, read_time
from fleetwire.cli.terminal import JsonFlag, note, print_json, progress
from schemas.tables.options import DETECT

if TYPE_CHECKING:
    from graphstore.network.model import Network
    from graphstore.traffic.weights import Weights

GROUP = "network"


def export(
    folder: FolderArgument,
    out: Annotated[Path, typer.Option(help="The file to write, ending in .graphml.")],
    live: Annotated[
        bool, typer.Option("--live", help="Take the running system's closures and speeds from Redis.")
    ] = False,
    at: Annotated[
        str | None, typer.Option(help="The time of the weights, such as 2026-03-31T08:30Z. By default, now.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the roads and their weights as GraphML, for igraph, NetworkX or Gephi."""
    import time

    from graphstore.network.folder import load_network
    from graphstore.topology.weighted import weighted_graph, write_graphml
    from graphstore.traffic.weights import Weights
    from schemas.errors import InputError

    if out.suffix.lower() != ".graphml":
        raise InputError(f"--out: {out} must end in .graphml")
    network = load_network(folder)
    moment = read_time(at, "--at", network.time_zone, DETECT)
    with progress():
        weights = _live_weights(network) if live else Weights(network)
        write_graphml(weighted_graph(weights, moment.timestamp() if moment else time.time()), out)
    counts = {"nodes": network.node_count, "edges": network.edge_count}
    if as_json:
        print_json({"file": str(out), **counts, "weights_version": weights.version})
    else:
        note(f"wrote {counts['nodes']} nodes and {counts['edges']} edges to {out}")


def _live_weights(network: "Network") -> "Weights":
    from redis import RedisError

    from graphstore.live.replica import Replica
    from schemas.errors import FleetwireError
    from schemas.settings.servers import ServerSettings
    from streams.bus.clients import connect_redis_blocking

    settings = ServerSettings.load()
    replica = Replica(network, connect_redis_blocking(settings), settings.key(""))
    try:
        replica.catch_up()
    except RedisError as error:
        raise FleetwireError(f"--live: Redis did not answer: {error}") from None
    if not replica.weights.version:
        raise FleetwireError("--live: Redis holds no live weights; start the agents, or leave the flag out")
    return replica.weights


def register(app: typer.Typer) -> None:
    app.command()(export)

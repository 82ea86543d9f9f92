"""`fleetwire up` and `fleetwire run`."""

import importlib
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from fleetwire.cli.terminal import JsonFlag, note, print_json

_ENTRY_POINTS = {
    "agents": "streams.app",
    "workers": "workers.pool.service",
    "gateway": "fleetwire.gateway.server",
}


def up(
    network: Annotated[Path, typer.Option(help="The folder that `network build` wrote.")],
    data_dir: Annotated[Path, typer.Option(help="Keeps topics, state and logs.")] = Path("fleetwire-data"),
    broker: Annotated[
        Literal["apache", "lite"], typer.Option(help="`lite` needs no Java, and is for trials.")
    ] = "apache",
    as_json: JsonFlag = False,
) -> None:
    """Run Kafka, Redis, the agents, the workers and the gateway on this machine, until Ctrl-C."""
    from fleetwire.stack.jars import KafkaUnavailable
    from fleetwire.stack.local import local_stack
    from graphstore.network.folder import load_network

    load_network(network)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt), local_stack(network, data_dir, broker, notify=note) as stack:
            if as_json:
                metrics = {name: f"{url}/metrics" for name, url in stack.roles.urls.items()}
                print_json(
                    {"kafka": stack.kafka, "redis": stack.redis, "http": stack.http, "metrics": metrics}
                )
            else:
                print(f"Fleetwire is up. Console: {stack.http}  Logs: {data_dir / 'logs'}")
                print(f"export FLEETWIRE_KAFKA_SERVERS={stack.kafka} FLEETWIRE_REDIS_URL={stack.redis}")
                sys.stdout.flush()
            while True:
                time.sleep(3600)
    except KafkaUnavailable as error:
        raise KafkaUnavailable(f"{error}. `--broker lite` runs without Apache Kafka") from None


def run(
    role: Annotated[
        Literal["agents", "workers", "gateway"], typer.Argument(help="agents, workers or gateway.")
    ],
) -> None:
    """Run one role against your own Kafka and Redis, named by FLEETWIRE_* variables."""
    importlib.import_module(_ENTRY_POINTS[role]).run()


def register(app: typer.Typer) -> None:
    app.command()(up)
    app.command()(run)

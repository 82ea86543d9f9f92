"""The system that the demo runs on: a network and a local stack, in a temporary folder."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from fleetwire.simulator.session import Show
from fleetwire.stack.jars import KafkaUnavailable
from fleetwire.stack.local import ROLES, Stack, local_stack
from fleetwire.stack.servers import Broker
from graphstore.importers.build import build_network
from graphstore.importers.city import write_city
from graphstore.network.folder import load_network
from graphstore.network.model import Network
from graphstore.network.nearby import require_coordinates
from schemas.clock import Clock, ScaledClock


@contextmanager
def demo_stack(
    source: Path | None,
    seed: int,
    speed: float,
    broker: Broker,
    console: bool,
    logs: Path,
    show: Show,
    note: Show,
) -> Iterator[tuple[Network, Stack, Clock]]:
    """The whole system on a map, a network folder or a generated city. Only its `logs` outlive it."""
    with ExitStack() as cleanup:
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fleetwire-demo-")))
        if source and source.is_dir():
            folder, network = source, load_network(source)
        else:
            folder = scratch / "network"
            network = build_network(
                source or write_city(scratch / "city.osm.pbf", seed=seed), folder, show=show
            )
        require_coordinates(network)
        now = time.time()
        environment = {
            "FLEETWIRE_CLOCK_RATE": speed,
            "FLEETWIRE_CLOCK_ANCHOR": now,
            "FLEETWIRE_CLOCK_START": now,
        }
        roles = [role for role in ROLES if console or role != "gateway"]

        def start(broker: Broker) -> Stack:
            data = scratch / broker
            cleanup.callback(_keep_logs, data / "logs", logs)
            variables = {name: str(value) for name, value in environment.items()}
            return cleanup.enter_context(local_stack(folder, data, broker, variables, show, roles=roles))

        try:
            stack = start(broker)
        except KafkaUnavailable as error:
            note(f"Using the lite broker instead of Apache Kafka: {error}")
            stack = start("lite")
        yield network, stack, ScaledClock(speed, now, now)
        show("stopping")


def _keep_logs(source: Path, target: Path) -> None:
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)

"""The gateway as a process."""

import asyncio
import logging
import os
import resource
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import uvicorn
from fastapi import FastAPI

from fleetwire.console.state import ConsoleState
from fleetwire.gateway.app import create_app
from fleetwire.gateway.backend import Backend
from fleetwire.gateway.hub import Hub
from fleetwire.gateway.live_map import LiveMap
from fleetwire.gateway.relay import EVENT_NAMES, relay
from graphstore.live.replica import Replica
from graphstore.network.folder import load_network
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.errors import FleetwireError, InputError
from schemas.settings.gateway import GatewaySettings
from schemas.settings.monitoring import MonitoringSettings
from schemas.settings.roles import RoleSettings
from schemas.topics import Topic
from streams.bus.clients import connect_redis_blocking
from streams.bus.follower import follow
from streams.bus.monitoring import metrics
from streams.bus.role import Role, run_role
from streams.history.reader import HistoryReader
from streams.jobs.store import JobStore
from streams.vehicles.reader import VehicleReader

log = logging.getLogger(__name__)

MAX_HEAD_BYTES = 2**17  # the URL and the headers
_GRACE_S = 3
_STALLED_S = 120


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The role handles them."""
        yield


def run() -> None:
    """Serve until SIGINT or SIGTERM, as the environment says."""
    settings, role_settings = GatewaySettings.load(), RoleSettings.load()
    settings.check_exposure()
    if role_settings.network is None:
        raise InputError("FLEETWIRE_NETWORK: name the folder that `fleetwire network build` wrote")
    network = load_network(role_settings.network)
    with suppress(ValueError, OSError):  # each event stream is an open file
        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    if MonitoringSettings.load().metrics_port == settings.http_port:
        # The gateway's own routes answer there, so the role's separate server steps aside.
        os.environ.update(FLEETWIRE_METRICS_HOST="127.0.0.1", FLEETWIRE_METRICS_PORT="0")
    with _bind(settings.http_host, settings.http_port) as listener:
        run_role("gateway", partial(_serve, settings, role_settings.clock(), network, listener))


def _bind(host: str, port: int) -> socket.socket:
    """Take the port now, to fail early. Connections are refused until the server listens."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # connections inherit it, so a client that never reads is dropped
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _STALLED_S * 1000)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise FleetwireError(f"cannot listen on {host}:{port}: {error.strerror}") from None
    return listener


async def _serve(
    settings: GatewaySettings, clock: Clock, network: Network, listener: socket.socket, role: Role
) -> None:
    bus, hub, prefix = role.bus, Hub(), role.bus.settings.key("")
    live_map = LiveMap(Replica(network, connect_redis_blocking(bus.settings), prefix))
    vehicles = VehicleReader(bus.redis, prefix)
    app = create_app(settings)
    readers = vehicles, JobStore(bus), HistoryReader(bus.settings, bus.redis)
    app.state.backend = backend = Backend(settings, role, bus, clock, hub, live_map, *readers)
    app.state.console = console = ConsoleState(backend)
    metrics.EVENT_STREAMS.set_function(lambda: hub.streams)
    role.ready_when(lambda: live_map.ready)
    async with (
        follow(bus, list(EVENT_NAMES)) as follower,
        follow(bus, [Topic.REVOKED_TOKENS], "beginning") as revoked,
        asyncio.TaskGroup() as tasks,
    ):
        await app.state.revocations.load(revoked)
        tasks.create_task(app.state.revocations.follow(revoked))
        tasks.create_task(relay(follower, hub))
        tasks.create_task(live_map.follow())
        tasks.create_task(console.run())
        log.info("listening", extra={"host": settings.http_host, "port": settings.http_port})
        await _serve_http(app, listener, hub)


async def _serve_http(app: FastAPI, listener: socket.socket, hub: Hub) -> None:
    """When cancelled, it first lets the requests under way finish."""
    config = uvicorn.Config(
        app,
        http="h11",  # which, unlike httptools, bounds the headers
        h11_max_incomplete_event_size=MAX_HEAD_BYTES,
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,  # a URL may hold a token
        server_header=False,
        timeout_graceful_shutdown=_GRACE_S,
    )
    server = _Server(config)
    serving = asyncio.create_task(server.serve([listener]))
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = True
        hub.close()
        await serving

"""What the routes work with."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from fleetwire.gateway.hub import Hub
from fleetwire.gateway.live_map import LiveMap
from schemas.clock import Clock
from schemas.settings.gateway import GatewaySettings
from streams.bus.connection import Bus
from streams.bus.role import Role
from streams.history.reader import HistoryReader
from streams.jobs.store import JobStore
from streams.vehicles.reader import VehicleReader


@dataclass(frozen=True)
class Backend:
    """One for the process, in `app.state.backend`."""

    settings: GatewaySettings
    role: Role
    bus: Bus
    clock: Clock
    hub: Hub
    live_map: LiveMap
    vehicles: VehicleReader
    jobs: JobStore
    history: HistoryReader


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


TheBackend = Annotated[Backend, Depends(_backend)]

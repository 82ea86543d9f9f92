"""The local stack: Kafka, Redis and every role, with their data in one folder."""

import fcntl
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fleetwire.stack.ports import free_port
from fleetwire.stack.roles import Roles
from fleetwire.stack.servers import Broker, start_servers
from fleetwire.stack.supervisor import Supervisor
from schemas.errors import InputError
from schemas.settings.folders import cache_folder
from schemas.settings.gateway import GatewaySettings
from schemas.settings.history import HistorySettings, WebhookSettings
from schemas.settings.servers import ServerSettings
from streams.history.database import sqlite_url

FORMAT_VERSION = 1
ROLES = ("agents", "workers", "gateway")


@dataclass(frozen=True)
class Stack:
    """A stack that is ready. `settings` and `environment` both say how to reach it."""

    kafka: str
    redis: str
    http: str | None  # None without the gateway
    settings: ServerSettings
    environment: dict[str, str]
    roles: Roles


@contextmanager
def claim_folder(folder: Path, broker: Broker) -> Iterator[None]:
    """Refuses a folder that is in use, newer, made for the other broker, or full of other things."""
    folder.mkdir(parents=True, exist_ok=True)
    manifest = folder / "stack.json"
    if not manifest.exists() and any(not entry.name.startswith((".", "lost+")) for entry in folder.iterdir()):
        raise InputError(f"{folder} holds other files; give an empty or new data folder")
    with manifest.open("a+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another Fleetwire is using {folder}") from None
        wanted = {"format_version": FORMAT_VERSION, "broker": broker}
        try:
            found = json.loads(manifest.read_text() or "null") or wanted
            stored, used = int(found["format_version"]), found["broker"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{manifest} is damaged") from None
        if stored > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format {stored}, newer than this Fleetwire reads ({FORMAT_VERSION})"
            )
        if used != broker and any((folder / "redis").glob("*")):
            raise InputError(f"{folder} holds the data of the {used} broker; use that one, or another folder")
        if found is wanted or used != broker:
            file.truncate(0)
            print(json.dumps(wanted), file=file, flush=True)
        yield


@contextmanager
def local_stack(
    network: Path,
    folder: Path,
    broker: Broker = "apache",
    environment: Mapping[str, str] | None = None,
    notify: Callable[[str], None] = lambda text: None,
    *,
    roles: Sequence[str] = ROLES,
    brokers: int = 1,
    usual_ports: bool = True,
) -> Iterator[Stack]:
    """Enter once every role is ready. Raises KafkaUnavailable, before starting anything, if it has to.

    `environment` goes to the roles. `notify` hears of progress and restarts, also from another thread.
    """
    gateway = GatewaySettings.load()
    gateway.check_exposure()
    for group in (HistorySettings, WebhookSettings):
        group.load()  # a bad value fails here, and not later in a role's log
    # Credentials meant for the user's own servers would be refused by these.
    blanks = {name: "" for name in os.environ if name.startswith(("FLEETWIRE_KAFKA_", "FLEETWIRE_REDIS_"))}
    with claim_folder(folder, broker), Supervisor(folder / "logs", notify) as supervisor:
        notify("starting Kafka and Redis")
        addresses = start_servers(supervisor, folder, notify, broker, brokers, usual_ports)
        variables = {
            **blanks,
            "FLEETWIRE_NETWORK": str(network.resolve()),
            "FLEETWIRE_HTTP_HOST": gateway.http_host,
            "FLEETWIRE_HTTP_PORT": str(free_port(gateway.http_port if usual_ports else None)),
            "FLEETWIRE_DATABASE_URL": os.environ.get("FLEETWIRE_DATABASE_URL")
            or sqlite_url(folder / "history.sqlite"),
            **(environment or {}),
            **addresses,
        }
        children = Roles(supervisor, variables)
        try:
            _start_roles(children, roles, notify)
            kafka, redis = addresses.values()
            yield Stack(kafka, redis, children.urls.get("gateway"), _settings(variables), variables, children)
        finally:
            supervisor.stop(*children.urls)


def _start_roles(roles: Roles, names: Sequence[str], notify: Callable[[str], None]) -> None:
    """They load while the servers start. On a first run one goes ahead, so that kernels compile only once."""
    started_before = cache_folder() / f"started-{version('fleetwire')}"
    ahead = names if started_before.exists() else names[:1]
    servers = list(roles.supervisor.children)
    roles.launch(*ahead)
    roles.supervisor.wait_ready(*servers)
    notify(
        f"starting {', '.join(names)}"
        + ("" if started_before.exists() else " (the first run compiles kernels)")
    )
    roles.supervisor.wait_ready(*ahead)
    roles.start(*names[len(ahead) :])
    with suppress(OSError):
        started_before.touch()


def _settings(variables: Mapping[str, str]) -> ServerSettings:
    fields = {name: f"FLEETWIRE_{name.upper()}" for name in ServerSettings.model_fields}
    values: dict[str, Any] = {
        name: variables[variable] or ServerSettings.model_fields[name].default
        for name, variable in fields.items()
        if variable in variables
    }
    return ServerSettings(**values)

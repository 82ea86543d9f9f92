"""Agents, workers and the gateway as children."""

import sys
import urllib.request
from collections.abc import Mapping
from functools import partial
from http.client import HTTPException

from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.supervisor import Child, Supervisor

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def _is_ready(url: str) -> bool:
    try:
        with _DIRECT.open(f"{url}/readyz", timeout=2):
            return True
    except (OSError, HTTPException):
        return False


class Roles:
    """A process is named for its role, with a suffix if there are several: `agents`, `agents-2`."""

    def __init__(self, supervisor: Supervisor, environment: Mapping[str, str]) -> None:
        self.supervisor = supervisor
        self.urls: dict[str, str] = {}  # of the gateway, and of the others' metrics
        self._environment = dict(environment)

    def start(self, *names: str, **variables: object) -> None:
        """Start them together, and return when all are ready."""
        self.launch(*names, **variables)
        self.supervisor.wait_ready(*names)

    def launch(self, *names: str, **variables: object) -> None:
        for name in names:
            role = name.partition("-")[0]
            listener = "FLEETWIRE_HTTP" if role == "gateway" else "FLEETWIRE_METRICS"
            environment = {f"{listener}_HOST": HOST, f"{listener}_PORT": str(free_port())}
            environment |= self._environment | {key: str(value) for key, value in variables.items()}
            host = environment[f"{listener}_HOST"].replace("0.0.0.0", HOST)
            self.urls[name] = (
                f"http://{f'[{host}]' if ':' in host else host}:{environment[f'{listener}_PORT']}"
            )
            command = [sys.executable, "-P", "-m", "fleetwire", "run", role]
            self.supervisor.start(Child(name, command, partial(_is_ready, self.urls[name]), environment))

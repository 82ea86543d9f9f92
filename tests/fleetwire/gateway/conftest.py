import json
import os
import shutil
import time
import uuid
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from urllib.parse import quote

import httpx
import pytest

from tests.fixtures.servers import fresh_prefix

SECRET = "a-secret-for-tests-only-0123456789"
MARKUP = '<img src=x onerror="window.hacked=1">Bridge & Co'

TOWN = """
    A---B--x--C---D
        |     |
        |     |
        E-----F
"""
WAYS = {
    "AB": {"name": "West Street"},
    "BC": {"name": MARKUP, "maxheight": "3"},
    "CD": {"name": "East Street"},
    "BEFC": {"name": "Long Way"},
}


class Gateway(httpx.Client):
    """A client of a running gateway, with short ways to do what many tests do."""

    def __init__(self, url, town, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=url, headers=headers, timeout=60, trust_env=False)
        self.url, self.town = url, town

    @staticmethod
    def now():
        return datetime.now(UTC).isoformat()

    def until(self, path, condition=lambda answer: True):
        """The first answer that exists and meets the condition."""
        deadline = time.monotonic() + 60
        while not ((response := self.get(path)).is_success and condition(response.json())):
            assert time.monotonic() < deadline, response.text
            time.sleep(0.05)
        return response.json()

    def fix(self, vehicle_id, letter="A"):
        return {"vehicle_id": vehicle_id, "time": self.now(), **self.town.point(letter)}

    def start_trip(self, vehicle_id, **stop):
        """From A to D. Returns its first route."""
        trip_id = uuid.uuid4().hex
        ends = {"origin": self.town.point("A"), "stops": [self.town.point("D") | stop]}
        self.post("/v1/trips", json={"vehicle_id": vehicle_id, "trip_id": trip_id, **ends}).raise_for_status()
        path = f"/v1/vehicles/{quote(vehicle_id, safe='')}/route"
        return self.until(path, lambda route: route["trip_id"] == trip_id)

    def cancel_trip(self, route):
        trip = {"vehicle_id": route["vehicle_id"], "trip_id": route["trip_id"], "cancelled": True}
        self.post("/v1/trips", json=trip).raise_for_status()

    @contextmanager
    def closed(self, letters):
        event_id = f"works/{uuid.uuid4().hex}"
        location = {"nodes": self.town.ids(letters), "direction": "both"}
        event = {"event_id": event_id, "time": self.now(), "kind": "closure", "location": location}
        self.post("/v1/road-events", json=event).raise_for_status()
        self.until("/v1/road-events", lambda listed: event_id in str(listed))
        try:
            yield event_id
        finally:
            self.delete(f"/v1/road-events/{event_id}").raise_for_status()
            self.until("/v1/road-events", lambda listed: event_id not in str(listed))

    @contextmanager
    def events(self, path, *names, **options):
        """Yields an iterator over (id, data) of the events with these names, once the stream is open."""

        def parse(lines):
            fields = {}
            for line in lines:
                if not line and fields.get("event") in names:
                    yield fields.get("id"), json.loads(fields["data"])
                name, _, value = line.partition(": ")
                fields = fields | {name: value} if line else {}

        with self.stream("GET", path, **options) as response:
            assert response.headers["content-type"].startswith("text/event-stream")
            lines = response.iter_lines()
            assert next(lines).startswith("retry:")
            yield parse(lines)


@pytest.fixture(scope="session")
def town(ascii_map):
    return ascii_map(TOWN, WAYS, cell_m=100)


@pytest.fixture(scope="package")
def system(servers, town, tmp_path_factory):
    """Agents, workers, an open gateway and one that needs tokens. `.settings` names their servers."""
    from fleetwire.stack.roles import Roles
    from fleetwire.stack.supervisor import Supervisor

    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        settings = stack.enter_context(contextmanager(fresh_prefix)(servers, patch))
        supervisor = stack.enter_context(Supervisor(tmp_path_factory.mktemp("logs")))
        roles = Roles(supervisor, {"FLEETWIRE_NETWORK": str(town.folder)})
        roles.start("agents")  # first, so that the others find the kernels compiled
        roles.launch("gateway-tokens", FLEETWIRE_TOKEN_SECRET=SECRET, FLEETWIRE_LOG_LEVEL="debug")
        roles.start("gateway", "workers")
        supervisor.wait_ready("gateway-tokens")
        roles.settings = settings
        yield roles


@pytest.fixture
def gateway(system, town):
    with Gateway(system.urls["gateway"], town) as client:
        yield client


@pytest.fixture
def token():
    """`token("vehicle", "van-7")` signs one for the gateway that needs them."""
    from fleetwire.gateway.access.tokens import Scope, new_grant, sign

    return lambda scope, *details: sign(new_grant(Scope(scope), *details), SECRET)


@pytest.fixture
def bearer(system, town):
    """`bearer(token)` is a client of the gateway that needs tokens."""
    with ExitStack() as stack:
        yield lambda token: stack.enter_context(Gateway(system.urls["gateway-tokens"], town, token))


@pytest.fixture(scope="session")
def require():
    """`require("node")` gives a program's path. Without it the test is skipped, or fails in CI."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        if not found:
            stop = pytest.fail if os.environ.get("FLEETWIRE_TEST_REQUIRE_DATA") else pytest.skip
            stop(f"needs {names[0]} on PATH")
        return found

    return find

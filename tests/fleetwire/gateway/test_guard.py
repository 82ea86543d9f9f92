"""The checks in front of the routes, on the real app in this process, with Kafka out of reach."""

import asyncio
import json
import socket
import time
from types import SimpleNamespace

import httpx
import jwt
import pytest

from fleetwire.gateway.access import guard
from fleetwire.gateway.access.rates import RateLimiter
from fleetwire.gateway.access.tokens import Scope, new_grant, sign, verify
from fleetwire.gateway.app import create_app
from schemas.errors import InputError
from schemas.settings.gateway import GatewaySettings
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.connection import Bus

SECRET = "s" * 32
HERE = "http://127.0.0.1:8080"
ELSEWHERE = "https://elsewhere.example"
NO_FIX = "/ingest/osmand"  # past the guard it gets 400, for it names no device


@pytest.fixture
def client():
    with socket.socket() as silent:  # bound and not listening, so connections are refused
        silent.bind(("127.0.0.1", 0))
        servers = ServerSettings(kafka_servers=f"127.0.0.1:{silent.getsockname()[1]}")

        def make(**settings):
            app = create_app(GatewaySettings(**settings))
            app.state.backend = SimpleNamespace(
                bus=Bus(servers, None, dict.fromkeys(Topic, 1), dict.fromkeys(Topic, 2**23)), clock=time.time
            )
            return httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=HERE)

        yield make


async def test_nothing_is_acknowledged_that_kafka_does_not_have(client):
    response = await client().get("/ingest/osmand?id=van&lat=41&lon=-8")
    assert (response.status_code, response.json()["code"]) == (503, "Unavailable")
    assert "Retry-After" in response.headers and "127.0.0.1" not in response.text


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": ELSEWHERE},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:3000"},
        {"Referer": f"{ELSEWHERE}/page"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
        {"Sec-Fetch-Site": "same-site"},
        {
            "Host": "rebound.example:8080",
            "Origin": "http://rebound.example:8080",
            "Sec-Fetch-Site": "same-origin",
        },
        {"Host": "127.0.0.1.example"},
        {"Host": "[bad"},
    ],
)
async def test_another_sites_page_cannot_drive_an_open_gateway(client, headers):
    http = client()
    assert (await http.get(NO_FIX, headers=headers)).status_code == 403
    assert (await http.post("/v1/road-events", headers=headers, content="{}")).status_code == 403


async def test_programs_own_pages_and_allowed_origins_pass(client):
    http = client(http_allowed_origins=f"https://a.example, {ELSEWHERE}")
    own = {"Origin": HERE, "Referer": f"{HERE}/console/", "Sec-Fetch-Site": "same-origin"}
    for headers in ({}, own, {"Host": "localhost:8080"}, {"Host": "[::1]:8080"}):
        assert (await http.get(NO_FIX, headers=headers)).status_code == 400
    allowed = await http.get(NO_FIX, headers={"Origin": ELSEWHERE, "Sec-Fetch-Site": "cross-site"})
    assert (allowed.status_code, allowed.headers["Access-Control-Allow-Origin"]) == (400, ELSEWHERE)


async def test_another_site_may_link_to_the_console_but_not_frame_it(client):
    http = client()
    linked = await http.get(
        "/console/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    )
    framed = await http.get("/console/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"})
    assert (linked.status_code, linked.headers["X-Frame-Options"], framed.status_code) == (200, "DENY", 403)


async def test_the_api_page_loads_nothing_from_elsewhere(client):
    http = client()
    page = (await http.get("/docs")).text
    assert "://" not in page and "/docs/static/swagger-ui-bundle.js" in page
    assert (await http.head("/docs/static/swagger-ui-bundle.js")).status_code == 200


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "gateway.example"])
def test_any_address_but_loopback_needs_tokens(host):
    with pytest.raises(InputError, match="FLEETWIRE_TOKEN_SECRET"):
        GatewaySettings(http_host=host).check_exposure()
    GatewaySettings(http_host=host, token_secret=SECRET).check_exposure()


def test_the_gateway_refuses_to_start_exposed(cli):
    # With no network named, it could not get as far as binding even if the check were gone.
    done = cli("run", "gateway", status=2, env={"FLEETWIRE_HTTP_HOST": "192.0.2.1", "FLEETWIRE_NETWORK": ""})
    assert "needs tokens" in done.stderr


def test_tokens_from_the_command_line(cli):
    secret = cli("token", "secret").stdout.strip()
    env = {"FLEETWIRE_TOKEN_SECRET": secret}
    made = json.loads(
        cli("token", "create", "vehicle", "--vehicle", "v", "--days", 2, "--json", env=env).stdout
    )
    grant = verify(made["token"], secret)
    assert (grant.scope, grant.vehicle_id, grant.token_id) == (Scope.VEHICLE, "v", made["token_id"])
    assert grant.expires_at == pytest.approx(time.time() + 2 * 86_400, abs=600)
    assert "names a vehicle" in cli("token", "create", "vehicle", env=env, status=2).stderr
    short = cli("token", "create", "ingest", env={"FLEETWIRE_TOKEN_SECRET": "hunter2"}, status=2).stderr
    assert "FLEETWIRE_TOKEN_SECRET" in short and "hunter2" not in short


async def test_bad_tokens_are_refused_with_the_cause(client):
    revoked = new_grant(Scope.OPERATOR)
    http = client(token_secret=SECRET, revoked_tokens=f"other,{revoked.token_id}")
    claims = {"v": 1, "aud": "fleetwire", "jti": "x", "scope": "operator"}
    for token, cause in [
        ("", "send a token"),
        ("nonsense", "not valid"),
        (sign(new_grant(Scope.OPERATOR), "t" * 32), "not valid"),
        (jwt.encode(claims, None, "none"), "not valid"),
        (jwt.encode(claims | {"v": 2}, SECRET), "newer"),
        (sign(new_grant(Scope.OPERATOR, lifetime_s=-5), SECRET), "expired"),
        (sign(revoked, SECRET), "revoked"),
    ]:
        response = await http.get(NO_FIX, params={"token": token})
        assert response.status_code == 401 and cause in response.json()["message"]
    assert (await http.get(NO_FIX, params={"token": jwt.encode(claims, SECRET)})).status_code == 400


async def test_every_route_refuses_the_scopes_that_it_is_not_for(client):
    http = client(token_secret=SECRET, http_vehicle_requests_per_s=1_000)
    ingest = {"/v1/telemetry", "/ingest/osmand", "/ingest/traccar", "/ingest/gtfs-realtime"}
    ingest |= {"/v1/stop-reports"}
    osrm = {f"/{service}/v1/{{profile}}/{{coordinates}}" for service in ("route", "nearest", "match")}
    may = {  # the paths of a vehicle name another one
        Scope.INGEST: {*ingest, "post /v1/road-events", "/v1/road-events/{event_id}"},
        Scope.VEHICLE: {*ingest, *osrm, "/v1/road-reports", "/console/api/tiles/roads/0/0/0"},
        None: set(),
    }
    paths = (await http.get("/openapi.json")).json()["paths"]
    paths |= {
        f"/console/api/{name}": ["get"]
        for name in (
            "overview",
            "fleet",
            "network",
            "search",
            "plan-routes",
            "job-problem",
            "tiles/roads/0/0/0",
            "tiles/traffic/0/0/0",
        )
    }
    for scope, allowed in may.items():
        token = scope and sign(new_grant(scope, "own" if scope is Scope.VEHICLE else None), SECRET)
        for path in paths.keys() - {"/healthz", "/readyz", "/metrics", "/v1/tracking/{link}"}:
            for method in paths[path]:
                if not allowed & {path, f"{method} {path}"}:
                    response = await http.request(method, path, params={"token": token})
                    assert response.status_code == (403 if scope else 401), (scope, method, path)


def test_a_rate_allows_a_burst_then_its_pace_and_clients_do_not_share():
    now = [0.0]
    rates = RateLimiter(5, lambda: now[0])
    assert [rates.admit("a") for _ in range(11)] == [True] * 10 + [False]
    assert rates.admit("b")
    now[0] = 0.5
    assert [rates.admit("a") for _ in range(3)] == [True, True, False]


async def test_a_client_over_its_rate_is_told_to_wait_and_others_are_served(client):
    http = client(token_secret=SECRET, http_vehicle_requests_per_s=0.001)
    noisy, quiet = ({"token": sign(new_grant(Scope.VEHICLE, name), SECRET)} for name in "ab")
    answers = [await http.get(NO_FIX, params=token) for token in (noisy, noisy, quiet)]
    assert [answer.status_code for answer in answers] == [400, 429, 400]
    assert answers[1].headers["Retry-After"] == "1"


async def test_a_body_without_end_is_cut_off_at_the_limit(client):
    sent = 0

    async def endless():
        nonlocal sent
        while True:
            sent += 1
            yield b" " * 2**20

    assert (await client().post("/v1/jobs", content=endless())).status_code == 413
    assert sent == 9


async def test_bodies_under_way_share_a_budget_and_a_deadline(client, monkeypatch):
    monkeypatch.setattr(guard, "MAX_HELD_BYTES", 3 * 2**19)
    monkeypatch.setattr(guard, "BODY_TIMEOUT_S", 0.3)
    http = client()

    async def stalling():
        yield b" " * 2**20
        await asyncio.Event().wait()

    answers = await asyncio.gather(*(http.post("/v1/jobs", content=stalling()) for _ in range(2)))
    assert sorted(answer.status_code for answer in answers) == [408, 503]
    assert (await http.post("/v1/jobs", content=b" " * 2**20)).status_code == 400

"""Hosted servers: logins, ACLs, caps and denied checks, on a real broker and a real Redis."""

import base64
import json
import logging
import os
import random
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiokafka.admin import NewTopic

from fleetwire.stack.jars import KafkaUnavailable
from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.servers import redis_server
from fleetwire.stack.supervisor import Supervisor
from schemas.errors import FleetwireError, InputError
from schemas.messages.jobs import Result, ResultPart, join_parts
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.admin import open_admin
from streams.bus.clients import BusError
from streams.bus.connection import open_bus
from streams.bus.dead_letters import read_dead_letters, undeliverable
from streams.bus.follower import read_records
from streams.bus.monitoring.logs import LineFormatter
from streams.bus.monitoring.status import server_warnings
from streams.bus.records import Outgoing
from streams.jobs.outcomes import end_job
from streams.jobs.store import JobStore
from tests.streams.bus.hosted import PASSWORD, Hosted


def unsigned_token(life_s=3_600):
    parts = (
        {"alg": "none"},
        {"sub": "fleet", "iat": int(time.time()) - 7_200, "exp": int(time.time()) + life_s},
    )
    return "".join(
        base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts
    )


class TokenEndpoint(BaseHTTPRequestHandler):
    def do_POST(self):
        form = self.rfile.read(int(self.headers["Content-Length"]))
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        sound = (form, login) == (b"grant_type=client_credentials&scope=kafka", f"fleet:{PASSWORD}")
        self.server.asked += 1
        self.send_response(200 if sound else 401)
        self.end_headers()
        life_s = -3_600 if self.path == "/expired" else 3_600
        self.wfile.write(json.dumps({"access_token": unsigned_token(life_s), "expires_in": 3_600}).encode())


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    """`hosted.settings(way, **changes)` logs in by `password`, `oauth`, `token file` or `certificate`."""
    folder, redis_port = tmp_path_factory.mktemp("hosted"), free_port()
    try:
        hosted = Hosted(folder)
    except KafkaUnavailable as error:
        if os.environ.get("FLEETWIRE_TEST_REQUIRE_DATA"):
            raise
        pytest.skip(str(error))
    store = redis_server(folder / "redis", redis_port)
    store.command = [*store.command, "--user", "default", "on", f">{PASSWORD}", "~*", "+@all", "-config"]
    (folder / "token").write_text(unsigned_token() + "\n")
    hosted.tokens = HTTPServer((HOST, 0), TokenEndpoint)
    hosted.tokens.asked, hosted.url = 0, f"http://{HOST}:{hosted.tokens.server_port}"
    sasl = {"kafka_servers": hosted.sasl, "kafka_security_protocol": "SASL_SSL"}
    login, oauth = (
        {"kafka_username": "fleet", "kafka_password": PASSWORD},
        {"kafka_sasl_mechanism": "OAUTHBEARER"},
    )
    certificate = {"kafka_cert_file": hosted.certificate, "kafka_key_file": hosted.key}
    ways = {
        "password": sasl | login,
        "oauth": sasl | login | oauth | {"kafka_oauth_url": hosted.url, "kafka_oauth_scope": "kafka"},
        "token file": sasl
        | oauth
        | {"kafka_oauth_file": folder / "token", "kafka_oauth_extensions": "pool=a-1"},
        "certificate": {"kafka_servers": hosted.tls, "kafka_security_protocol": "SSL"} | certificate,
    }
    common = {"partitions": 1, "kafka_ca_file": hosted.certificate}
    common |= {"redis_url": f"redis://{HOST}:{redis_port}", "redis_password": PASSWORD}
    hosted.settings = lambda way="password", **changes: ServerSettings(**common | ways[way] | changes)
    with Supervisor(folder / "logs") as supervisor, hosted.tokens:
        threading.Thread(target=hosted.tokens.serve_forever, daemon=True).start()
        supervisor.start(hosted.child, store)
        supervisor.wait_ready("kafka")
        hosted.allow("fleet.", "CREATE", "READ", "WRITE", "DESCRIBE_CONFIGS")
        hosted.allow("ready.", "READ", "WRITE")
        yield hosted
        hosted.tokens.shutdown()


async def values(bus, topic):
    return [record.value async for record in read_records(bus, [topic])]


@pytest.mark.parametrize("way", ["password", "oauth", "token file", "certificate"])
async def test_each_way_to_log_in_works(hosted, way):
    async with open_bus(hosted.settings(way)) as bus:
        await bus.publish([Outgoing(Topic.JOBS, "k", way.encode())])
        assert (await values(bus, Topic.JOBS))[-1] == way.encode() and await bus.redis.ping()
    assert hosted.tokens.asked <= 1


@pytest.mark.parametrize(
    ("way", "change", "expected"),
    [
        ("password", {"kafka_password": "mistyped"}, "Kafka .* the login was refused"),
        ("password", {"kafka_sasl_mechanism": "SCRAM-SHA-256"}, "Kafka .* the login was refused"),
        ("password", {"kafka_ca_file": None}, "Kafka .* its certificate is not trusted"),
        ("oauth", {"kafka_password": "mistyped"}, "OAUTH_URL answered 401"),
        ("oauth", {"kafka_oauth_url": "/expired"}, "the OAuth token was refused"),
        (
            "certificate",
            {"kafka_cert_file": None, "kafka_key_file": None},
            "the client's certificate was refused",
        ),
        ("password", {"redis_password": "mistyped"}, "Redis .* refused the login"),
        ("password", {"prefix": "other"}, "may not create or see these topics: other.alerts, "),
    ],
)
async def test_a_refusal_is_no_outage_and_is_named_without_the_secret(hosted, way, change, expected):
    change = {name: hosted.url + value if name.endswith("_url") else value for name, value in change.items()}
    with pytest.raises(FleetwireError, match=expected) as caught:
        async with open_bus(settings := hosted.settings(way, **change)) as bus:
            await bus.redis.ping()
    assert not isinstance(caught.value, BusError) and PASSWORD not in str(caught.value) + repr(settings)


async def test_topics_are_made_with_the_settings_that_the_cluster_allows(hosted):
    async with open_bus(hosted.settings()) as bus:
        assert set(bus.limits.values()) == {2**21 - 2**16}
        kafka, redis = await server_warnings(bus)  # so each topic has its cleanup.policy
    assert "max.message.bytes is as low as 2097152" in kafka and "Redis: could not check" in redis


async def test_everything_fits_ready_made_topics_that_cannot_be_looked_at(hosted):
    async with open_admin(ServerSettings(kafka_servers=hosted.admin)) as admin:
        await admin.create_topics([NewTopic(f"ready.{topic}", 1, 1) for topic in Topic])
    noise = random.Random(1).randbytes(1_500_000)
    async with open_bus(hosted.settings(prefix="ready")) as bus:
        assert "could not check the settings of" in (await server_warnings(bus))[0]
        store, result = JobStore(bus), json.dumps({"cells": noise.hex()}).encode()
        await store.conclude(end_job("m", "matrix", "succeeded", result=result, max_bytes=store.max_bytes))
        [outcome], parts = await values(bus, Topic.RESULTS), await values(bus, Topic.RESULT_PARTS)
        assert join_parts(Result.decode(outcome), map(ResultPart.decode, parts)) == result

        route = json.dumps({"nodes": list(range(10**9, 10**9 + 200_000))}).encode()
        await bus.publish([Outgoing(Topic.REROUTES, "van", route)])
        with pytest.raises(InputError, match="larger than its Kafka topic allows"):
            await bus.publish([Outgoing(Topic.REROUTES, "van", noise)])
        bus.on_too_large = lambda record: undeliverable(bus, record)
        await bus.publish(Outgoing(Topic.REROUTES, "van", value) for value in (noise, b"next"))
        assert await values(bus, Topic.REROUTES) == [route, b"next"]
        [letter] = [letter async for letter in read_dead_letters(bus)]
        assert base64.b64decode(letter.value_base64) == noise and "max.message.bytes" in letter.reason


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FLEETWIRE_KAFKA_PASSWORD", PASSWORD),  # with no SASL, it would silently go unused
        ("FLEETWIRE_KAFKA_CA_FILE", __file__),
        ("FLEETWIRE_KAFKA_SERVERS", f"kafka://me:{PASSWORD}@broker:9092"),
        ("FLEETWIRE_REDIS_URL", f"redis://:{PASSWORD}/x@cache"),
        ("FLEETWIRE_KAFKA_SASL_MECHANISM", "OAUTHBEARER"),
        ("FLEETWIRE_REDIS_SENTINELS", "sentinel"),
        ("FLEETWIRE_PREFIX", "two words"),
    ],
)
def test_settings_that_cannot_work_are_refused(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match="FLEETWIRE_") as caught:
        ServerSettings.load()
    assert PASSWORD not in str(caught.value)


@pytest.mark.parametrize("as_json", [True, False])
def test_a_log_entry_is_one_line_with_no_secret_or_control_character(monkeypatch, as_json):
    monkeypatch.setenv("FLEETWIRE_KAFKA_PASSWORD", 'quo"ted')
    monkeypatch.setenv("FLEETWIRE_REDIS_URL", "redis://:p%40ss@cache")
    fields = {
        "msg": 'tried quo"ted\n\x1b[2J',
        "url": "redis://me:other@cache",
        "reply": ["bad p@ss"],
        "count": 2,
    }
    line = LineFormatter("agents", as_json).format(logging.makeLogRecord(fields | {"levelname": "INFO"}))
    assert not [text for text in ("quo", "other", "p@ss", "\n", "\x1b") if text in line]
    assert json.loads(line)["count"] == 2 if as_json else "count=2" in line

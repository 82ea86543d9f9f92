import json
import logging
import subprocess

import pytest

from fleetwire.stack.jars import KafkaUnavailable
from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.servers import apache_kafka, redis_server
from fleetwire.stack.supervisor import Supervisor
from schemas.errors import FleetwireError, InputError
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.follower import read_topics
from streams.bus.monitoring.logs import LineFormatter
from streams.bus.records import Outgoing

PASSWORD = "made-up-for-this-test"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """Settings for a Kafka with SASL over TLS, and a Redis with a password."""
    folder = tmp_path_factory.mktemp("guarded")
    key, certificate, both = folder / "key.pem", folder / "certificate.pem", folder / "both.pem"
    request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:{HOST}"
    subprocess.run(["openssl", *request.split(), "-keyout", key, "-out", certificate], check=True)
    both.write_text(key.read_text() + certificate.read_text())
    kafka_port, redis_port = free_port(), free_port()
    login = f'username="fleet" password="{PASSWORD}" user_fleet="{PASSWORD}"'
    security = {
        "listener.security.protocol.map": "PLAINTEXT:SASL_SSL,CONTROLLER:PLAINTEXT",
        "inter.broker.listener.name": "PLAINTEXT",
        "sasl.enabled.mechanisms": "PLAIN",
        "sasl.mechanism.inter.broker.protocol": "PLAIN",
        "listener.name.plaintext.plain.sasl.jaas.config": (
            f"org.apache.kafka.common.security.plain.PlainLoginModule required {login};"
        ),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": both,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
    }
    try:
        [kafka] = apache_kafka(folder / "kafka", [kafka_port], print, security)
    except KafkaUnavailable as error:
        pytest.skip(str(error))
    store = redis_server(folder / "redis", redis_port)
    store.command = [*store.command, "--requirepass", PASSWORD]
    with Supervisor(folder / "logs") as supervisor:
        supervisor.start(kafka, store)
        supervisor.wait_ready("kafka")
        yield ServerSettings(
            partitions=1,
            kafka_servers=f"{HOST}:{kafka_port}",
            kafka_security_protocol="SASL_SSL",
            kafka_username="fleet",
            kafka_password=PASSWORD,
            kafka_ca_file=certificate,
            redis_url=f"redis://{HOST}:{redis_port}",
            redis_password=PASSWORD,
        )


async def test_sasl_tls_and_passwords(guarded):
    async with open_bus(guarded) as bus:
        await bus.publish([Outgoing(Topic.JOBS, "k", b"secure")])
        assert [batch[0].records[0].value async for batch in read_topics(bus, [Topic.JOBS])] == [b"secure"]
        assert await bus.redis.ping()


@pytest.mark.parametrize(
    ("change", "server"),
    [
        ({"kafka_password": "mistyped"}, "Kafka"),
        ({"kafka_ca_file": None}, "Kafka"),
        ({"redis_password": None}, "Redis"),
    ],
)
async def test_a_wrong_setting_is_reported_without_the_secret(guarded, change, server):
    with pytest.raises(FleetwireError, match=f"cannot reach {server}") as caught:
        async with open_bus(ServerSettings(**(dict(guarded) | change))) as bus:
            await bus.redis.ping()
    assert PASSWORD not in str(caught.value) + repr(guarded)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FLEETWIRE_KAFKA_PASSWORD", PASSWORD),  # with no SASL, it would silently go unused
        ("FLEETWIRE_KAFKA_CA_FILE", __file__),
        ("FLEETWIRE_KAFKA_SERVERS", f"kafka://me:{PASSWORD}@broker:9092"),
        ("FLEETWIRE_REDIS_URL", f"redis://:{PASSWORD}/x@cache"),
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

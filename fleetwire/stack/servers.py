"""Kafka and Redis as children, on loopback."""

import base64
import os
import socket
import subprocess
import uuid
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Literal

import redis

from fleetwire.stack.jars import KafkaUnavailable, kafka_jars
from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.programs import NEEDS_LOCAL, java_program, redis_program
from fleetwire.stack.supervisor import Child, Supervisor
from schemas.errors import FleetwireError
from schemas.topics import MAX_RECORD_BYTES

Broker = Literal["apache", "lite"]

# The broker mostly copies bytes, so the quick compiler and the plain collector leave the cores to us.
_JAVA_OPTIONS = (
    "-Xms256m",
    "-Xmx1g",
    "-Xmn64m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
)

_KAFKA_PROPERTIES = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "auto.create.topics.enable": "false",
    "message.max.bytes": MAX_RECORD_BYTES,
    "offsets.topic.num.partitions": 2,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1_000,
    "group.consumer.assignors": "range",
    "num.network.threads": 2,
    "num.io.threads": 4,
    "socket.send.buffer.bytes": -1,
    "socket.receive.buffer.bytes": -1,
    "log.index.size.max.bytes": 2**21,
    "log.cleaner.dedupe.buffer.size": 2**25,
    # A killed broker may register again only when its session has run out.
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 4_000,
}


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def apache_kafka(
    folder: Path, ports: list[int], notify: Callable[[str], None], extra: Mapping[str, object] | None = None
) -> list[Child]:
    """A KRaft cluster with a broker on each port. The first start formats `folder`."""
    try:
        program = java_program(notify)
    except FleetwireError as error:
        raise KafkaUnavailable(str(error)) from None
    java = [program, *_JAVA_OPTIONS, "-cp", os.pathsep.join(map(str, kafka_jars(notify)))]
    controllers = [free_port() for _ in ports]
    voters = ",".join(f"{node}@{HOST}:{port}" for node, port in enumerate(controllers, 1))
    cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=").replace("-", "_")
    folder.mkdir(parents=True, exist_ok=True)
    children = []
    for node, (port, controller) in enumerate(zip(ports, controllers, strict=True), 1):
        data, config = folder.resolve() / f"node-{node}", folder.resolve() / f"node-{node}.properties"
        properties = {
            **_KAFKA_PROPERTIES,
            "node.id": node,
            "log.dirs": data,
            "listeners": f"PLAINTEXT://{HOST}:{port},CONTROLLER://{HOST}:{controller}",
            "controller.quorum.voters": voters,
            "offsets.topic.replication.factor": len(ports),
            "transaction.state.log.replication.factor": len(ports),
            "transaction.state.log.min.isr": 1,
            **(extra or {}),
        }
        config.write_text("".join(f"{name}={_escape(str(value))}\n" for name, value in properties.items()))
        if not (data / "meta.properties").exists():
            command = [*java, "kafka.tools.StorageTool", "format", "-t", cluster, "-c", str(config)]
            if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
                raise KafkaUnavailable(f"cannot format {data}: {(done.stderr or done.stdout)[-500:]}")
        name = "kafka" if node == 1 else f"kafka-{node}"
        children.append(Child(name, [*java, "kafka.Kafka", str(config)], partial(_listens, port)))
    return children


def _escape(value: str) -> str:
    """Java reads properties as Latin-1, with UTF-16 escapes for the rest."""
    units = memoryview(value.encode("utf-16")[2:]).cast("H")
    return "".join(
        chr(unit) if 32 <= unit < 127 and unit != ord("\\") else f"\\u{unit:04x}" for unit in units
    )


def lite_kafka(folder: Path, port: int) -> Child:
    try:
        import noida_db
    except ImportError:
        raise FleetwireError(f"the lite broker needs noida-db: {NEEDS_LOCAL}") from None
    program = Path(noida_db.__file__).with_name("noida-db")
    if not os.access(program, os.X_OK):
        program.chmod(0o755)
    options = ["--only", "kafka", "--host", HOST, "--kafka-port", str(port), "--data-dir", str(folder)]
    return Child("kafka", [str(program), "start", *options], partial(_listens, port))


def redis_server(folder: Path, port: int) -> Child:
    """Every write is on disk before it is answered: a revision that was published must not be forgotten."""
    folder.mkdir(parents=True, exist_ok=True)
    config = {
        "bind": HOST,
        "port": str(port),
        "dir": str(folder.resolve()),
        "save": "",
        "appendonly": "yes",
        "appendfsync": "always",
        # Rewriting the file takes a core and delays every sync, so do it seldom and quickly.
        "auto-aof-rewrite-min-size": "512mb",
        "rdbcompression": "no",
        "maxmemory-policy": "noeviction",
    }

    def answers() -> bool:
        try:
            with redis.Redis.from_url(f"redis://{HOST}:{port}", socket_timeout=1) as client:
                return bool(client.ping())
        except redis.RedisError:
            return False

    options = [word for name, value in config.items() for word in (f"--{name}", value)]
    return Child("redis", [redis_program(), *options], answers)


def start_servers(
    supervisor: Supervisor,
    folder: Path,
    notify: Callable[[str], None],
    broker: Broker = "apache",
    brokers: int = 1,
    usual_ports: bool = False,
) -> dict[str, str]:
    """Start Kafka and Redis without waiting for them, and return the variables that name them."""
    ports = [free_port(9092 if usual_ports and node == 0 else None) for node in range(brokers)]
    redis_port = free_port(6379 if usual_ports else None)
    redis_program(notify)  # before anything starts, since it may have to be installed
    if broker == "apache":
        supervisor.start(*apache_kafka(folder / "kafka", ports, notify))
    else:
        supervisor.start(lite_kafka(folder / "lite", ports[0]))
    supervisor.start(redis_server(folder / "redis", redis_port))
    return {
        "FLEETWIRE_KAFKA_SERVERS": ",".join(f"{HOST}:{port}" for port in ports),
        "FLEETWIRE_REDIS_URL": f"redis://{HOST}:{redis_port}",
    }

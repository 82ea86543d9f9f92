"""`fleetwire up` as a user runs it, and the operator's commands against it."""

import asyncio
import json
import os
import signal
import subprocess
import sys
import urllib.request
from contextlib import contextmanager

import psutil
import pytest

from fleetwire.stack.ports import free_port
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.records import Outgoing


@contextmanager
def up(network, folder, broker, stop=signal.SIGTERM):
    command = [
        sys.executable,
        "-P",
        "-m",
        "fleetwire",
        "up",
        "--network",
        network,
        "--broker",
        broker,
        "--json",
    ]
    environment = os.environ | {"FLEETWIRE_HTTP_PORT": str(free_port()), "FLEETWIRE_PARTITIONS": "2"}
    with psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as process:
        try:
            ready = json.loads(process.stdout.readline())
            yield ready, {"FLEETWIRE_KAFKA_SERVERS": ready["kafka"], "FLEETWIRE_REDIS_URL": ready["redis"]}
        finally:
            family = process.children(recursive=True)
            process.send_signal(stop)
        assert process.wait() == 0
    _, alive = psutil.wait_procs(family, timeout=5)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []


async def send_junk(ready):
    async with open_bus(ServerSettings(kafka_servers=ready["kafka"])) as bus:
        await bus.publish([Outgoing(Topic.TRIPS, "van", b"\x1b[2Jjunk")])


def objects(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_stack_serves_an_operator_and_keeps_its_data(cli, ascii_map, tmp_path):
    street = ascii_map("A--B--C", ["AB", "BC"])
    problem = tmp_path / "route.json"
    problem.write_text(json.dumps({"origin": street.point("A"), "stops": [street.point("C")]}))
    (tmp_path / "schemas.py").write_text("raise SystemExit('shadowed')")

    with up(street.folder, tmp_path, "lite", signal.SIGINT) as (ready, env):
        [outcome] = objects(cli("submit", problem, "--kind", "route", "--id", "one", "--json", env=env))
        assert outcome["result"]["distance_m"] == pytest.approx(300, abs=1)
        assert "no job" in cli("cancel", "two", env=env, status=2).stderr

        asyncio.run(send_junk(ready))
        [letter] = objects(cli("tail", "dead-letters", "--from-start", "--count", 1, "--json", env=env))
        name = f"fleet.trips:{letter['partition']}:0"
        listed = cli("dead-letters", "list", env=env).stdout
        assert name in listed and "\\x1b[2Jjunk" in listed
        assert objects(cli("dead-letters", "replay", name, "--json", env=env)) == [{"id": name}]
        again = objects(cli("tail", "dead-letters", "--from-start", "--count", 2, "--json", env=env))[1]
        assert (again["offset"], again["value_base64"]) == (1, letter["value_base64"])

        [status] = objects(cli("status", "--json", env=env))
        assert [process["role"] for process in status["processes"]] == ["agents", "gateway", "workers"]
        assert (status["jobs"], status["dead_letters"]) == ({"succeeded": 1}, 2)
        with urllib.request.urlopen(ready["metrics"]["workers"]) as metrics:
            assert b'fleetwire_jobs_total{kind="route",status="succeeded"} 1.0' in metrics.read()

    with up(street.folder, tmp_path, "lite") as (ready, env):
        assert objects(cli("tail", "results", "--no-follow", "--json", env=env))[0] == outcome
        assert objects(cli("cancel", "one", "--json", env=env)) == [outcome]


def test_bad_input_is_refused_before_any_server_is_needed(cli, tmp_path):
    env = {"FLEETWIRE_KAFKA_SERVERS": f"127.0.0.1:{free_port()}"}
    (tmp_path / "job.json").write_text('{"kind": "restock", "problem": {"nodes": []}}')
    assert "problem: nodes" in cli("submit", tmp_path / "job.json", env=env, status=2).stderr
    assert "no topic 'routes'" in cli("tail", "routes", env=env, status=2).stderr
    assert "cannot reach Kafka" in cli("tail", "trips", env=env, status=1).stderr
    cli("up", "--network", tmp_path / "nowhere", "--data-dir", tmp_path / "data", status=2)
    assert not (tmp_path / "data").exists()

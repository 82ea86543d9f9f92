import hashlib
import socket
import subprocess
import sys

import psutil
import pytest

from fleetwire.stack import jars
from fleetwire.stack.local import claim_folder
from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.supervisor import Child, Supervisor
from schemas.errors import FleetwireError, InputError

SUPERVISES = """
import sys, time
from pathlib import Path
from fleetwire.stack.supervisor import Child, Supervisor
with Supervisor(Path(sys.argv[1])) as supervisor:
    supervisor.start(Child("stubborn", ["sh", "-c", "trap '' TERM; sleep 600 & wait"], lambda: True))
    time.sleep(600)
"""


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


async def test_a_dead_child_is_restarted_and_stopped_at_the_end(tmp_path, eventually):
    notes = []
    child = Child("sleeper", ["sleep", "600"], lambda: True)
    with Supervisor(tmp_path, notes.append) as supervisor:
        supervisor.start(child)
        supervisor.wait_ready("sleeper")
        first = child.process
        first.kill()
        await eventually(lambda: child.process is not first)
    assert notes == ["sleeper exited with status -9; restarting it"]
    assert child.process.returncode == -15


def test_a_child_that_cannot_start_is_reported_with_its_log(tmp_path):
    with Supervisor(tmp_path) as supervisor:
        supervisor.start(Child("broken", ["sh", "-c", "echo no such map; exit 2"], lambda: False))
        with pytest.raises(FleetwireError, match=r"(?s)broken exited with status 2.*no such map"):
            supervisor.wait_ready("broken")


async def test_nothing_outlives_a_supervisor_that_is_killed(tmp_path, eventually):
    parent = psutil.Popen([sys.executable, "-c", SUPERVISES, tmp_path], stdin=subprocess.DEVNULL)
    family = await eventually(lambda: len(found := parent.children(recursive=True)) == 3 and found)
    parent.kill()
    parent.wait()
    await eventually(lambda: not any(map(alive, family)))


def test_a_busy_port_gives_way_to_another():
    usual = free_port()
    assert free_port(usual) == usual
    with socket.create_server((HOST, usual)):
        assert free_port(usual) != usual


def test_a_data_folder_is_refused_when_shared_foreign_or_for_the_other_broker(tmp_path):
    def refused(folder, broker, why):
        with pytest.raises(InputError, match=why), claim_folder(folder, broker):
            pass

    with claim_folder(tmp_path / "data", "apache"):
        refused(tmp_path / "data", "apache", "another Fleetwire")
    with claim_folder(tmp_path / "data", "lite"):  # nothing was stored yet
        (tmp_path / "data/redis/appendonlydir").mkdir(parents=True)
    refused(tmp_path / "data", "apache", "data of the lite broker")
    refused(tmp_path, "apache", "other files")


def test_a_jar_is_used_only_with_its_pinned_checksum(tmp_path, monkeypatch):
    (tmp_path / "pins").write_text(f"group:broker:1.0 {hashlib.sha256(b'sound').hexdigest()}\n")
    served = tmp_path / "served.jar"
    monkeypatch.setenv("FLEETWIRE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jars, "PINS", tmp_path / "pins")
    monkeypatch.setattr(jars, "_download", lambda scratch, name: served)
    served.write_bytes(b"altered")
    with pytest.raises(jars.KafkaUnavailable, match="pinned checksum"):
        jars.kafka_jars(print)
    served.write_bytes(b"sound")
    [jar] = jars.kafka_jars(print)
    jar.write_bytes(b"cut sh")
    assert jars.kafka_jars(print)[0].read_bytes() == b"sound"

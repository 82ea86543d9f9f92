import subprocess
import sys

import pytest

from fleetwire.stack import programs
from fleetwire.stack.ports import free_port
from fleetwire.stack.servers import redis_server
from fleetwire.stack.supervisor import Supervisor
from schemas.errors import FleetwireError


@pytest.fixture
def bare_machine(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("FLEETWIRE_CACHE_DIR", str(tmp_path / "cache"))


def test_without_redis_on_path_it_is_installed_once_and_runs(bare_machine, tmp_path):
    said = []
    assert programs.redis_program(said.append) == programs.redis_program(said.append)
    assert len(said) == 1
    with Supervisor(tmp_path / "logs") as supervisor:
        supervisor.start(redis_server(tmp_path / "redis", free_port()))
        supervisor.wait_ready("redis")
    assert "Valkey version=9" in (tmp_path / "logs" / "redis.log").read_text()


def test_a_failed_installation_says_what_to_do(bare_machine, monkeypatch):
    monkeypatch.setattr(programs, "OPENJDK", "openjdk==not a version")
    with pytest.raises(FleetwireError, match="put Java 17 or later on PATH"):
        programs.java_program()


def test_two_stacks_never_choose_the_same_port():
    chosen = free_port()  # and nothing listens there yet
    script = f"from fleetwire.stack.ports import free_port; print(free_port({chosen}))"
    assert int(subprocess.check_output([sys.executable, "-c", script])) != chosen
    assert free_port(chosen) == chosen

"""What version 1 wrote for jobs, dead letters and `fleetwire up`. The samples must never be edited."""

import base64
import json
import shutil
from pathlib import Path

import pytest

from fleetwire.stack.local import claim_folder
from schemas.errors import FleetwireError, InputError
from schemas.messages.dead_letters import DeadLetter
from schemas.messages.jobs import Job, Result, ResultPart, join_parts
from streams.bus.jobs.queue import JobQueue
from streams.bus.jobs.recovery import ensure_complete
from streams.bus.jobs.store import JobStore

SAMPLES = Path(__file__).with_name("jobs-1")
MODELS = {"jobs": Job, "results": Result, "result-parts": ResultPart, "dead-letters": DeadLetter}


def lines(name):
    return (SAMPLES / f"{name}.jsonl").read_bytes().splitlines()


@pytest.mark.parametrize("topic", MODELS)
def test_messages_keep_every_field_and_a_newer_one_is_refused(topic):
    for line in lines(topic):
        assert json.loads(line).items() <= json.loads(MODELS[topic].decode(line).encode()).items()
        with pytest.raises(InputError, match="newer"):
            MODELS[topic].decode(json.dumps(json.loads(line) | {"schema_version": 999}).encode())


def test_packed_bytes_are_read():
    parts = map(ResultPart.decode, lines("result-parts"))
    assert join_parts(Result.decode(lines("results")[1]), parts) == b'{"cost":99.5}'
    assert base64.b64decode(DeadLetter.decode(lines("dead-letters")[0]).value_base64) == b"\xffnot json"


async def test_jobs_in_redis_are_read_and_resumed(bus):
    for line in lines("redis"):
        command = json.loads(line.decode().replace('"fleet:', f'"{bus.settings.key("")}'))
        if ":queue:" in command[1]:  # due, whatever this machine's date
            command[2::2] = range(len(command[2::2]))
        await bus.redis.execute_command(*command)
    store = JobStore(bus)
    states = {state.job_id: state for state in await store.recent(10)}
    assert (states["done"].status, states["running"].progress.fraction) == ("succeeded", 0.5)
    assert await store.outcome("done") == lines("results")[0]
    assert json.loads(await store.outcome("large"))["result"] == {"cost": 99.5}
    claims = [await JobQueue(store, "long").claim() for _ in range(2)]
    assert {Job.decode(claim.request).job_id: claim.attempt for claim in claims} == {
        "waiting": 1,
        "running": 2,
    }

    await bus.redis.set(bus.settings.key("jobs:layout"), 999)
    with pytest.raises(FleetwireError, match="newer"):
        await ensure_complete(store)


def test_a_data_folder_is_taken_up_and_a_newer_one_refused(tmp_path):
    manifest = Path(shutil.copy(SAMPLES / "stack.json", tmp_path))
    with claim_folder(tmp_path, "apache"):
        assert json.loads(manifest.read_text())["broker"] == "apache"
    manifest.write_text('{"format_version": 999, "broker": "apache"}')
    with pytest.raises(InputError, match="newer"), claim_folder(tmp_path, "apache"):
        pass

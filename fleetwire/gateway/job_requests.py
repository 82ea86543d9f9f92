"""What a job was asked to do. Redis forgets that when the job ends, so it is read back from Kafka."""

import asyncio

from schemas.errors import InputError
from schemas.messages.jobs import Job, JobState
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.follower import follow

_SLACK_S = 1


async def read_job(bus: Bus, state: JobState) -> Job | None:
    """None once Kafka has dropped it, and for a job that the planner made for itself."""
    submitted = state.submitted_at.timestamp()  # the time of its record
    async with follow(bus, [Topic.JOBS], since=submitted - _SLACK_S) as follower:
        async for batch in follower.backlog():
            for record in (record for each in batch for record in each.records):
                if record.timestamp / 1000 > submitted + _SLACK_S:
                    return None
                job = await asyncio.to_thread(_decode, record.value or b"")
                if job and job.job_id == state.job_id and job.problem is not None:
                    return job
    return None


def _decode(value: bytes) -> Job | None:
    try:
        return Job.decode(value)
    except InputError:
        return None

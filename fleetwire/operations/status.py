"""`fleetwire status`."""

from collections import Counter

from fleetwire.cli.terminal import plain, print_json, print_table
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.monitoring.status import consumer_lags, offset_ranges, processes, server_warnings
from streams.jobs.store import JobStore

_RECENT_JOBS = 1_000


async def print_status(as_json: bool) -> bool:
    """Returns whether agents and workers are ready."""
    async with open_bus() as bus:
        running = await processes(bus)
        lags = await consumer_lags(bus)
        jobs = Counter(job.status for job in await JobStore(bus).recent(_RECENT_JOBS))
        warnings = await server_warnings(bus)
        refused = bus.settings.topic(Topic.DEAD_LETTERS)
        letters = sum(
            len(held) for place, held in (await offset_ranges(bus)).items() if place.topic == refused
        )
    missing = sorted({"agents", "workers"} - {process.role for process in running if process.ready})
    warnings += [f"no process is ready for the role {role}" for role in missing]
    servers = {"kafka": bus.settings.kafka_servers, "redis": bus.settings.redis_address}
    if as_json:
        details = {"processes": running, "lag": lags, "jobs": jobs, "dead_letters": letters}
        print_json({"ready": not missing} | servers | details | {"warnings": warnings})
        return not missing
    print(f"Kafka {servers['kafka']}, Redis {servers['redis']}, prefix {bus.settings.prefix}")
    print_table(
        ("role", "host", "pid", "ready", "up (s)", "metrics"),
        ((p.role, p.host, p.pid, "yes" if p.ready else "no", round(p.uptime_s), p.metrics) for p in running),
    )
    print_table(("group", "topic", "lag"), ((lag.group, lag.topic, lag.records) for lag in lags))
    print("Recent jobs:", ", ".join(f"{count} {status}" for status, count in jobs.items()) or "none")
    print("Dead letters:", letters)
    for warning in warnings:
        print(plain(f"Warning: {warning}"))
    return not missing

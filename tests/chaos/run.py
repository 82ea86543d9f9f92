"""One seed: a stack of its own with two agents, a load, faults one after another, and the verdict."""

import asyncio
import math
import os
import random
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import sqlalchemy as sa
from pydantic import SecretStr

from fleetwire.stack.local import local_stack
from schemas.clock import ScaledClock
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.follower import read_topics
from tests.chaos.checker import History, violations
from tests.chaos.faults import FAULTS, Faults
from tests.chaos.load import WATCHED, Load, build_grid
from tests.fixtures.failover import HOST, Proxy
from tests.fixtures.history import WEBHOOK_SECRET, Postgres, Receiver

SESSION_TIMEOUT_S = float(os.environ.get("FLEETWIRE_SESSION_TIMEOUT_S", 3))  # raise it on a busy machine
_CLOCK_RATE = 10
_FAULTS_A_SEED = 3
_HERE = Path(__file__).parent
_ORDERS = sa.text(
    "select o.order_id, o.status, count(e.event_id) from orders o left join events e "
    "on e.order_id = o.order_id and e.kind = 'delivered' group by o.order_id, o.status"
)


@dataclass
class Verdict:
    history: History | None = None
    violations: list[str] = field(default_factory=list)
    recoveries: list[tuple[str, float, float]] = field(default_factory=list)  # seconds to routes, and to jobs


def faults_for(seed):
    """Seeds 1 to 16 take each fault three times. So do 17 to 32, in other company, and so on."""
    deal, turn = divmod(seed - 1, len(FAULTS))
    order = random.Random(deal).sample(FAULTS, len(FAULTS))
    faults = [order[(turn * _FAULTS_A_SEED + step) % len(order)] for step in range(_FAULTS_A_SEED)]
    random.Random(seed).shuffle(faults)
    return faults


class Outside(ExitStack):
    """What the stack talks to: a database, a webhook receiver and, for a failover, a proxy before Redis."""

    def __init__(self, folder, faults):
        super().__init__()
        self.folder, self.proxy = folder, None
        self.receiver = self.enter_context(Receiver())
        self.postgres = self.enter_context(Postgres()) if "kill_database" in faults else None
        self.database_url = self.postgres.url if self.postgres else f"sqlite:///{folder}/history.sqlite"

    def look(self, history):
        """Fill in what the database and the receiver have."""
        history.webhooks = list(self.receiver.received)
        engine = sa.create_engine(self.database_url.replace("postgresql:", "postgresql+psycopg:"))
        with suppress(sa.exc.DBAPIError), engine.connect() as connection:
            history.rows = {order: (status, count) for order, status, count in connection.execute(_ORDERS)}
        engine.dispose()
        return history


def run_seed(seed, faults, folder, vehicles=200, patience_s=180, replans=True):
    network, now = build_grid(folder / "network"), time.time()
    with Outside(folder, faults) as outside:
        settings = {
            "PARTITIONS": 4,
            "SESSION_TIMEOUT_S": SESSION_TIMEOUT_S,
            "CLOCK_RATE": _CLOCK_RATE,
            "CLOCK_ANCHOR": now,
            "CLOCK_START": now,
            "DATABASE_URL": outside.database_url,
            "WEBHOOK_URLS": outside.receiver.url,
            "WEBHOOK_SECRET": WEBHOOK_SECRET,
        }
        environment = {f"FLEETWIRE_{name}": str(value) for name, value in settings.items()}
        if "poison_record" in faults:
            environment["PYTHONPATH"] = os.pathsep.join(map(str, (_HERE / "poison", _HERE.parents[1])))
        options = {"roles": [], "brokers": 3 if "lose_broker" in faults else 1, "usual_ports": False}
        with local_stack(folder / "network", folder / "data", environment=environment, **options) as stack:
            if "fail_over_redis" in faults:
                stack = _behind_a_proxy(stack, outside)
            stack.roles.start("agents", "agents-2", "workers")
            new_load = partial(Load, network=network, clock=ScaledClock(_CLOCK_RATE, now, now), seed=seed)
            new_load = partial(new_load, vehicles=vehicles, replans=replans)
            return asyncio.run(_run(stack, outside, new_load, random.Random(seed), faults, patience_s))


def _behind_a_proxy(stack, outside):
    outside.proxy = outside.enter_context(Proxy(urlsplit(stack.redis).port))
    stack.roles._environment["FLEETWIRE_REDIS_URL"] = url = f"redis://{HOST}:{outside.proxy.port}"
    return replace(stack, settings=stack.settings.model_copy(update={"redis_url": SecretStr(url)}))


async def _run(stack, outside, new_load, chance, faults, patience_s):
    verdict = Verdict()
    async with open_bus(stack.settings) as bus, asyncio.TaskGroup() as group:
        load = new_load(bus)
        loading = group.create_task(load.run())
        try:
            await _recovery(load, bus, time.monotonic(), 900)  # the first jobs may compile their solvers
            for name in faults:
                await asyncio.sleep(chance.uniform(0.5, 1.5))
                await _inject(name, Faults(stack, bus, chance, load, outside), load, bus, verdict, patience_s)
                supervisor = stack.roles.supervisor
                await asyncio.to_thread(supervisor.wait_ready, *supervisor.children, timeout_s=patience_s)
            await asyncio.sleep(1)
            await asyncio.wait_for(load.finish(), patience_s)
        except TimeoutError as error:
            verdict.violations.append(f"no_recovery: {error}")
        await _settle(lambda: outside.look(load.history))
        loading.cancel()
        verdict.history = outside.look(await _read_again(bus, load.history))
    verdict.violations += violations(verdict.history)
    return verdict


async def _settle(history):
    """Give the last input time to take effect, for as long as what is missing keeps shrinking."""
    fewest, deadline = math.inf, math.inf
    while (count := len(violations(history()))) and time.monotonic() < deadline:
        if count < fewest:
            fewest, deadline = count, time.monotonic() + 70  # a webhook may rest for a minute
        await asyncio.sleep(1)


async def _inject(name, faults, load, bus, verdict, patience_s):
    await getattr(faults, name)()
    try:
        verdict.recoveries.append((name, *await _recovery(load, bus, time.monotonic(), patience_s)))
    finally:
        if faults.mend:
            await asyncio.to_thread(faults.mend)
    if faults.mend:
        await _recovery(load, bus, time.monotonic(), patience_s)


async def _recovery(load, bus, since, patience_s):
    """Seconds until a closure and a trip in every partition have taken effect, and a job in each pool."""
    couriers = {load.courier(partition) for partition in range(bus.partitions[Topic.TRIPS])}
    event, jobs = load.road_event(), {load.route_job(), load.restock_job()}
    routes_s = jobs_s = None
    while routes_s is None or jobs_s is None:
        await asyncio.sleep(0.05)
        elapsed_s = time.monotonic() - since
        if routes_s is None and couriers <= load.routed and event in load.applied:
            routes_s = elapsed_s
        if jobs_s is None and jobs <= load.ended:
            jobs_s = elapsed_s
        if elapsed_s > patience_s:
            missing = (couriers - load.routed) | ({event} - load.applied) | (jobs - load.ended)
            raise TimeoutError(f"nothing came of {sorted(missing)}")
    return routes_s, jobs_s


async def _read_again(bus, seen):
    """What the topics hold after all the faults, which is what counts."""
    history = History(seen.sent, seen.faulty)
    async for batch in read_topics(bus, WATCHED):
        for topic, _, records in batch:
            history.topics[topic] += [record.value for record in records if record.value]
    return history

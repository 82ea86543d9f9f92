"""Keeps what the console shows up to date, for as long as someone looks at it."""

import asyncio
import math
import time
from contextlib import suppress
from functools import cached_property
from typing import Annotated

from fastapi import Depends, Request

from fleetwire.console.activity import LISTED, Activity, Json
from fleetwire.console.roads import Conditions, survey
from fleetwire.console.search import Finder
from fleetwire.console.tiles import RoadTiles
from fleetwire.gateway.backend import Backend
from schemas.base import to_time
from schemas.messages.jobs import JobState
from streams.bus.follower import follow
from streams.bus.monitoring.status import Lag, consumer_lags
from streams.bus.retrying import keep_trying
from streams.plans.reader import read_plans

IDLE_S = 300
HISTORY_RECORDS = 1_000  # of each partition, read when a console opens

_LAG_EVERY_S = 5
_SURVEY_EVERY_S = 3
_PLANS_EVERY_S = 2
_A_TURN = 50  # records or vehicles handled before the event loop gets a turn


class ConsoleState:
    """One for the process, in `app.state.console`. With no console open it does nothing."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.activity = Activity()
        self.finder = Finder(backend)
        self._lags: list[Lag] | None = None
        self._plans: dict[str, Json] = {}
        self._plans_read_at = -math.inf
        self._watched = asyncio.Event()
        self._conditions: Conditions | None = None
        self._surveyed = (0.0, backend.live_map.events)  # when, and under which events

    @cached_property
    def tiles(self) -> RoadTiles:
        """Takes a moment the first time, so use it from a thread."""
        return RoadTiles(self.backend.live_map.network)

    async def conditions(self) -> Conditions:
        live_map, (surveyed_at, events) = self.backend.live_map, self._surveyed
        if (
            not self._conditions
            or events is not live_map.events
            or time.monotonic() > surveyed_at + _SURVEY_EVERY_S
        ):
            self._surveyed = (time.monotonic(), live_map.events)
            self._conditions = await live_map.ask(lambda weights: survey(weights, self.backend.clock()))
        return self._conditions

    async def overview(self) -> Json:
        """All that the page's figures and lists need."""
        self._watched.set()
        conditions, jobs = await self.conditions(), await self._jobs()
        activity = self.activity
        late = [stop for stops in activity.late.values() for stop in stops]
        late.sort(key=lambda stop: (stop["status"] != "blocked", -stop["late_s"]))
        return {
            "time": to_time(self.backend.clock()),
            "traffic_stamp": conditions.traffic_stamp,
            "incidents_stamp": conditions.incidents_stamp,
            "lag": None if self._lags is None else sum(lag.records for lag in self._lags),
            "rerouting": activity.reroute_figures(time.time()),
            "reroutes": [change.summary for change in reversed(activity.changes)],
            "late_count": len(late),
            "late": late[:LISTED],
            "jobs": [job.model_dump() for job in jobs],
            "plans": await self.plans(),
            "dead_letters": list(reversed(activity.dead_letters.values())),
        }

    async def _jobs(self) -> list[JobState]:
        """Those under way, however old, and then the newest."""
        store = self.backend.jobs
        jobs = {
            job.job_id: job for job in [*await store.unfinished(LISTED), *await store.recent(LISTED // 2)]
        }
        return sorted(jobs.values(), key=lambda job: (job.status != "running", -job.submitted_at.timestamp()))

    async def plans(self) -> list[Json]:
        """Those under way and then those seen to end, each with its last change if that was seen."""
        if time.monotonic() > self._plans_read_at + _PLANS_EVERY_S:
            self._plans_read_at = time.monotonic()
            self._plans = {plan.plan_id: plan.model_dump() for plan in await read_plans(self.backend.bus)}
        updates = self.activity.plans
        ends = (update for update in reversed(updates.values()) if update["kind"] in ("finished", "closed"))
        plans = self._plans | {update["plan_id"]: update | {"ended": True} for update in ends}
        return [plan | {"update": updates.get(plan_id)} for plan_id, plan in plans.items()][:LISTED]

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            await self._watched.wait()
            work = (self._follow_topics, self._follow_lag)
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(keep_trying("feeding the console", each)) for each in work]
                while self._watched.is_set():
                    self._watched.clear()
                    await asyncio.sleep(IDLE_S)
                for task in tasks:
                    task.cancel()

    async def _follow_topics(self) -> None:
        async with follow(self.backend.bus, Activity.TOPICS, last=HISTORY_RECORDS) as follower:
            self.activity = activity = Activity()
            while True:
                for topic, _, records in await follower.poll():
                    for index, record in enumerate(records):
                        with suppress(ValueError, LookupError, TypeError):  # those show as dead letters
                            activity.take(topic, record)
                        if index % _A_TURN == 0:
                            await asyncio.sleep(0)
                while activity.to_check:
                    ids = [activity.to_check.pop() for _ in range(min(_A_TURN, len(activity.to_check)))]
                    for vehicle_id, view in zip(ids, await self.backend.vehicles.vehicles(ids), strict=True):
                        activity.note_lateness(vehicle_id, view)
                await asyncio.sleep(0.1)  # fewer and larger batches

    async def _follow_lag(self) -> None:
        try:
            while True:
                self._lags = await consumer_lags(self.backend.bus)
                await asyncio.sleep(_LAG_EVERY_S)
        finally:
            self._lags = None


async def _console(request: Request) -> ConsoleState:
    console: ConsoleState = request.app.state.console
    return console


TheConsole = Annotated[ConsoleState, Depends(_console)]

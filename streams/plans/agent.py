"""The agent of plans: it loads a plan, lets it decide, stores it with its messages, and publishes."""

import asyncio
import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.etas import Etas
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.messages.stops import StopEvent
from schemas.messages.trips import Trip
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.dead_letters import dead_letter
from streams.bus.records import Batch, Record
from streams.jobs.scripts import REPLAN_PREFIX
from streams.jobs.store import JobStore
from streams.plans.jobs import plan_of_job
from streams.plans.live_plan import LivePlan, PlanInput
from streams.plans.state import PlanState
from streams.plans.store import PlanStore, Stored
from streams.vehicles.reader import VehicleReader, VehicleView

log = logging.getLogger(__name__)

_PUBLISH_AGAIN_S = 5.0  # an outbox that is still stored after this long has lost its process


class Input(NamedTuple):
    """A message for a plan, and the record that it came in."""

    record: Record
    message: PlanInput


class _Decision(NamedTuple):
    stored: Stored
    wake_at: float | None
    refused: list[tuple[Record, str]]


class PlanAgent:
    """Feeds plans their commands, ETAs, stop events and results, and wakes them. `zone` is the map's."""

    def __init__(self, bus: Bus, clock: Clock, zone: dt.tzinfo) -> None:
        self._bus, self._clock, self._zone = bus, clock, zone
        self.store, self._vehicles = PlanStore(bus), VehicleReader(bus.redis, bus.settings.key(""))

    async def handle(self, batch: Batch) -> None:
        epoch = await self.store.ensure_complete()
        inputs: dict[str, list[Input]] = defaultdict(list)
        for topic, _, records in batch:
            for record in records:
                try:
                    plan_id, message = await self._read(topic, record)
                except InputError as error:
                    await self._bus.publish(dead_letter(record, str(error)))
                else:
                    if plan_id and message:
                        inputs[plan_id].append(Input(record, message))
        for plan_id, own in inputs.items():
            await self.advance(epoch, plan_id, own)

    async def _read(self, topic: Topic, record: Record) -> tuple[str | None, PlanInput | None]:
        """Most ETAs and results concern no plan, and are not even parsed."""
        if topic == Topic.PLANS:
            command = await asyncio.to_thread(PlanCommand.decode, record.value)
            return command.plan_id, command
        if topic == Topic.ETAS and b'"plan_id"' in (record.value or b""):
            etas = Etas.decode(record.value)
            return etas.plan_id, etas
        # A plan's own stop events have no sequence.
        if (
            topic == Topic.STOP_EVENTS
            and b'"plan_id"' in (value := record.value or b"")
            and b'"sequence"' in value
        ):
            event = StopEvent.decode(record.value)
            return (None, None) if event.kind == "arrived" else (event.plan_id, event)
        if topic == Topic.RESULTS and (record.key or b"").startswith(REPLAN_PREFIX.encode()):
            result = Result.decode(record.value)
            if result.result_parts and (whole := await JobStore(self._bus).outcome(result.job_id)):
                result = Result.model_validate_json(whole)
            return plan_of_job(result.job_id), result
        return None, None

    async def wake(self) -> None:
        """Wake the plans that wait for a moment, and publish what a dead process left behind."""
        epoch = await self.store.ensure_complete()
        for plan_id in await self.store.due(self._clock()):
            await self.advance(epoch, plan_id, [])

    async def advance(self, epoch: bytes, plan_id: str, inputs: Sequence[Input]) -> None:
        """Let a plan take its inputs and do what is due, then store and publish the outcome."""
        while True:
            before = await self.store.load(plan_id)
            if not before.version:
                await self.store.confirm(epoch)  # a plan that was wiped just now is not unknown
            state = (
                await asyncio.to_thread(PlanState.model_validate_json, before.state) if before.state else None
            )
            names = list(state.runs) if state else []
            views = dict(zip(names, await self._vehicles.vehicles(names), strict=True))
            stored, wake_at, refused = await asyncio.to_thread(self._decide, before, state, views, inputs)
            # Refusals go first: once the plan has moved on, a repeat of the batch might not find them again.
            await self._bus.publish(letter for record, why in refused for letter in dead_letter(record, why))
            if not stored.version:
                return
            again_at = self._clock() + _PUBLISH_AGAIN_S if stored.unsent else wake_at
            if await self.store.save(epoch, plan_id, before.version, stored, again_at):
                break
        if stored.unsent:
            await self.store.send(epoch, plan_id, stored, wake_at)

    def _decide(
        self, before: Stored, state: PlanState | None, views: dict[str, VehicleView], inputs: Sequence[Input]
    ) -> _Decision:
        plan = LivePlan(state, self._clock, self._zone) if state else None
        progress = _progress(state) if state else None
        if plan and not plan.state.ended:
            # The tracker's latest word may still be on its way through Kafka, and decisions should have it.
            plan.positions = {name: view.position for name, view in views.items() if view.position}
            for etas in filter(None, (view.etas for view in views.values())):
                with suppress(InputError):
                    plan.take(Etas.decode(etas))
        refused = []
        for record, message in inputs:
            try:
                plan = self._feed(plan, message, known=before.version > 0)
            except Exception as error:  # it would fail again for ever, and hold up every other plan
                refused.append(
                    (record, str(error) if isinstance(error, InputError) else f"it failed: {error!r}")
                )
        if plan is None:
            return _Decision(before, None, refused)
        _tick(plan)
        outbox = [*before.outbox, *map(_entry, plan.outbox)]
        text = plan.state.model_dump_json(exclude_defaults=True)
        # ETAs and departures go without a checkpoint, because the next ones replace them.
        told = bool(outbox) or any(isinstance(each.message, PlanCommand | Result) for each in inputs)
        unsent = before.unsent or told or _progress(plan.state) != progress
        return _Decision(
            Stored(before.version + 1, text, outbox, unsent),
            None if plan.state.ended else plan.wake_at,
            refused,
        )

    def _feed(self, plan: LivePlan | None, message: PlanInput, known: bool) -> LivePlan | None:
        if plan and (
            not plan.state.ended or isinstance(message, StopEvent)
        ):  # a report may come after the end
            plan.take(message)
        elif isinstance(message, PlanCommand) and not (plan or known):
            if message.kind != "dispatch":
                raise InputError(f"plan_id: there is no plan {message.plan_id!r}")
            return LivePlan.dispatch(message, self._clock, self._zone)
        elif isinstance(message, PlanCommand) and message.kind != "close":
            advice = "; choose a new id" if message.kind == "dispatch" else ""
            raise InputError(f"plan_id: plan {message.plan_id!r} has ended{advice}")
        return plan


def _progress(state: PlanState) -> object:
    """How many stops each vehicle has made and when it set off, and the last word on each order."""
    runs = [(len(run.made), run.set_off_at) for run in state.runs.values()]
    return runs, [heard.sequence for heard in state.heard.values()]


def _tick(plan: LivePlan) -> None:
    try:
        plan.tick()
    except Exception as error:  # the trips go on; only this round of re-planning is lost
        log.exception("re-planning failed", extra={"plan": plan.state.plan_id})
        plan.update("failed", detail=f"no job could be made: {error}"[:500])


def _entry(message: Trip | Job | PlanUpdate | StopEvent) -> tuple[str, str, str]:
    if isinstance(message, Trip):
        return Topic.TRIPS.value, message.vehicle_id, message.encode().decode()
    if isinstance(message, StopEvent):
        return Topic.STOP_EVENTS.value, message.vehicle_id, message.encode().decode()
    if isinstance(message, Job):
        return Topic.JOBS.value, message.job_id, message.encode().decode()
    return Topic.PLAN_UPDATES.value, message.plan_id, message.encode().decode()

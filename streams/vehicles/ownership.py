"""The work on one assignment of vehicle partitions: batches as they come, and reviews in between."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from graphstore.matching.screening import MAX_ACCURACY_M
from graphstore.matching.state import FUTURE, INVALID, JUMP, LATE, MATCHED, OFF_ROAD
from schemas.errors import InputError
from schemas.messages.incoming import refuse_future
from schemas.messages.stops import StopReport
from schemas.messages.trips import Trip
from streams.bus.connection import Bus
from streams.bus.dead_letters import dead_letter
from streams.bus.monitoring import metrics
from streams.bus.records import Batch, Outgoing, Record
from streams.roads.engine import Engine
from streams.roads.speeds import traversal_records
from streams.vehicles.committing import Committer
from streams.vehicles.decoding import DecodedBatch, decode_batch
from streams.vehicles.handover import Effects, Handover
from streams.vehicles.trips.fleet import Fleet

log = logging.getLogger(__name__)

# The thread works in slices, so that a closure never waits long for its turn.
_LEGS_A_SLICE = 40
_SLICE_S = 0.025  # of CPU time: by the wall, a busy machine would store and publish after every review
_LEGS_A_REPORT = 5
_SWEEP_A_SLICE = 8
_HOLD_BACK_S = 0.1
_HOLD_BACK_FOR = 200  # trips; any more could not be rerouted in about that time
_IDLE_S = 0.2
_CHECK_FENCE_EVERY_S = 1.0
_RETIRE_EVERY_S = 600.0

_OUTCOMES = {
    MATCHED: "matched",
    OFF_ROAD: "off_road",
    LATE: "late",
    FUTURE: "future",
    INVALID: "invalid",
    JUMP: "jump",
}
_REFUSED = {
    FUTURE: "time: the fix is dated in the future",
    INVALID: f"the tracker has no fix: it is at (0, 0), or accuracy_m is over {MAX_ACCURACY_M:.0f}",
}


class Ownership:
    """One assignment's fleet. Each method raises Rejoin once it is another's, or Redis has been wiped."""

    def __init__(
        self, bus: Bus, engine: Engine, committer: Committer, fleet: Fleet, partitions: set[int]
    ) -> None:
        self.fleet = fleet
        self.committer = committer
        self._bus = bus
        self._engine = engine
        self._handover = Handover(fleet, committer.store)
        self._partitions = partitions

    async def load(self) -> None:
        await self.committer.publish_leftovers()
        self._engine.on_change = self.fleet.react
        async for vehicles in self.committer.store.vehicles():
            await self._engine.run(partial(self._handover.restore, vehicles))

    async def handle(self, batch: Batch) -> None:
        await self._closures_first()
        found = await self._engine.run(
            partial(decode_batch, batch, self.fleet.slots, self._bus.owner, self._partitions)
        )
        await self._take_all(found.trips, found.outgoing)
        if found.fixes:
            await self._closures_first()
            await self._step(partial(self._observe, found))
        await self._take_all(found.reports, found.outgoing)  # last: a report overrules what fixes suggest
        if self.fleet.agenda:
            self._engine.changed.set()
        await asyncio.gather(self.committer.flush(), self._bus.publish(found.outgoing))
        await self.committer.confirm()

    async def keep_reviewing(self, sweep_rate: int) -> None:
        """Work off the agenda, storing one slice while the next is worked out."""
        agenda, table, sweep_at = self.fleet.agenda, self.fleet.tracker.table, time.monotonic()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_house())
            storing: deque[asyncio.Task[None]] = deque()
            while True:
                if not agenda and table.is_crowded:
                    await self._engine.run(table.make_room)
                if not agenda:
                    await self._wait(
                        sweep_at - time.monotonic() if agenda.sweep_due(self.fleet.clock()) else _IDLE_S
                    )
                if not agenda and agenda.sweep_due(self.fleet.clock()) and time.monotonic() >= sweep_at:
                    sweep_at = time.monotonic() + _SWEEP_A_SLICE / sweep_rate
                    await self._engine.run(partial(self.fleet.sweep, _SWEEP_A_SLICE))
                if agenda:
                    await self._step(self._review_slice)
                    storing.append(tasks.create_task(self.committer.flush()))
                if len(storing) > 3:
                    await storing.popleft()

    def _review_slice(self) -> None:
        until = time.thread_time() + _SLICE_S
        self.fleet.work(_LEGS_A_SLICE, lambda: self._engine.is_behind or time.thread_time() > until)

    async def _closures_first(self) -> None:
        """Hold a batch back briefly while a few vehicles head for a closed road. Many take turns with it."""
        until = time.monotonic() + _HOLD_BACK_S
        while 0 < self.fleet.agenda.urgent <= _HOLD_BACK_FOR and time.monotonic() < until:
            await self._step(self._review_slice)
            await self.committer.flush()

    async def _wait(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._engine.changed.wait()
        self._engine.changed.clear()

    async def _keep_house(self) -> None:
        """An empty write is how an idle process learns that it has been fenced off."""
        retired_at = time.monotonic()
        while True:
            await asyncio.sleep(_CHECK_FENCE_EVERY_S)
            if time.monotonic() - retired_at > _RETIRE_EVERY_S:
                retired_at = time.monotonic()
                await self._engine.run(lambda: self.committer.waiting.append(self._handover.retire_idle()))
            self.committer.waiting.append(Effects())
            await self.committer.flush()

    async def _step(self, work: Callable[[], None]) -> None:
        def work_and_drain() -> None:
            work()
            if effects := self._handover.effects():
                self.committer.waiting.append(effects)

        await self._engine.run(work_and_drain)

    async def _take_all(
        self, messages: Iterable[tuple[Trip | StopReport, Record]], outgoing: list[Outgoing]
    ) -> None:
        waiting = deque(messages)
        while waiting:
            await asyncio.gather(
                self.committer.flush(), self._step(partial(self._take_slice, waiting, outgoing))
            )

    def _take_slice(self, waiting: deque[tuple[Trip | StopReport, Record]], outgoing: list[Outgoing]) -> None:
        legs = 0
        while waiting and legs < _LEGS_A_SLICE:
            message, record = waiting.popleft()
            legs += max(1, len(message.stops)) if isinstance(message, Trip) else _LEGS_A_REPORT
            try:
                refuse_future(message.time, self.fleet.clock())
                if isinstance(message, Trip):
                    self.fleet.submit(message)
                else:
                    self.fleet.report(message)
            except InputError as error:
                outgoing += dead_letter(record, str(error))
            except Exception as error:  # trying again would hold up the whole partition
                log.exception("a trip or stop report failed")
                outgoing += dead_letter(record, f"Fleetwire failed on this message: {error!r}")

    def _observe(self, found: DecodedBatch) -> None:
        status, traversals = self.fleet.observe(found.fixes)
        for outcome, count in enumerate(np.bincount(status).tolist()):
            metrics.FIXES.labels(_OUTCOMES[outcome]).inc(count)
        for index in np.flatnonzero((status == FUTURE) | (status == INVALID)).tolist():
            found.outgoing += dead_letter(found.fix_records[index], _REFUSED[status.item(index)])
        found.outgoing += traversal_records(self.fleet.weights.network, traversals, self.fleet.vehicles)

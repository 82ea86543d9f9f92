"""The history's agents: one fills the journal, one writes it to SQL, and each webhook has its own."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from schemas.clock import Clock
from schemas.errors import InputError
from schemas.settings.history import HistorySettings, WebhookSettings
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.dead_letters import dead_letter
from streams.bus.records import Batch, Outgoing, Record
from streams.history import journal
from streams.history.database import Database, DatabaseDown, database_url
from streams.history.reader import ADDRESS_KEY
from streams.history.store import HistoryStore
from streams.history.webhooks import Receiver

_ERASE_EVERY_S = 600

T = TypeVar("T")


class HistoryAgent:
    """`copy` takes batches of the journal's sources. `handle` and each of `receivers` take the journal's."""

    def __init__(self, bus: Bus, clock: Clock) -> None:
        settings, webhooks = HistorySettings.load(), WebhookSettings.load()
        self._bus = bus
        self._database = Database(database_url(settings, bus.settings))
        self._store = HistoryStore(self._database, bus.settings.prefix, settings.personal_details_days, clock)
        self._thread = ThreadPoolExecutor(1, "history")  # its own, so a slow database holds up nothing else
        self._erase_at = -math.inf
        urls = dict.fromkeys(map(str, webhooks.webhook_urls))
        self.receivers = [Receiver(url, webhooks, bus.publish) for url in urls]

    async def copy(self, batch: Batch) -> None:
        await self._bus.publish(journal.copy_batch(batch, (receiver.name for receiver in self.receivers)))

    async def handle(self, batch: Batch) -> None:
        """Raises DatabaseDown, and the batch waits in Kafka until the database is back."""
        records = [record for each in batch for record in each.records if record.key != Topic.ALERTS.encode()]
        if records:
            await self._bus.publish(await self._in_thread(lambda: self._write(records)))

    async def tick(self) -> None:
        """Say where the history is, and erase the personal details that are due."""
        await self._bus.redis.set(self._bus.settings.key(ADDRESS_KEY), self._database.address)
        if time.monotonic() >= self._erase_at:
            with suppress(DatabaseDown):  # `handle` reports it
                if not await self._in_thread(self._store.erase_personal_details):
                    self._erase_at = time.monotonic() + _ERASE_EVERY_S

    def _write(self, records: Sequence[Record]) -> list[Outgoing]:
        """Returns the dead letters. A batch with a bad record is halved until that one is alone."""
        try:
            self._store.write([journal.decode(record) for record in records])
        except InputError as error:
            if len(records) == 1:
                return dead_letter(records[0], f"the history cannot keep it: {error}")
            middle = len(records) // 2
            return self._write(records[:middle]) + self._write(records[middle:])
        return []

    async def _in_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._thread.submit(work))

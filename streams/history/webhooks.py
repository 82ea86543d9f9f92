"""Delivers the journal's stop events and alerts to one address, signed as Standard Webhooks describes.

Each order has a lane of its own, whose first event is tried until it is taken or given up. The lanes share a
few connections. Waiting events are only in memory: the journal's offset is not committed past them.
"""

import asyncio
import hashlib
import logging
import random
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

import httpx
import orjson
from standardwebhooks import Webhook

from schemas.errors import InputError
from schemas.messages.alerts import Alert
from schemas.messages.stops import StopEvent
from schemas.settings.history import WebhookSettings
from schemas.topics import Topic
from streams.bus.dead_letters import dead_letter
from streams.bus.monitoring import metrics
from streams.bus.records import Batch, Outgoing, Record
from streams.bus.retrying import Busy, keep_trying
from streams.history import journal

log = logging.getLogger(__name__)

MAX_WAITING = 10_000  # events in memory; the rest wait in Kafka
MAX_WAITING_BYTES = 32 * 2**20
CONNECTIONS = 8
FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 60.0

_REST_S = 0.2  # of a connection after a failure, so that a dead receiver costs routing little
_MAX_ANSWER_BYTES = 2**16

Lane = tuple[str, str]


class Delivery(NamedTuple):
    """One request that waits to be sent."""

    record: Record
    id: str
    body: bytes


def receiver_name(url: str) -> str:
    """Stands for an address in Kafka, since a URL may hold a secret."""
    return hashlib.sha256(url.encode()).hexdigest()[:12]


def _addressed(record: Record, message: StopEvent | Alert) -> tuple[Lane, Delivery]:
    stop: str | None
    if isinstance(message, StopEvent):
        kind, identity, stop = f"stop.{message.kind}", message.event_id, message.order_id or message.stop_id
    else:
        kind, identity, stop = f"alert.{message.kind}", str(message.sequence), message.stop_id
    body = {"type": kind, "timestamp": message.time, "data": orjson.Fragment(message.encode())}
    digest = hashlib.sha256(orjson.dumps([kind, message.vehicle_id, identity])).hexdigest()[:32]
    delivery = Delivery(record, f"msg_{digest}", orjson.dumps(body, option=orjson.OPT_UTC_Z))
    return (message.plan_id or message.vehicle_id, stop or ""), delivery


class Receiver:
    """Give `handle` the journal's batches, commit no further than `unfinished`, and `drop` on a rebalance."""

    def __init__(
        self, url: str, settings: WebhookSettings, publish: Callable[[Iterable[Outgoing]], Awaitable[None]]
    ) -> None:
        assert settings.webhook_secret is not None
        self.name = receiver_name(url)
        self._url, self._settings, self._publish = httpx.URL(url), settings, publish
        self._host = self._url.netloc.decode()
        self._signer = Webhook(settings.webhook_secret.get_secret_value())
        self._client: httpx.AsyncClient | None = None
        self._connections = asyncio.Semaphore(CONNECTIONS)
        self._lanes: dict[Lane, deque[Delivery]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._waiting: dict[int, int] = {}  # sizes by offset, which rises
        self._waiting_bytes = 0

    def unfinished(self) -> int | None:
        """The lowest offset that is neither delivered nor a dead letter."""
        return next(iter(self._waiting), None)

    async def handle(self, batch: Batch) -> None:
        """Returns at once, with the events in their lanes. Raises Busy while too many wait."""
        if len(self._waiting) >= MAX_WAITING or self._waiting_bytes >= MAX_WAITING_BYTES:
            raise Busy
        for record in (record for each in batch for record in each.records):
            try:
                wanted = journal.source_of(record) in (Topic.STOP_EVENTS, Topic.ALERTS)
                message = journal.decode(record) if wanted and journal.is_for(record, self.name) else None
            except InputError:
                continue  # the history makes a dead letter of it
            if isinstance(message, StopEvent | Alert) and record.offset not in self._waiting:
                self._queue(*_addressed(record, message))

    async def drop(self, partitions: set[int]) -> None:
        """Forget what waits. The journal's next owner reads it again."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._lanes, self._waiting, self._waiting_bytes = {}, {}, 0
        client, self._client = self._client, None
        if client:
            await client.aclose()

    def _queue(self, lane: Lane, delivery: Delivery) -> None:
        self._waiting[delivery.record.offset] = len(delivery.body)
        self._waiting_bytes += len(delivery.body)
        if lane not in self._lanes:
            self._lanes[lane] = deque()
            task = asyncio.create_task(self._empty(lane))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._lanes[lane].append(delivery)

    async def _empty(self, lane: Lane) -> None:
        queue = self._lanes[lane]
        while queue:
            await keep_trying("webhooks", partial(self._deliver, queue[0]))
            self._waiting_bytes -= self._waiting.pop(queue.popleft().record.offset)
        del self._lanes[lane]

    async def _deliver(self, delivery: Delivery) -> None:
        give_up_at = delivery.record.timestamp / 1000 + self._settings.webhook_retry_s
        pause_s = FIRST_PAUSE_S
        while fault := await self._attempt(delivery):
            metrics.RETRIES.labels("webhooks").inc()
            if pause_s == FIRST_PAUSE_S:
                log.info(
                    "a webhook failed", extra={"receiver": self._host, "id": delivery.id, "error": fault}
                )
            if time.time() >= give_up_at:
                reason = f"the webhook at {self._host} did not take {delivery.id}: {fault}"
                return await self._publish(dead_letter(delivery.record, reason))
            await asyncio.sleep(min(pause_s * random.uniform(0.5, 1), give_up_at - time.time()))
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)

    async def _attempt(self, delivery: Delivery) -> str | None:
        """Returns what went wrong, in words that do not quote the URL."""
        async with self._connections:
            try:
                async with asyncio.timeout(self._settings.webhook_timeout_s):
                    status = await self._post(delivery)
                fault = None if httpx.codes.is_success(status) else f"it answered {status}"
            except TimeoutError:
                fault = f"no answer came in {self._settings.webhook_timeout_s:g} s"
            except httpx.HTTPError as error:
                fault = f"{type(error).__name__} {error}".strip()
            if fault:
                await asyncio.sleep(_REST_S)
            return fault

    async def _post(self, delivery: Delivery) -> int:
        now = datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": delivery.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(delivery.id, now, delivery.body.decode()),
        }
        self._client = self._client or httpx.AsyncClient(timeout=None, headers={"user-agent": "fleetwire"})
        async with self._client.stream("POST", self._url, content=delivery.body, headers=headers) as answer:
            async for _ in answer.aiter_raw():  # an answer that is read to its end keeps the connection
                if answer.num_bytes_downloaded > _MAX_ANSWER_BYTES:
                    break
            return answer.status_code

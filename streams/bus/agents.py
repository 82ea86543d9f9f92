"""Runs subscriptions as Faust agents, one batch to an event.

A stock agent acknowledges an event even when its handler raises, and costs too much per message. So
Faust's own Kafka clients stay off: a BatchConsumer puts each batch on the agent's channel, waits for the
agent's verdict, and commits.
"""

import asyncio
import tempfile
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import dataclass, replace
from typing import Any

import faust
from faust.app.base import BootStrategy

from streams.bus.consumer import BatchConsumer, Subscription
from streams.bus.records import Batch
from streams.bus.role import Role, run_together


class _AgentsOnly(BootStrategy):
    enable_kafka = False
    enable_web = False  # it would listen on every interface


class _App(faust.App):
    BootStrategy = _AgentsOnly

    async def on_started(self) -> None:
        """Open the channels, which Faust does only after recovering tables. There are none."""
        self.flow_control.resume()


@dataclass(frozen=True)
class _Delivery:
    batch: Batch
    verdict: asyncio.Future[None]


def _add_agent(app: faust.App, subscription: Subscription) -> Callable[[Batch], Awaitable[None]]:
    """Returns a handler that passes its batch through the new agent."""
    channel: Any = app.channel()

    async def agent(deliveries: Any) -> None:
        async for delivery in deliveries:
            handling = asyncio.ensure_future(subscription.handle(delivery.batch))
            delivery.verdict.add_done_callback(lambda _, task=handling: task.cancel())
            await asyncio.wait([handling])
            if delivery.verdict.done():
                continue
            if handling.cancelled():
                delivery.verdict.cancel()
            elif error := handling.exception():
                delivery.verdict.set_exception(error)
            else:
                delivery.verdict.set_result(None)

    async def deliver(batch: Batch) -> None:
        delivery = _Delivery(batch, asyncio.get_running_loop().create_future())
        await channel.put(delivery)
        await delivery.verdict

    app.agent(channel, name=subscription.name)(agent)
    return deliver


async def run_agents(
    role: Role,
    subscriptions: Sequence[Subscription],
    tasks: Sequence[Callable[[], Coroutine[Any, Any, None]]] = (),
) -> None:
    """Run one agent per subscription, and `tasks` beside them, until cancelled or until a task raises.

    The role is ready while every agent holds its assignment.
    """
    settings = role.bus.settings
    with tempfile.TemporaryDirectory(prefix="fleetwire-faust-") as folder:
        app = _App(settings.prefix, datadir=folder, web_enabled=False, loop=asyncio.get_running_loop())
        consumers = [
            BatchConsumer(settings, replace(each, handle=_add_agent(app, each))) for each in subscriptions
        ]
        await app.start()
        try:
            role.ready_when(lambda: all(consumer.ready for consumer in consumers))
            await run_together([*(consumer.run for consumer in consumers), *tasks])
        finally:
            await app.stop()

"""Trying again until it works."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from streams.bus.clients import OUTAGES
from streams.bus.monitoring import metrics

log = logging.getLogger(__name__)

T = TypeVar("T")


class Busy(Exception):
    """Not a fault: there is no room yet, so the work is quietly tried again."""


class Rejoin(Exception):
    """Raised by a handler whose partition state is void, for example because it was fenced off.

    The batch is not committed. The partitions are revoked and assigned afresh, and it comes again.
    """


async def keep_trying(work: str, attempt: Callable[[], Awaitable[T]]) -> T:
    """Repeat `attempt` until it returns, at most a second apart. Only Rejoin gets through."""
    failures = 0
    while True:
        try:
            return await attempt()
        except Rejoin:
            raise
        except Busy:
            await asyncio.sleep(0.05)
        except Exception as error:
            metrics.RETRIES.labels(work).inc()
            failures += 1
            if failures.bit_count() == 1:
                details = {"work": work, "failures": failures, "error": f"{type(error).__name__}: {error}"}
                log.warning("trying again", extra=details, exc_info=not isinstance(error, OUTAGES))
            await asyncio.sleep(min(1.0, 0.05 * failures))

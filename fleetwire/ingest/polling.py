"""Reads a feed once, or again and again."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from schemas.errors import FleetwireError


@dataclass
class Report:
    """What one reading did."""

    counts: dict[str, int]
    problems: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)


async def poll(
    read: Callable[[], Awaitable[Report]],
    every_s: float | None,
    on_report: Callable[[Report], None],
    on_failure: Callable[[Exception], None],
) -> None:
    """With an interval this goes on for ever, through failures; without one, a failure is raised."""
    while True:
        began = time.monotonic()
        try:
            report = await read()
        except (FleetwireError, OSError) as error:
            if every_s is None:
                raise
            on_failure(error)
        else:
            on_report(report)
        if every_s is None:
            return
        await asyncio.sleep(max(began + every_s - time.monotonic(), every_s / 10))

"""Fans messages out to event-stream clients, so that a slow one holds up nobody.

Publishing never waits. Each client has a mailbox, in which a newer message replaces an unsent one about the
same thing: a route, for one, is whole, so only the latest matters. A client that still falls too far behind
is cut off, and resumes when it reconnects.
"""

import asyncio
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

MAX_BACKLOG_BYTES = 16 * 2**20
MAX_STREAMS_PER_VEHICLE = 8


@dataclass(frozen=True)
class Event:
    """One server-sent event."""

    name: str
    data: bytes  # JSON
    subject: Hashable  # events of one name and subject replace each other
    order: int | None = None  # rises for a name and subject; an event that does not raise it is a repeat
    vehicle_id: str | None = None

    def frame(self, with_id: bool) -> bytes:
        head = f"event: {self.name}\nid: {self.order}\n" if with_id else f"event: {self.name}\n"
        # In JSON a line break can only be padding, but here it would end the field.
        return b"%sdata: %s\n\n" % (head.encode(), self.data.translate(None, b"\r\n"))


class Mailbox:
    """One client's unsent events."""

    def __init__(self) -> None:
        self.closed = False
        self._events: OrderedDict[Hashable, Event] = OrderedDict()
        self._bytes = 0
        self._changed = asyncio.Event()

    def put(self, event: Event) -> None:
        if self.closed:
            return
        key = (event.name, event.subject)
        if unsent := self._events.get(key):
            if event.order is not None and unsent.order is not None and event.order <= unsent.order:
                return
            self._bytes -= len(self._events.pop(key).data)
        self._events[key] = event
        self._bytes += len(event.data)
        self._changed.set()
        if self._bytes > MAX_BACKLOG_BYTES:
            self.close()

    def close(self) -> None:
        self.closed = True
        self._events.clear()
        self._changed.set()

    async def get(self, timeout_s: float) -> Event | None:
        """The oldest event; None once closed, or after the timeout."""
        if not self._events and not self.closed:
            self._changed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await self._changed.wait()
        if not self._events:
            return None
        _, event = self._events.popitem(last=False)
        self._bytes -= len(event.data)
        return event


class Hub:
    """The open mailboxes, by vehicle. Those under None get every event."""

    def __init__(self) -> None:
        self.streams = 0
        self._mailboxes: dict[str | None, list[Mailbox]] = {}

    @contextmanager
    def subscribe(self, vehicle_id: str | None) -> Iterator[Mailbox]:
        mailbox = Mailbox()
        peers = self._mailboxes.setdefault(vehicle_id, [])
        peers.append(mailbox)
        self.streams += 1
        if vehicle_id is not None:
            # The oldest go: a phone that changes networks leaves dead connections behind.
            for stale in peers[:-MAX_STREAMS_PER_VEHICLE]:
                stale.close()
        try:
            yield mailbox
        finally:
            self.streams -= 1
            peers.remove(mailbox)
            if not peers:
                del self._mailboxes[vehicle_id]

    def has_audience(self, vehicle_id: str) -> bool:
        return None in self._mailboxes or vehicle_id in self._mailboxes

    def publish(self, event: Event) -> None:
        for audience in {None, event.vehicle_id}:
            for mailbox in self._mailboxes.get(audience, ()):
                mailbox.put(event)

    def close(self) -> None:
        """End every stream, as the server stops."""
        for mailboxes in self._mailboxes.values():
            for mailbox in mailboxes:
                mailbox.close()

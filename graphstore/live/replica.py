"""A process's own copy of the live weights, kept in step with Redis."""

import logging
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from redis import Redis

from graphstore.live.applied import Applied
from graphstore.live.layout import LiveKeys, check_layout, unpack_learned, unpack_observed
from graphstore.live.usual import USUAL_KINDS, UsualTimes
from graphstore.locating.events import locate
from graphstore.network.model import Network
from graphstore.traffic.changes import Change
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.messages.road_events import RoadEvent
from schemas.messages.road_state import RoadState

log = logging.getLogger(__name__)

_PAGE = 100  # events read at once: their JSON is several times their size in memory
_STAMP = ["epoch", "version"]


class Entry(NamedTuple):
    version: int
    kind: bytes
    data: bytes
    sent_at: float | None = None
    change: Change | None = None  # in place of the data, for what is no part of the log
    event: RoadEvent | None = None  # likewise, decoded


@dataclass(frozen=True)
class Fetched:
    """Changes read from Redis and not yet applied. With an `epoch`, they are the whole state."""

    entries: list[Entry] = field(default_factory=list)
    epoch: bytes | None = None


class Replica:
    """`fetch` does the I/O and leaves the weights alone; `apply` changes them and does no I/O.

    So one thread can wait for changes while another routes. The two calls must alternate.
    """

    def __init__(self, network: Network, redis: Redis, prefix: str) -> None:
        self.weights = Weights(network)
        self.events: dict[str, RoadEvent] = {}  # those in force or to come
        self.synced_at: float | None = None  # `time.monotonic` of the last fetch that found a live layer
        self._redis = redis
        self._keys = LiveKeys(prefix)
        self._epoch: bytes | None = None
        self._usual_is_due = False
        self.usual = UsualTimes(network, self.weights.timing)

    def catch_up(self) -> list[Applied]:
        """Bring the weights to Redis's current version."""
        return self.apply(self.fetch())

    def fetch(self, wait_s: float = 0) -> Fetched:
        """Read what is new, blocking up to `wait_s` if nothing is. While Redis is wiped, nothing is new."""
        fetched = self._fetch_log(wait_s)
        has_news = fetched.epoch or any(entry.kind in USUAL_KINDS for entry in fetched.entries)
        if not (self.usual.reload_folder() or has_news or self._usual_is_due):
            return fetched
        self._usual_is_due = True  # until Redis has answered
        stored: Any = self._redis.hmget(self._keys.model, USUAL_KINDS)
        self._usual_is_due = False
        version = fetched.entries[-1].version if fetched.entries else self.weights.version
        news = [Entry(version, b"", b"", change=change) for change in self.usual.changes(*stored)]
        return Fetched(fetched.entries + news, fetched.epoch)

    def _fetch_log(self, wait_s: float) -> Fetched:
        version = self.weights.version
        wait_ms = max(1, int(wait_s * 1000)) if wait_s and self._epoch else None
        pipeline = self._redis.pipeline(transaction=False)
        if wait_ms:
            pipeline.xread({self._keys.log: f"{version}-0"}, count=1, block=wait_ms)
        pipeline.hmget(self._keys.meta, ["layout", "epoch", "version"])
        if self._epoch:
            pipeline.xrange(self._keys.log, f"{version + 1}-0", count=_PAGE)
        pipeline.delete(f"{self._keys.meta}:none")  # a server that is no longer the primary refuses this
        replies = pipeline.execute()[bool(wait_ms) :]
        layout, epoch, latest = replies[0]
        check_layout(layout)
        if epoch is None:
            time.sleep(0 if wait_ms else min(wait_s, 0.1))
            return Fetched()
        self.synced_at = time.monotonic()
        if epoch != self._epoch:
            return self._fetch_state()
        entries = self._rest_of_log(replies[1], int(latest))
        return Fetched(entries) if _is_unbroken(entries, version, int(latest)) else self._fetch_state()

    def _rest_of_log(self, page: Any, latest: int) -> list[Entry]:
        """A page of the log, and the next ones up to the version `latest` at least."""
        entries: list[Entry] = []
        while page:
            entries += [
                _entry(
                    int(entry_id.split(b"-")[0]), fields[b"kind"], fields[b"data"], float(fields[b"sent_at"])
                )
                for entry_id, fields in page
            ]
            last = entries[-1].version
            page = last < latest and self._redis.xrange(self._keys.log, f"{last + 1}-0", count=_PAGE)
        return entries

    def apply(self, fetched: Fetched) -> list[Applied]:
        """Apply fetched changes, and say what each touched."""
        changes: list[tuple[Entry, Change]] = []
        gone = set(self.events) if fetched.epoch else set()
        network = self.weights.network
        for entry in fetched.entries:
            if entry.change:
                changes.append((entry, entry.change))
            elif event := entry.event:
                gone.discard(event.event_id)
                is_logged = entry.sent_at is not None
                if is_logged or self.events.get(event.event_id) != _unless_cleared(event):
                    changes.append((entry, self._place(event)))
            else:
                # News of the usual times has no data: it only moves the version on.
                unpack = unpack_learned if entry.kind == b"learned" else unpack_observed
                changes.append((entry, unpack(network, entry.data)))
        changes += [(fetched.entries[-1], self._place(_cleared(self.events[name]))) for name in gone]
        self._epoch = fetched.epoch or self._epoch
        return [Applied.to(self.weights, change, entry.version, entry.sent_at) for entry, change in changes]

    def _place(self, event: RoadEvent) -> Change:
        self.events.pop(event.event_id, None)
        if event.kind != "cleared":
            self.events[event.event_id] = event
        try:
            return locate(self.weights.network, event)
        except InputError as error:
            log.warning("road event %r is not on this process's map: %s", event.event_id, error)
            return locate(self.weights.network, _cleared(event))

    def _fetch_state(self) -> Fetched:
        """Too large for one step, so it is read in parts, and then what the log has gained meanwhile."""
        keys = self._keys
        while True:
            pipeline: Any = self._redis.pipeline(transaction=True)
            (epoch, first), observed = pipeline.hmget(keys.meta, _STAMP).xrange(keys.observed).execute()
            if epoch is None:
                return Fetched()
            version = int(first)
            events: Any = self._redis.hscan_iter(keys.events, count=_PAGE)
            cells: Any = self._redis.hscan_iter(keys.learned, count=10_000)
            entries = [_entry(version, b"event", state) for _, state in events]
            entries.append(Entry(version, b"learned", b"".join(cell + value for cell, value in cells)))
            entries.append(Entry(version, b"observed", b"".join(fields[b"data"] for _, fields in observed)))
            pipeline.hmget(keys.meta, _STAMP).xrange(keys.log, f"{version + 1}-0", count=_PAGE)
            (epoch_after, latest), page = pipeline.execute()
            if epoch_after == epoch:
                since = self._rest_of_log(page, int(latest))
                if _is_unbroken(since, version, int(latest)):
                    return Fetched(entries + since, epoch)


def _entry(version: int, kind: bytes, data: bytes, sent_at: float | None = None) -> Entry:
    if kind == b"event":
        return Entry(version, kind, b"", sent_at, event=RoadState.model_validate_json(data).event)
    return Entry(version, kind, data, sent_at)


def _is_unbroken(entries: list[Entry], version: int, latest: int) -> bool:
    """Whether the entries are all the changes after `version`, up to `latest` at least."""
    if not entries:
        return latest == version
    return entries[0].version == version + 1 and entries[-1].version == version + len(entries) >= latest


def _cleared(event: RoadEvent) -> RoadEvent:
    return RoadEvent(event_id=event.event_id, time=event.time, kind="cleared")


def _unless_cleared(event: RoadEvent) -> RoadEvent | None:
    return None if event.kind == "cleared" else event

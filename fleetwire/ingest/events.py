"""Keeps `fleet.road-events` in step with a feed. What was sent before a restart is read back from Kafka."""

from contextlib import suppress
from functools import partial

from fleetwire.ingest.differences import FeedMirror
from fleetwire.ingest.polling import Report
from fleetwire.ingest.sources import Source
from graphstore.addresses.search import ways_of_street
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.feeds.events.drafts import Reading
from schemas.feeds.events.formats import parse_events
from schemas.feeds.parsed import Parsed
from schemas.messages.road_events import RoadEvent
from schemas.messages.road_state import RoadState
from schemas.tables.options import ReadOptions
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.follower import read_topics
from streams.bus.records import Outgoing

MAX_PAGES = 500
_EVENTS_A_PUBLISH = 5_000


class EventFeed:
    def __init__(self, source: Source, mirror: FeedMirror, clock: Clock, options: ReadOptions) -> None:
        self._source = source
        self._mirror = mirror
        self._clock = clock
        self._options = options
        self._recalled = False

    async def preview(self) -> tuple[list[RoadEvent], Report]:
        """The events that a reading would send, and its report."""
        now = self._clock()
        found = self._mirror.compare(await self._read(now), now)
        counts = {"sent": len(found.changed), "ended": len(found.ended), "unchanged": found.unchanged}
        report = Report(counts | {"outside_map": found.outside}, found.problems, found.ignored)
        return found.changed + found.ended, report

    async def update(self, bus: Bus) -> Report:
        """Raises FleetwireError or OSError, having ended nothing, if the feed cannot be read in full."""
        if not self._recalled:
            await self._recall(bus)
        events, report = await self.preview()
        self._recalled = False  # if publishing fails, only Kafka knows what arrived
        for start in range(0, len(events), _EVENTS_A_PUBLISH):
            part = events[start : start + _EVENTS_A_PUBLISH]
            await bus.publish(Outgoing(Topic.ROAD_EVENTS, event.event_id, event.encode()) for event in part)
        self._mirror.remember(events)
        self._recalled = True
        return report

    async def _recall(self, bus: Bus) -> None:
        """`road-state` has events of any age, and `road-events` those that the agents have yet to take."""
        async for batch in read_topics(bus, [Topic.ROAD_STATE, Topic.ROAD_EVENTS]):
            for topic, _, records in batch:
                for value in (record.value for record in records):
                    with suppress(InputError):  # a deleted key, or another client's bad message
                        is_state = topic == Topic.ROAD_STATE
                        self._mirror.remember(
                            [RoadState.decode(value).event if is_state else RoadEvent.decode(value)]
                        )
        self._recalled = True

    async def _read(self, now: float) -> Parsed[RoadEvent]:
        source, whole, size = self._source, Parsed[RoadEvent](), 0
        reading, seen = Reading(source.shown, now, self._options), set[str]()
        if network := self._mirror.network:
            reading.ways_of_street, reading.map_zone = partial(ways_of_street, network), network.time_zone
        for _ in range(MAX_PAGES):
            content = await source.read(whole.next_page)
            if (size := size + len(content)) > source.limit:
                raise InputError(
                    f"{source.shown}: its pages are larger than the limit of {source.limit} bytes"
                )
            page = parse_events(content, reading)
            records = {*(event.event_id for event in page.messages), *page.problems, *page.ignored}
            if whole.guesses_page and records <= seen:  # the last page again, or an empty one
                break
            seen |= records
            whole.messages += page.messages
            whole.problems += page.problems
            whole.ignored += page.ignored
            whole.unreadable_ids |= page.unreadable_ids
            whole.next_page, whole.guesses_page = page.next_page or source.next_page, page.guesses_page
            if not (whole.next_page and source.url):
                break
        else:
            raise InputError(f"{source.shown}: it has more than {MAX_PAGES} pages")
        whole.require_any(source.shown)
        return whole

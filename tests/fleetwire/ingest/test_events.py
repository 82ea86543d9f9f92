import asyncio
import json

import pytest

from fleetwire.ingest.differences import FeedMirror
from fleetwire.ingest.events import EventFeed
from fleetwire.ingest.polling import poll
from fleetwire.ingest.sources import Source
from schemas.base import to_time
from schemas.errors import FleetwireError
from schemas.messages.road_events import RoadEvent
from schemas.messages.road_state import RoadState
from schemas.tables.options import DETECT
from schemas.topics import Topic

NOW = 1_800_000_000.0


@pytest.fixture(scope="module")
def town(ascii_map):
    drawing = """
        A---B---C
        |       |
        | x   y |
        |       |
        D---E---F
    """
    return ascii_map(drawing, ["AB", "BC", "CF", "FE", "ED", "DA"])


@pytest.fixture
def show(site, town):
    """`show(a="AB")` makes the site's feed close that road, as event `a`."""

    def show(**roads):
        incidents = []
        for name, road in roads.items():
            fields = (
                road
                if isinstance(road, dict)
                else {"polyline": " ".join("{} {}".format(*town[n]) for n in road)}
            )
            incidents.append({"id": name, "type": "ROAD_CLOSED"} | fields)
        site.pages["/feed"] = 200, json.dumps({"incidents": incidents})

    return show


@pytest.fixture
def start(site, town):
    """Each call is a fresh process, whose clock stands still."""
    return lambda name="city": EventFeed(
        Source(f"{site.url}/feed"), FeedMirror(name, town.network), lambda: NOW, DETECT
    )


@pytest.fixture
def sent(published):
    async def read():
        return [f"{event.event_id} {event.kind}" for event in await published(Topic.ROAD_EVENTS, RoadEvent)]

    return read


@pytest.mark.parametrize("restarts", [False, True])
async def test_only_changes_are_sent_and_a_missing_event_has_ended(
    bus, show, start, sent, published, restarts
):
    feed = start()
    for roads in ({"a": "AB", "b": "BC"}, {"b": "BC", "a": "AB"}, {"a": "CF"}, {"a": "CF"}, {"b": "BC"}, {}):
        show(**roads)
        await (start() if restarts else feed).update(bus)
    assert [line.removeprefix("city:") for line in await sent()] == [
        *("a closure", "b closure"),
        *("a closure", "b cleared"),
        *("b closure", "a cleared"),
        "b cleared",
    ]
    times = [
        event.time for event in await published(Topic.ROAD_EVENTS, RoadEvent) if event.event_id == "city:b"
    ]
    assert times == sorted(set(times))  # each beats the one before


async def test_an_event_older_than_the_topics_retention_still_ends(bus, show, start, sent):
    for event_id in ("city:old", "other:old"):
        event = RoadEvent(event_id=event_id, time=to_time(1), kind="closure", location={"way_id": 1})
        await bus.send(Topic.ROAD_STATE, event_id, RoadState(weights_version=1, event=event))
    show()
    await start().update(bus)
    assert await sent() == ["city:old cleared"]


async def test_a_failed_poll_ends_nothing_and_polling_goes_on(bus, site, show, start, sent):
    pages = [(500, ""), (200, ""), (200, "<html/>"), (200, '{"incidents": ['), (200, '{"incidents": [{}]}')]
    feed, outcomes, done = start(), [], asyncio.Event()

    def then(outcome):
        outcomes.append(outcome)
        site.pages["/feed"] = pages.pop() if pages else done.set() or good

    show(a="AB")
    good = site.pages["/feed"]
    polling = asyncio.create_task(poll(lambda: feed.update(bus), 0.01, then, then))
    await asyncio.wait_for(done.wait(), 60)
    polling.cancel()
    assert [isinstance(outcome, FleetwireError) for outcome in outcomes[:6]] == [False] + [True] * 5
    assert await sent() == ["city:a closure"]


async def test_what_cannot_be_read_or_placed_is_reported_and_not_ended(bus, town, show, start, sent):
    feed = start()
    show(a="AB", b="BC")
    await feed.update(bus)
    past = {"polyline": "{} {}".format(*town["B"]), "endtime": "2020-01-01T00:00Z"}
    show(a={"polyline": "north"}, b="xy", far={"polyline": "48.1 2.3 48.2 2.3"}, past=past)
    report = await feed.update(bus)
    assert [problem.partition(":")[0] for problem in report.problems] == ["event a", "event b"]
    assert (report.counts["outside_map"], report.ignored) == (1, ["event past: it has ended"])
    assert await sent() == ["city:a closure", "city:b closure"]


async def test_every_page_is_read_before_anything_ends(bus, site, town, feed_writers, sent):
    first = json.loads(feed_writers["open511_json"]([town["A"], town["B"]], []))
    site.pages["/feed"] = 200, json.dumps(first | {"pagination": {"next_url": "/more?offset=1"}})
    site.pages["/more"] = 200, json.dumps(first).replace("works", "other")
    feed = EventFeed(Source(f"{site.url}/feed?key=k"), FeedMirror("city", None), lambda: NOW, DETECT)
    await feed.update(bus)
    assert site.requests[1][0] == "/more?key=k&offset=1"
    site.pages["/more"] = 503, ""
    with pytest.raises(FleetwireError):
        await feed.update(bus)
    assert await sent() == ["city:works#E closure", "city:other#E closure"]


async def test_pages_are_followed_by_offset_or_by_header(site, town, feed_writers):
    class ByOffset(dict):
        def __getitem__(self, path):
            offset = int(site.requests[-1][0].partition("offset=")[2] or 0)
            events = [event | {"id": number} for number in range(120)][offset : offset + 50]
            return 200, json.dumps({"events": events, "pagination": {"offset": str(offset)}})

    async def count():
        feed = EventFeed(Source(f"{site.url}/feed"), FeedMirror("city", None), lambda: NOW, DETECT)
        return len((await feed.preview())[0])

    line = [town["A"], town["B"]]
    (event,) = json.loads(feed_writers["open511_json"](line, []))["events"]
    site.pages = ByOffset()
    assert await count() == 120
    site.pages = {"/feed": (200, json.dumps({"events": [event], "pagination": {"offset": 0}}))}
    assert await count() == 1  # a server that takes no notice of the offset
    page = feed_writers["national_highways"](line, [])
    site.pages = {
        "/feed": (200, page, ("x-next", f"{site.url}/2")),
        "/2": (200, page.replace("works", "more")),
    }
    assert await count() == 2


async def test_the_command(cli, site, show, town, sent):
    show(a="AB", b="xy")
    secrets = {"FLEETWIRE_FEED_URL": f"{site.url}/feed?key=s3cret", "FLEETWIRE_FEED_HEADER": "X-Key: s3cret"}
    arguments = "ingest", "events", "--network", town.folder, "--name", "city"
    trial = cli(*arguments, "--dry-run", env=secrets)
    assert RoadEvent.decode(trial.stdout).event_id == "city:a" and await sent() == []
    done = cli(*arguments, "--json", env=secrets)
    assert json.loads(done.stdout)["sent"] == 1 and "event b: location" in done.stderr
    assert site.requests[-1][1]["X-Key"] == "s3cret" and "s3cret" not in done.stdout + done.stderr
    assert await sent() == ["city:a closure"]

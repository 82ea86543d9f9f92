"""Damaged feeds give messages that can be sent, or an InputError, and never anything else."""

from contextlib import suppress
from urllib.parse import parse_qsl

import pytest

from schemas.errors import InputError
from schemas.feeds import gtfs_realtime, osmand, traccar, tracks
from schemas.feeds.events.drafts import Reading
from schemas.feeds.events.formats import parse_events
from tests.fixtures.damage import damaged

NOW = 1_400_000_000.0


def survives(parser, content):
    assert parser(content)
    for variant in damaged(content, seed=1):
        messages = []
        with suppress(InputError):
            messages = parser(variant)
        for message in filter(None, messages):
            assert type(message).decode(message.encode()) == message


def events(content):
    return parse_events(content, Reading("feed", NOW)).messages


def test_written_feeds(closure_feed):
    survives(events, closure_feed([(41.15, -8.62), (41.151, -8.61)], [7, 8]).encode())


@pytest.mark.parametrize(
    "pattern", ["wzdx/scenario8*", "cifs/dialog*", "datex2/fr*", "open511/*.json", "open511/*.xml"]
)
def test_sample_feeds(shared_data, pattern):
    survives(events, next((shared_data / "feeds").glob(pattern)).read_bytes())


POSITIONS = {
    "query": (
        lambda content: [osmand.parse_query(dict(parse_qsl(content.decode("latin-1"))), NOW)],
        b"id=a&lat=1&lon=2&timestamp=1400000000&speed=3&bearing=4&accuracy=5",
    ),
    "body": (
        lambda content: osmand.parse_body(content, NOW),
        b'{"device_id":"a","location":{"timestamp":"2026-01-01",'
        b'"coords":{"latitude":1,"longitude":2,"heading":3}}}',
    ),
    "traccar": (
        lambda content: [traccar.parse(content)],
        b'{"device":{"uniqueId":"a"},"position":{"fixTime":1400000000,"latitude":1,"longitude":2,"speed":3}}',
    ),
    "gtfs": (
        lambda content: gtfs_realtime.parse(content, NOW).messages,
        bytes.fromhex("0a050a03322e3012170a01612212120a0d0000803f150000004028809cc99b05"),
    ),
    "table": (
        lambda content: tracks.parse_fixes(content, "a.csv", "a").messages,
        b"id,date,time_utc,lat,lon,speed_kmh,heading\na,2026-01-01,08:00,1,2,3,4\na,2026-01-01,08:01,1,2,3,4\n",
    ),
    "gpx": (
        lambda content: tracks.parse_gpx(content, "a.gpx", "a").messages,
        b'<gpx><trk><trkseg><trkpt lat="1" lon="2">'
        b"<time>2026-01-01</time><speed>3</speed></trkpt></trkseg></trk></gpx>",
    ),
}


@pytest.mark.parametrize("name", POSITIONS)
def test_positions(name):
    survives(*POSITIONS[name])

import json
from datetime import UTC, datetime

import pytest

from schemas.errors import InputError
from schemas.feeds.events.drafts import Reading
from schemas.feeds.events.formats import parse_events

LINE = [(41.15, -8.62), (41.151, -8.61)]  # eastwards, in Porto


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def parse(content, now="2005-01-01"):
    return parse_events(
        content.encode() if isinstance(content, str) else content, Reading("feed", at(now).timestamp())
    )


def periods(event):
    return [f"{period.starts_at:%m-%d %H:%M}/{period.ends_at:%m-%d %H:%M}" for period in event.periods]


@pytest.fixture
def sample(shared_data):
    return lambda pattern: parse(next((shared_data / "feeds").glob(pattern)).read_bytes())


def test_each_format_gives_longitude_first_and_the_driving_direction(closure_feed):
    (event,) = parse(closure_feed(LINE, [7, 8]), "2026-01-01").messages
    assert event.kind == "closure"
    if event.location.nodes:
        assert (event.location.nodes, event.location.direction) == ([7, 8], None)
    else:
        assert event.location.geometry.coordinates == [[-8.62, 41.15], [-8.61, 41.151]]
        assert event.location.direction == "forward"


@pytest.mark.parametrize(
    ("pattern", "events", "ignored", "problems", "box"),
    [
        *[(f"wzdx/scenario1_simple_{shape}*", 5, 0, 0, "iowa") for shape in ("linestring", "multipoint")],
        ("wzdx/scenario2*", 1, 0, 0, "iowa"),
        ("wzdx/scenario3*", 0, 2, 0, "iowa"),
        ("wzdx/scenario4*", 1, 3, 0, "iowa"),
        ("wzdx/scenario5*", 1, 3, 0, "iowa"),
        ("wzdx/scenario7*", 2, 0, 0, "iowa"),
        ("wzdx/scenario8*", 2, 0, 0, "iowa"),
        ("cifs/london*", 44, 0, 0, "ontario"),
        ("cifs/dialog*", 5, 2, 0, "france"),  # two are for weekdays that their dates do not include
        ("datex2/fr*", 1, 0, 0, "france"),
        ("datex2/nl-safety*", 1, 0, 0, "netherlands"),
        ("datex2/nl-situations*", 7, 3, 1, "netherlands"),
        ("open511/event.json", 2, 0, 0, "quebec"),
        ("open511/event.xml", 2, 0, 0, "quebec"),
    ],
)
def test_every_record_of_every_sample_is_accounted_for(sample, pattern, events, ignored, problems, box):
    from schemas.feeds.events.places import positions

    west, south, east, north = {
        "iowa": (-94, 41, -93, 42),
        "ontario": (-81.5, 42.8, -81, 43.1),
        "france": (2, 48, 3.1, 51),
        "netherlands": (4, 51, 7, 53),
        "quebec": (-71.3, 47.3, -71, 47.5),
    }[box]
    parsed = sample(pattern)
    assert (len(parsed.messages), len(parsed.ignored), len(parsed.problems)) == (events, ignored, problems)
    points = [point for event in parsed.messages for point in positions(event.location)]
    assert all(west < lon < east and south < lat < north for lon, lat in points)


def test_the_wzdx_samples(sample):
    line, ends = (
        sample(f"wzdx/scenario1_simple_{shape}*").messages[0] for shape in ("linestring", "multipoint")
    )
    assert (line.kind, line.factor, line.speed_mps) == (
        "slowdown",
        1.5,
        pytest.approx(55 * 0.44704, abs=0.01),
    )
    assert (line.starts_at, line.ends_at) == (at("2010-01-01T01:00"), at("2010-01-02T01:00"))
    assert ends.location.geometry.coordinates == line.location.geometry.coordinates[::5]
    assert {event.kind for event in sample("wzdx/scenario8*").messages} == {"cost"}  # local access only


def test_the_cifs_samples(sample):
    london = sample("cifs/london*").messages
    assert sum(event.kind == "closure" for event in london) == 4
    assert (london[0].starts_at, london[0].location.direction) == (at("2018-04-11T10:00"), "both")
    daily, tuesdays, *_ = sample("cifs/dialog*").messages  # in Paris, two hours ahead in June
    assert periods(daily) == [f"06-{day:02} 16:00/06-{day:02} 20:00" for day in range(5, 11)]
    assert periods(tuesdays) == ["06-06 10:00/06-06 12:00", "06-06 17:00/06-06 19:00"]


def test_the_datex_samples(sample):
    (french,), (dutch,) = sample("datex2/fr*").messages, sample("datex2/nl-safety*").messages
    assert (french.location.heading_deg, french.starts_at) == (270, at("2026-07-24T06:04:50"))
    assert (dutch.location.geometry.coordinates, dutch.location.heading_deg) == ([4.0216646, 51.46491], 121)
    parsed = sample("datex2/nl-situations*")
    assert parsed.messages[0].speed_mps == pytest.approx(70 / 3.6, abs=0.001)
    (closure,) = (event for event in parsed.messages if event.kind == "closure" and not event.vehicles)
    assert "JUNCTION_CLOSURE_2" in closure.event_id and periods(closure) == ["07-24 20:13/07-25 04:00"]
    assert "JUNCTION_CLOSURE_1" in parsed.problems[0] and "no coordinates" in parsed.problems[0]
    assert [one.over_height_m for event in parsed.messages for one in event.vehicles] == [4.5]


def test_the_open511_samples(sample):
    east, west = sample("open511/event.json").messages
    assert [east, west] == sample("open511/event.xml").messages
    assert (east.kind, east.speed_mps, west.kind) == (
        "slowdown",
        pytest.approx(35 / 3.6, abs=0.001),
        "closure",
    )
    assert west.location.geometry.coordinates == east.location.geometry.coordinates[::-1]
    assert west.location.geometry.coordinates[-1] == [-71.2, 47.4]
    assert len(west.periods) == 29
    assert periods(west)[13:16] == [
        "09-14 16:00/09-14 19:00",
        "09-15 13:00/09-15 17:00",
        "09-17 16:00/09-17 19:00",
    ]


def test_the_osrm_samples(sample):
    first, second = (sample(f"osrm/*{number}.csv").messages for number in (1, 2))
    assert [(e.location.nodes, e.kind, e.speed_mps) for e in first[1:3]] == [
        ([2, 1], "closure", None),
        ([2, 3], "slowdown", 7.5),
    ]
    assert [event.speed_mps for event in second] == [0.278, 0.278, 7.5, 7.5, 7.5, 7.5]


def test_nightly_hours_keep_to_the_local_clock_when_it_changes(feed_writers):
    feed = feed_writers["cifs_xml"](LINE, []).replace(
        "</incident>", "<schedule><everyday>22:00-05:00</everyday></schedule></incident>"
    )
    (event,) = parse(feed, "2026-03-28T12:00").messages
    assert periods(event)[:3] == [
        "03-27 22:00/03-28 05:00",
        "03-28 22:00/03-29 04:00",
        "03-29 21:00/03-30 04:00",
    ]
    assert parse(feed, "2026-03-28T23:00").messages[0].periods == event.periods


def test_a_datex_schedule_with_weekdays_and_an_exception(feed_writers):
    schedule = """<validPeriod><endOfPeriod>2026-07-21T00:00:00Z</endOfPeriod><recurringTimePeriodOfDay>
        <startTimeOfPeriod>09:00:00</startTimeOfPeriod><endTimeOfPeriod>12:00:00</endTimeOfPeriod>
        </recurringTimePeriodOfDay><recurringDayWeekMonthPeriod><applicableDay>monday</applicableDay>
        </recurringDayWeekMonthPeriod></validPeriod><exceptionPeriod><startOfPeriod>2026-07-13T09:00:00Z
        </startOfPeriod><endOfPeriod>2026-07-14T00:00:00Z</endOfPeriod></exceptionPeriod>"""
    feed = feed_writers["datex_v3"](LINE, []).replace("</overallStartTime>", f"</overallStartTime>{schedule}")
    (event,) = parse(feed, "2026-07-01").messages
    assert periods(event) == ["07-06 08:00/07-06 11:00", "07-13 08:00/07-13 09:00", "07-20 08:00/07-20 11:00"]


def test_a_direction_that_does_not_fit_the_line_is_not_guessed(feed_writers):
    parsed = parse(feed_writers["open511_json"]([(41.15, -8.62), (41.16, -8.62)], []))
    assert not parsed.messages and "runs across" in parsed.problems[0]


def test_one_bad_record_spoils_no_other(feed_writers):
    (good,) = json.loads(feed_writers["cifs_json"](LINE, []))["incidents"]
    parsed = parse(json.dumps({"incidents": [good | {"id": "bad", "starttime": "soon"}, good]}))
    assert ([event.event_id for event in parsed.messages], parsed.unreadable_ids) == (["works"], {"bad"})
    assert parsed.problems[0].startswith("event bad: 'soon' is not a date")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("<html><body>Down for maintenance</body></html>", "it is not WZDx"),
        ('{"error": "quota"}', "it is not WZDx"),
        ('{"type": "FeatureCollection", "features": []}', "it is not WZDx"),
        ('{"features": [{"id": 1, "properties": {"status": "Road closed"}}]}', "it is not WZDx"),
        ("name,lat,lon\nShop,41,-8\n", "it is not WZDx"),
        ("<incidents>" + "<a/>" * 200_000 + "</incidents>", "the limit for a feed of its size"),
        ('{"incidents": [' + "{}          ," * 200_000 + "{}]}", "the limit for a feed of its size"),
        ("Service unavailable", "it is not WZDx"),
        ("<Envelope><Fault/></Envelope>", "not a DATEX II SituationPublication"),
        ('{"events": null}', "events"),
        ("<incidents><incident>", "not valid XML"),
        ('<!DOCTYPE incidents [<!ENTITY a "b">]><incidents>&a;</incidents>', "entities are not allowed"),
        ("<incidents>" * 50 + "</incidents>" * 50, "nested more than"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_a_feed_is_refused_rather_than_taken_as_empty(content, message):
    with pytest.raises(InputError, match=f"feed.*{message}"):
        parse(content)


@pytest.mark.parametrize("encoding", ["ISO-8859-2", "UTF-16"])
def test_xml_is_read_in_the_encoding_that_it_declares(feed_writers, encoding):
    feed = f'<?xml version="1.0" encoding="{encoding}"?>' + feed_writers["cifs_xml"](LINE, [])
    assert parse(feed.replace("High Street", "Łódzka").encode(encoding)).messages[0].description == "Łódzka"


def test_an_osrm_header_alone_is_a_feed_with_no_events():
    parsed = parse("from_node,to_node,speed\n")
    assert not parsed.messages and not parsed.problems

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphstore.importers.osm import units
from graphstore.importers.osm.access import node_rule, way_rules
from graphstore.importers.osm.hours import older_hours, read_hours
from graphstore.network.rules import WEEK_S


@pytest.mark.parametrize(
    ("read", "text", "expected"),
    [
        (units.speed_kmh, "30 mph", 48.28),
        (units.speed_kmh, "none", 140),
        (units.speed_kmh, "walk", 6),
        (units.speed_kmh, "DE:urban", 50),
        (units.speed_kmh, "DE:rural", 100),
        (units.speed_kmh, "FR:zone30", 30),
        (units.speed_kmh, "50; 40", 40),
        (units.speed_kmh, "signals", None),
        (units.speed_kmh, "0", None),
        (units.speed_kmh, "nan", None),
        (units.metres, "12'6\"", 3.81),
        (units.metres, "13 ft", 3.962),
        (units.metres, "3,5 m", 3.5),
        (units.metres, "-2", None),
        (units.tonnes, "3500 kg", 3.5),
        (units.tonnes, "10 st", 9.072),
        (units.duration_s, "1:30", 5400),
        (units.duration_s, "20", 1200),
        (units.duration_s, "PT1H7M30S", 4050),
        (units.duration_s, "P1DT0.5H", 88_200),
        (units.duration_s, "P", None),
        (units.tonnes, "20,000 lbs", 9.072),
        (units.tonnes, "7.500 kg", 7.5),
        (units.tonnes, "7,5t", 7.5),
        (units.tonnes, "3500", 3.5),
        (units.tonnes, "10 tons", 9.072),
        (units.tonnes, "12 Tonnes", 12),
        (units.tonnes, "12;7.5", 7.5),
        (units.tonnes, "12;heavy", None),
        (units.metres, "12 ft 6 in", 3.81),
        (units.metres, "12’ 6”", 3.81),
        (units.metres, "3.8 meters", 3.8),
        (units.metres, "3m80", 3.8),
        (units.metres, "4.2 - 3.8 m", 3.8),
    ],
)
def test_units(read, text, expected):
    assert read(text) == expected


def in_hours(ban):
    return ban and (ban.dates or [(start / 3600, end / 3600) for start, end in ban.periods])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Mo,We 07:30-09:00, 15-17", [(7.5, 9), (15, 17), (55.5, 57), (63, 65)]),
        ("Su 22:00-06:00", [(0, 6), (166, 168)]),
        ("Sa-Mo", [(0, 24), (120, 168)]),
        ("Mo-We 08:00-09:00; Tu off; We 10:00-11:00", [(8, 9), (58, 59)]),
        ("Mo 08:00-09:00, Mo 10:00-11:00", [(8, 9), (10, 11)]),
        ("24/7", [(0, 168)]),
        ("monday 7.30-9;16:00-17:00", [(7.5, 9), (16, 17)]),
        ("Mo 07:00-09:00,Tu 8:00:00-10:00:00", [(7, 9), (32, 34)]),
        ("22:00-23:00 Mo-Tu", [(22, 23), (46, 47)]),
        ("Fr 22:00-Su 21:00", [(118, 165)]),
        ("01.11.-31.03.", ("Nov 01-Mar 31",)),
        ("1.3.2027 - 20.3.2027", ("2027 Mar 1-2027 Mar 20",)),
        ("Oct 1 - Apr 30: 20:00-06:00", ("Oct 1-Apr 30 20:00-06:00",)),
        ("sunset-sunrise", ("sunset-sunrise",)),
        ("Nov 01 - Apr 8", ("Nov 01-Apr 8",)),
        ("November - April 15", ("Nov 01-Apr 15",)),
        ("15 Oct - 1 Mar", ("Oct 15-Mar 1",)),
        ("Oct 15-Mar 22:00-6:00", ("Oct 15-Mar 31 22:00-06:00",)),
        ("2027-01-10 - 2027-02-01", ("2027 Jan 10-2027 Feb 01",)),
        ("2016-2017", ("2016-2017",)),
        ("su,ph", ("Su,PH",)),
        ("Mo 25:00-26:00", None),
        ("when flashing", None),
    ],
)
def test_hours_and_dates(text, expected):
    assert in_hours(read_hours(text)) == expected


@pytest.mark.parametrize(
    "tags",
    [
        {"hour_on": "07:00;17:00", "hour_off": "09:00;19:00"},
        {"hour_on": "7.00 - 17.00", "hour_off": "9.00 - 19.00"},
        {"hour_on": "07:00-09:00,17:00-19:00"},
    ],
)
def test_older_time_tags(tags):
    assert in_hours(older_hours(tags | {"day_on": "Monday", "day_off": "Tuesday"})) == [
        (7, 9),
        (17, 19),
        (31, 33),
        (41, 43),
    ]


WORDS = "no yes none @ ; ( ) AND , - : Mo Su PH off 07:00 24:00 99 0 3.5 weight > >= height ' \" mph -1 ²"
KEYS = [
    "access",
    "hgv",
    "oneway",
    "maxweight",
    "maxheight",
    "hazmat",
    "barrier",
    "hour_on",
    "hour_off",
    "day_on",
]
VALUES = st.lists(st.sampled_from([*WORDS.split(), " "]) | st.text(max_size=2), max_size=12).map("".join)


@settings(max_examples=150)
@given(st.dictionaries(st.sampled_from(KEYS + [f"{key}:conditional" for key in KEYS]), VALUES, max_size=4))
def test_any_tags_give_a_sound_rule(tags):
    for ban in sum(way_rules(tags, Counter()), ()) + node_rule(tags, Counter()):
        bounds = [bound for period in ban.periods for bound in period]
        assert bounds == sorted(set(bounds))
        assert 0 <= bounds[0] < bounds[-1] <= WEEK_S
    for value in tags.values():
        assert all((read(value) or 1) > 0 for read in (units.speed_kmh, units.metres, units.tonnes))

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from schemas.errors import InputError
from schemas.tables.numbers import parse_boolean, parse_integer, parse_longitude, parse_number
from schemas.tables.times import parse_duration, parse_time, parse_time_of_day

LISBON = ZoneInfo("Europe/Lisbon")


def lisbon_time(text):
    return parse_time(text, LISBON)


@pytest.mark.parametrize(
    "text",
    [
        "2026-07-14T13:30:00Z",
        "2026-07-14T15:30:00.000+02:00",
        "2026-07-14 13:30:00 UTC",
        "2026/7/14 14:30",
        "20260714T133000Z",
        "14/07/2026 14:30",
        "7/14/26 2:30 PM",
        "14.7.2026, 14.30",
        "14-Jul-2026 14:30:00",
        "July 14th, 2026 at 2:30 p.m.",
        "Tue, 14 Jul 2026 08:30:00 -0500",
        "1784035800",
        "1784035800000",
        "46217.6041666667",
    ],
)
def test_spellings_of_one_instant(text):
    assert lisbon_time(text) == datetime(2026, 7, 14, 13, 30, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("parser", "value", "texts"),
    [
        (parse_number, -1234.5, ["-1234.5", "-1,234.50", "−1.234,5", "-1 234,5", "-1'234.5", "-1.2345E+3"]),
        (parse_number, 0.125, ["0.125", "0,125", ".125"]),
        (
            parse_integer,
            9007199254740993,
            ["9007199254740993", "9007199254740993.0", "9,007,199,254,740,993"],
        ),
        (parse_longitude, -8.61, ["-8.61", "-8,610", "8.61° W", "W 8°36.6'", "8°36′36″W"]),
        (parse_time_of_day, 73_800, ["20:30", "20:30:00", "20.30", "20h30", "2030", "8:30 PM", "8:30pm"]),
        (parse_time_of_day, 0, ["0:00", "12 am"]),
        (parse_time_of_day, 86_400, ["24:00"]),
        (
            parse_duration,
            5_400,
            ["5400", "1:30", "01:30:00", "1h30", "1,5 h", "90 min", "1 hr 30 mins", "PT1H30M"],
        ),
        (parse_boolean, True, ["TRUE", "Yes", "x", "1", "ja"]),
        (parse_boolean, False, ["False", "no", "0"]),
    ],
)
def test_spellings_of_one_value(parser, value, texts):
    assert [parser(text) for text in texts] == [
        value if type(value) is not float else pytest.approx(value)
    ] * len(texts)


@pytest.mark.parametrize(
    ("parser", "text", "cause"),
    [
        (parse_number, "1,2,3", "not a number"),
        (parse_number, "1_000", "not a number"),
        (parse_integer, "2.5", "not a whole number"),
        (parse_integer, "1.23457E+11", "a spreadsheet has rounded"),
        (parse_longitude, "8.61 N", "not a longitude"),
        (parse_longitude, "8°61'", "more than 59"),
        (parse_time_of_day, "25:00", "not a time of day"),
        (parse_time_of_day, "0.35", "not a time of day"),
        (parse_time_of_day, "8.5", "not a time of day"),
        (parse_duration, "-5", "negative"),
        (parse_duration, "5 miles", "not a duration"),
        (parse_boolean, "maybe", "neither yes nor no"),
        (lisbon_time, "2026-02-30", "not a date that exists"),
        (lisbon_time, "0001-01-01", "not between"),
        (lisbon_time, "2026-03-29 01:30", "does not exist in Europe/Lisbon"),
        (lisbon_time, "2026-10-25 01:30", "comes twice in Europe/Lisbon"),
    ],
)
def test_refusals_give_the_cause(parser, text, cause):
    with pytest.raises(InputError, match=cause):
        parser(text)

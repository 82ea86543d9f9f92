import datetime as dt
from math import inf
from zoneinfo import ZoneInfo

import pytest

from schemas.errors import InputError
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_resolver import resolve

LISBON = ZoneInfo("Europe/Lisbon")
NIGHT, DAY = {"ready": "22:00", "due": "06:00"}, {"ready": "07:00", "due": "15:00"}


def scenario(vehicles, order, date="2027-01-12"):
    place = {"x": 0, "y": 0}
    problem = {"date": date, "depot": place, "vehicles": vehicles, "orders": [place | order]}
    return resolve(VrpProblem.parse(problem), zone=LISBON)


def clock(seconds):
    return None if seconds in (0, inf) else f"{dt.datetime.fromtimestamp(seconds, LISBON):%d %H:%M}"


@pytest.mark.parametrize(
    ("vehicles", "order", "window"),
    [
        ([NIGHT], {"ready": "23:00", "due": "01:00"}, ("12 23:00", "13 01:00")),
        ([NIGHT], {"ready": "02:00", "due": "07:00"}, ("13 02:00", "13 07:00")),
        ([NIGHT], {"ready": "02:00"}, ("13 02:00", None)),
        ([NIGHT], {"ready": "18:00"}, ("12 18:00", None)),
        ([NIGHT, DAY], {"due": "03:00"}, (None, "13 03:00")),
        ([NIGHT, DAY], {"ready": "06:00", "due": "09:00"}, ("12 06:00", "12 09:00")),
        ([DAY], {"ready": "02:00", "due": "03:00"}, ("12 02:00", "12 03:00")),
    ],
)
def test_the_small_hours_belong_to_the_night_shift(vehicles, order, window):
    assert tuple(map(clock, scenario(vehicles, order).orders[0].call.windows[0])) == window


def test_a_night_is_an_hour_shorter_when_the_clocks_go_forward():
    rest = {"ready": "03:00", "due": "04:00", "duration_s": 60}
    (shift,) = scenario([NIGHT | {"breaks": [rest]}], {}, "2027-03-27").vehicles
    assert (shift.due - shift.ready, clock(shift.breaks[0].ready)) == (7 * 3600, "28 03:00")


def test_times_that_look_swapped_are_not_taken_for_a_night():
    with pytest.raises(InputError, match="due is before ready"):
        scenario([DAY], {"ready": "11:00", "due": "09:00"})

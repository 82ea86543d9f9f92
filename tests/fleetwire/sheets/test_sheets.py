"""The sheets of a plan that is written out here, read back as a driver's programs would."""

import datetime as dt
import io
from zoneinfo import ZoneInfo

import openpyxl
import pypdf
import pytest

from fleetwire.sheets.content import Sheets
from fleetwire.sheets.pdf import sheets_pdf
from fleetwire.sheets.workbook import sheets_workbook
from schemas.errors import InputError
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import VrpPlan

LISBON, VAN = ZoneInfo("Europe/Lisbon"), "van/1"
NOTE = '=HYPERLINK("x") <b>Łódź & Co</b>'
DEPOT = {"lat": 41.15, "lon": -8.61}
PROBLEM = VrpProblem.parse(
    {
        "depot": DEPOT,
        "vehicles": [
            {"id": name, "ready": "22:00", "due": "06:00", "max_trips": 2} for name in (VAN, "Van:1")
        ],
        "orders": [
            DEPOT
            | {"id": "a", "quantity": {"kg": 5}, "ready": "22:00", "due": "23:00", "details": {"note": NOTE}},
            DEPOT | {"id": "b", "quantity": {"kg": 7}, "collect": {"kg": 1}},
            DEPOT | {"id": "c", "quantity": {"kg": 9}, "due": "01:00"},
            DEPOT | {"id": "d", "details": {f"essay {n}": "word " * 400 for n in range(8)}},
            {"id": "lost", "address": "Nowhere 1"},
        ],
    }
)


def route(vehicle, *steps):
    """Half an hour apart from 21:00 UTC, which is 22:00 in Lisbon's summer."""
    visits = []
    for n, (kind, name) in enumerate(steps):
        time = dt.datetime(2027, 7, 12, 21, 0, 19, 268000, dt.UTC) + n * dt.timedelta(minutes=30)
        place = {"lat": 41.15 + n % 3 / 100, "lon": -8.61 + n / 100}
        visits.append({"kind": kind, "id": name, "arrive_at": time, "depart_at": time} | place)
    totals = {"cost": 1, "distance_m": 12_340, "duration_s": 9_000, "driving_s": 1, "stops": []}
    return {
        "vehicle": vehicle,
        "visits": visits,
        "depart_at": visits[0]["depart_at"],
        "arrive_at": time,
    } | totals


START, RELOAD, END = ("start", "depot"), ("reload", "depot"), ("end", "depot")
PLAN = VrpPlan.parse(
    {
        "cost": 2,
        "date": "2027-07-12",
        "routes": [
            route(VAN, START, ("delivery", "a"), ("delivery", "b"), RELOAD, ("delivery", "c"), END),
            route("Van:1", START, ("break", 1), ("delivery", "d"), END),
        ],
        "unassigned": [{"order": "lost", "reason": "impossible", "detail": "it has no position"}],
    }
)


def test_the_workbook_has_local_times_windows_details_loads_and_maps():
    book = openpyxl.load_workbook(io.BytesIO(sheets_workbook(Sheets(PROBLEM, PLAN, LISBON), None)))
    assert book.sheetnames == ["Summary", "van-1", "Van-1 (2)", "Visits"]
    summary, van = (list(book[title].values) for title in ("Summary", "van-1"))
    assert summary[3] == (
        VAN,
        dt.time(22),
        dt.datetime.fromisoformat("2027-07-13 00:30"),
        2.5,
        3,
        2,
        12.3,
        21,
    )
    assert ("lost", "Nowhere 1: it has no position") in [row[:2] for row in summary]
    assert van[5][:9] == (1, "Deliver", "a", dt.time(22, 30), dt.time(22, 30), "22:00–23:00", 5, None, NOTE)
    assert (book["van-1"]["I6"].data_type, van[6][7], van[8][5]) == ("s", 1, "by Tue 01:00")
    loading = [(row[2], row[6]) for row in van[10:] if row[2] not in (None, "Order")]
    assert loading == [("b", 7), ("a", 5), (2, 12), ("c", 9), (1, 9)]
    assert [len(sheet._images) for sheet in book] == [1, 1, 1, 0]


def test_each_driver_gets_pages_of_their_own():
    pages = pypdf.PdfReader(io.BytesIO(sheets_pdf(Sheets(PROBLEM, PLAN, LISBON), None))).pages
    texts = [" ".join(page.extract_text().split()) for page in pages]
    assert "Monday 12 July 2027" in texts[0] and "it has no position" in texts[0]
    for shown in (f"Vehicle {VAN}", "22:30", "22:00–23:00", NOTE, "Trip 2, leaving at 23:30", "collect 1 kg"):
        assert shown in texts[1]
    assert all("Vehicle Van:1" in text and VAN not in text for text in texts[2:])
    assert "".join(texts[2:]).count("word") == 8 * 400
    assert [len(page.images) for page in pages[:3]] == [1, 1, 1]


def test_a_plan_for_another_problem_is_refused():
    with pytest.raises(InputError, match="order 'b', which the problem does not have"):
        Sheets(PROBLEM.model_copy(update={"orders": PROBLEM.orders[:1]}), PLAN, LISBON)
    with pytest.raises(InputError, match="no route for vehicle 'bus'"):
        Sheets(PROBLEM, PLAN, LISBON, "bus")

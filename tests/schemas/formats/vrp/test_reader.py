import datetime as dt
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from schemas.base import Point
from schemas.errors import InputError
from schemas.formats.vrp.reader import read_problem
from schemas.formats.vrp.vrplib_files import read_benchmark
from schemas.problems.vrp_resolver import resolve

VRPLIB = """NAME : tiny
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 1 1
3 2 0
DEMAND_SECTION
1 0
2 4
3 5
DEPOT_SECTION
1
-1
EOF
"""
SOLOMON = """TINY

VEHICLE
NUMBER CAPACITY
2 10

CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME
0 0 0 0 0 100 0
1 1.5 1 4 10 20 5
"""


@pytest.fixture
def write(tmp_path):
    def save(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "rounding"),
    [
        (VRPLIB, "nearest"),
        (VRPLIB.replace("2 1 1", "2 1.0 1.0"), "none"),
        (VRPLIB.replace("EUC_2D", "CEIL_2D"), "up"),
        (VRPLIB.replace("DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\n2 0 9\n3 0 9\nDEPOT_"), "truncate-1"),
        (SOLOMON, "truncate-1"),
    ],
)
def test_the_rounding_rule_follows_from_the_content(write, text, rounding):
    assert read_problem(write("any.txt", text)).problem.rounding == rounding


def test_solomon_coordinates_may_be_fractions(write):
    (order,) = read_problem(write("a.txt", SOLOMON)).problem.orders
    assert (order.id, order.x, order.ready, order.due, order.service_s) == (1, 1.5, 10, 20, 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DEPOT_", "PICKUP_AND_DELIVERY_SECTION\n1 0\nDEPOT_", "PICKUP_AND_DELIVERY is not supported"),
        ("EUC_2D", "GEO", "GEO is not supported"),
        ("3 5\n", "", "DEMAND_SECTION has 2 rows, not 3"),
        ("3 2 0\n", "", "DIMENSION is 3"),
        ("3 5\n", "2 5\n", "DEMAND_SECTION: the row after number 2 is 2, not 3"),
        ("DEMAND_SECTION\n1 0\n2 4\n3 5\n", "", "no DEMAND_SECTION"),
        ("tiny", "GEOFFRION", "EOF end the file"),
    ],
)
def test_a_vrplib_file_is_never_half_read(old, new, message):
    with pytest.raises(InputError, match=message):
        read_benchmark(VRPLIB.replace(old, new), "tiny.vrp")


def test_rows_count_by_their_numbers_whatever_their_order():
    assert read_benchmark(VRPLIB.replace("2 4\n3 5", "3 5\n2 4"), "a") == read_benchmark(VRPLIB, "a")
    *head, depot, customer = SOLOMON.splitlines()
    assert read_benchmark("\n".join([*head, customer, depot]), "a") == read_benchmark(SOLOMON, "a")


@given(
    st.sampled_from([VRPLIB, SOLOMON]),
    st.integers(0, 170),
    st.integers(0, 25),
    st.text("019-.: \nAe", max_size=4),
)
def test_a_damaged_benchmark_is_read_or_refused(text, at, length, patch):
    try:
        problem = read_benchmark(text[:at] + patch + text[at + length :], "damaged")
    except InputError as error:
        assert str(error).startswith("damaged")
    else:
        assert problem.vehicles


def test_tables_are_read_as_a_planner_keeps_them(write):
    orders = (
        "Tuesday\n\nOrder No;Latitude;Longitude;Weight (kg);Pallets;Earliest;Latest;Service (min);Phone\n"
    )
    orders += "depot;41,15;-8,61;;;;;20;\nCafé 7;41,16;-8,60;120,5;1;8:00;10:30;5;555\n"
    fleet = (
        "Vehicle,Count,Class,Capacity kg,Capacity pallets,Shift start,Cost per km\nvan,2,Van,900,4,7:00,0.5\n"
    )
    notes = []
    problem = read_problem(
        write("o.csv", orders, "cp1252"), fleet=write("v.csv", fleet), warn=notes.append
    ).problem
    scenario = resolve(problem)
    (order,), van = scenario.orders, scenario.vehicles[1]
    assert (order.id, order.quantity, order.call.service_s) == ("Café 7", (120.5, 1), 300)
    assert (problem.orders[0].lon, problem.orders[0].due, problem.depots[0].reload_s) == (
        -8.6,
        dt.time(10, 30),
        1200,
    )
    assert (van.id, van.capacity, van.cost_per_m, van.vehicle_class.kind) == (
        "van-2",
        (900, 4),
        0.0005,
        "van",
    )
    assert len(notes) == 1 and "'Phone'" in notes[0]


def test_a_workbook_holds_both_tables(tmp_path):
    book = Workbook()
    book.active.title = "Vehicles"
    for sheet, rows in (
        (book.active, [["id", "capacity"], ["a", 7]]),
        (
            book.create_sheet("Orders"),
            [["id", "lat", "lon", "demand", "due"], [5, 41.1, -8.6, 3, dt.time(9)]],
        ),
    ):
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "day.xlsx")
    problem = read_problem(tmp_path / "day.xlsx", depot=Point(lat=41, lon=-8)).problem
    assert (problem.vehicles[0].capacity, problem.orders[0].quantity, problem.orders[0].due) == (
        7,
        3,
        dt.time(9),
    )


@pytest.mark.parametrize(
    ("text", "fleet", "message"),
    [
        ("id,lat,lon,quantity\ndepot,41,-8,\na,41,-8,lots\n", 9.0, "row 3, column 'quantity'"),
        ("id,lat,lon,quantity,service\ndepot,41,-8,,\na,41,-8,1,5\n", 9.0, "'5' has no unit"),
        ("id,lat,lon,quantity\na,41,-8,1\n", 9.0, "there is no depot"),
        ("id,lat,lon\ndepot,41,-8\n", 9.0, "one column must be named quantity"),
        ("id,lat,lon,quantity\ndepot,41,-8,\n", None, "there is no fleet"),
    ],
)
def test_what_a_table_leaves_open_is_named(write, text, fleet, message):
    with pytest.raises(InputError, match=message):
        read_problem(write("orders.csv", text), fleet=fleet)


def test_a_pickup_row_may_give_its_amount_in_either_column(write):
    orders = "id,type,x,y,quantity,collect\ndepot,,0,0,,\na,pickup,1,1,3,\nb,pickup,2,2,,5\n"
    problem = read_problem(write("o.csv", orders), fleet=9.0).problem
    assert [(order.quantity, order.collect) for order in problem.orders] == [(0, 3), (0, 5)]
    with pytest.raises(InputError, match="not both"):
        read_problem(write("o.csv", orders + "c,pickup,3,3,1,2\n"), fleet=9.0)


def test_a_misspelt_field_is_pointed_out(write):
    document = {
        "depot": {"index": 0, "reload": 60},
        "vehicles": [{"capcity": 3}],
        "orders": [],
        "products": {"milk": {"unload": 5}},
        "matrix": {"durations_s": [[0]], "distances": [[0]]},
    }
    notes = []
    read_problem(write("p.json", json.dumps(document)), warn=notes.append)
    assert notes[0].endswith(
        "not used: depot.reload, matrix.distances, products.milk.unload, vehicles.capcity"
    )


def test_a_date_in_another_form_is_told_the_right_one(write):
    with pytest.raises(InputError, match="date: give a date as YYYY-MM-DD"):
        read_problem(write("p.json", '{"vehicles": [{}], "orders": [], "date": "01/02/2026"}'))


def test_a_typed_time_of_day_is_never_taken_for_seconds(write):
    def due(text):
        document = {"vehicles": [{}], "orders": [{"x": 0, "y": 0, "due": text}]}
        return read_problem(write("p.json", json.dumps(document))).problem.orders[0].due

    assert (due("8:30"), due(830), due("30600")) == (dt.time(8, 30), 830, 30_600)
    for text in ("0830", "1730", "8.30"):
        with pytest.raises(InputError, match=r"orders\[0\].due: .* could be a time of day"):
            due(text)

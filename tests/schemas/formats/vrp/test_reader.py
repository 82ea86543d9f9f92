import datetime as dt
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.formats.columns.reading import TableReading
from schemas.formats.vrp.reader import read_problem
from schemas.formats.vrp.vrplib_files import read_benchmark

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


def test_a_misspelt_field_is_pointed_out(write):
    document = {
        "depot": {"index": 0, "reload": 60},
        "vehicles": [{"capcity": 3}],
        "orders": [],
        "products": {"milk": {"unload": 5}},
        "matrix": {"durations_s": [[0]], "distances": [[0]]},
    }
    notes = []
    read_problem(write("p.json", json.dumps(document)), TableReading(note=notes.append))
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

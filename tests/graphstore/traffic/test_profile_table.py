from datetime import datetime

import pytest

from graphstore.traffic.profile import free_flow, rush_hour
from graphstore.traffic.profile_table import read_profile
from graphstore.traffic.weights import Weights
from schemas.errors import InputError

HEADER = "road_class,way_id,direction,from_node,to_node,days,start,end,speed_kmh,speed_factor\n"


@pytest.fixture(scope="module")
def street(ascii_map):
    return ascii_map("A-B-C-D", {"ABC": {"highway": "primary"}, "CD": {}})


def read(street, tmp_path, rows, base=free_flow):
    (tmp_path / "speeds.csv").write_text(HEADER + rows)
    return read_profile(tmp_path / "speeds.csv", street.network, base(street.network))


def kmh(street, profile, nodes, day, clock):
    edge, time = street.edge(nodes), datetime.fromisoformat(f"2026-06-0{day}T{clock}Z").timestamp()
    return (
        3.6 * street.network.edges.length_m[edge] / Weights(street.network, profile).seconds([edge], time)[0]
    )


def test_a_segment_outranks_its_way_and_the_way_its_class(street, tmp_path):
    rows = """,,,65,66,Mon,08:00,08:59,10,
        ,1,forward,,,Mon-Fri,07:00,10:00,30,
        primary,,,,,,,,,0.5
        ,999,,,,,,,5,"""
    profile, skipped = read(street, tmp_path, rows)
    free = kmh(street, free_flow(street.network), "ABC", 1, "12:00")
    asked = [("ABC", 1, "08:50"), ("ABC", 1, "09:00"), ("CBA", 1, "08:00"), ("ABC", 6, "08:00")]
    assert [kmh(street, profile, *one) for one in asked] == pytest.approx(
        [15, 30, free / 2, free / 2], rel=1e-3
    )
    assert [place[-5:] for place in skipped] == ["row 5"]


def test_hours_run_on_past_midnight_and_the_end_of_the_week(street, tmp_path):
    profile, _ = read(street, tmp_path, ",2,,,,Sun,22:00,02:00,5,\n", rush_hour)
    speeds = [
        kmh(street, profile, "CD", *one) for one in ((7, "23:00"), (8, "01:45"), (8, "02:00"), (7, "01:00"))
    ]
    assert [speed < 6 for speed in speeds] == [True, True, False, False]
    assert kmh(street, profile, "ABC", 1, "08:30") < 0.7 * kmh(street, profile, "ABC", 7, "08:30")
    assert "not measured" in profile.label


def test_ids_from_a_data_frame_are_found_and_unknown_columns_named(street, tmp_path, caplog):
    (tmp_path / "speeds.csv").write_text("way_id,from_node,to_node,Hour,speed_kmh\n2.0,,,8,5\n,66.0,65.0,8,5")
    profile, skipped = read_profile(tmp_path / "speeds.csv", street.network, free_flow(street.network))
    assert (skipped, kmh(street, profile, "CD", 1, "12:00")) == ([], pytest.approx(5, rel=1e-3))
    assert "ignored the columns 'Hour'" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",1,,,,,08:10,09:00,30,", "row 2, column 'start': '08:10' is not on a quarter hour"),
        (",1,,,,,,,0,", "must be at least 0.1"),
        (",1,,,,,,,30,0.5", "give one of"),
        (",1,,,,Funday,,,30,", "is not a day"),
        ("lane,,,,,,,,30,", "'lane' is not one of"),
        (",,,,,,,,30,", "give road_class"),
        (",77,,,,,,,30,", "no row names a road"),
    ],
)
def test_a_bad_row_is_named(street, tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(street, tmp_path, row)

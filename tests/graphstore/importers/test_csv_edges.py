import pytest

from graphstore.importers.build import import_map
from graphstore.network.ids import edges_along, edges_of_way, source_ids
from graphstore.network.model import NONE
from schemas.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(text, turns=None):
        (tmp_path / "roads.csv").write_text(text)
        (tmp_path / "turns.csv").write_text(turns or "")
        return import_map(tmp_path / "roads.csv", turns=turns and tmp_path / "turns.csv")

    return read


def test_costs_are_kept_as_given_and_rows_are_directed(read):
    network = read("Source;Target;Cost;Toll;Note\n7;30;2,5;1;x\n30;7;4;;\n30;9.0;0;;\n")
    edges = edges_along(network, [7, 30, 9])
    assert (network.edges.duration_s[edges].tolist(), network.edges.toll[edges].tolist()) == (
        [2.5, 0],
        [1, 0],
    )
    assert network.edges.reverse[edges].tolist() == [*edges_along(network, ["30", "7"]), NONE]
    assert source_ids(network, network.edges.head[edges]) == [30, 9]
    assert (network.has_coordinates, network.has_turns, network.about["ignored_columns"]) == (
        False,
        False,
        ["Note"],
    )


def test_text_ids_coordinates_and_speeds(read):
    network = read(
        "from,to,from_lat,from_lon,to_lat,to_lon,speed_kmh,one_way,way_id\n007,Café,41,-8,41.009,-8,36,no,N1\n"
    )
    assert source_ids(network, network.edges.tail[edges_of_way(network, "N1")]) == ["007", "Café"]
    assert network.edges.duration_s == pytest.approx([100, 100], abs=0.1)
    assert network.time_zone == "Europe/Lisbon"


def test_intervals_make_a_daily_table(read):
    network = read("from,to,minutes,until\n1,d,30,\no,1,10,\n1,d,10,9:10\nd,o,5,07:00\nd,o,8,09:00\n")
    tables = network.time_tables
    assert tables.first_row.tolist() == [0, 2, 5, 5]
    assert tables.until_s.tolist() == [33_000, 86_400, 25_200, 32_400, 86_400]
    assert tables.duration_s.tolist() == [600, 1_800, 300, 480, 300]
    assert network.edges.duration_s.tolist() == [600, 300, 600]


def test_limits_bans_and_banned_turns(read, may_drive):
    network = read(
        "from,to,km,max_height_m,banned,banned_hours,destination_only\n"
        "1,2,1,,,,\n2,3,1,3.5,,,\n2,4,1,,van,Mo 10:00-14:00,\n2,5,1,,,,yes\n2,6,1,,,,\n",
        turns="from,via,to,banned\n1,2,6,car\n",
    )
    verdicts = {
        kind: " ".join(may_drive(network, edges_along(network, [1, 2, end]), kind) for end in (3, 4, 5, 6))
        for kind in ("car", "van", "truck")
    }
    assert verdicts == {"car": "yes yes local no", "van": "yes no local yes", "truck": "no yes local yes"}


def test_a_banned_turn_must_exist(read):
    with pytest.raises(InputError, match="the banned turn 1, 2, 9: node 9"):
        read("from,to,cost\n1,2,1\n", turns="from,via,to\n1,2,9\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n1,2\n", "no column for duration_s"),
        ("from,to,cost\n", "no roads"),
        ("from,to,cost\n1,2,3\n2,3,-1\n", "row 3.*at least 0"),
        ("from,to,cost\n1,2,inf\n", "row 2"),
        ("from,to,cost\n1,2,\n", "row 2: it gives no duration"),
        ("from,to,cost\n,2,1\n", "row 2.*empty"),
        ("from,to,cost,until\n1,2,3,9:00\n1,2,4,9:00\n", "row 3.*another time"),
        ("from,to,cost,banned\n1,2,3,bus\n", "row 2.*list any of"),
        ("from,to,from_lat,from_lon,to_lat,to_lon\n1,2,1,1,2,2\n2,1,3,3,1,1\n", "row 3: an earlier row"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)

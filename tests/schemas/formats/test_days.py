import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.formats.cordeau import parse_cordeau
from schemas.formats.days import read_days_problem
from schemas.tables.writer import write_table

CORDEAU = "1 2 2 3\n100 30\n100 30\n0 40\n0 5 5 0 0 0 0\n1 8 9 2 7 1 2 4 1\n2 1 2 3 4 2 1 6\n"


def read(tmp_path, cells, name="week.csv", **arguments):
    path = tmp_path / name
    rows = [["depot", 0, 0, None, *[None] * len(cells)], ["a", 3, 4, 5, *cells.values()]]
    write_table(path, ["Customer", "X", "Y", "Demand", *cells], rows)
    return read_days_problem(path, **{"fleet": 20.0} | arguments)


@pytest.mark.parametrize("name", ["week.csv", "week.xlsx"])
@pytest.mark.parametrize(
    ("cells", "patterns"),
    [
        ({"Days": "Mon+Thu"}, [(1, 4)]),
        ({"Days": "Mon, Thu"}, [(1, 4)]),
        ({"Days": "Mon+Thu, Tue+Fri"}, [(1, 4), (2, 5)]),
        ({"Allowed days": "Mon or Wed | Sat"}, [(1,), (3,), (6,)]),
        ({"Days": "3x"}, [(1, 3, 5)]),
        ({"Days": "daily", "Closed": "Wed"}, [(1, 2, 4, 5)]),
        ({"Frequency": "twice a week", "Min spacing": 3, "Closed on": "Mon"}, [(2, 5)]),
        ({"Days": "Mon-Thu", "Visits": 2}, [(1, 3), (1, 4), (2, 4)]),
        ({"Today": "Mon+Tue+Wed"}, [(1, 3, 5)]),
        ({"Days": "Mon-Wed"}, [(1, 2, 3)]),
        ({"Allowed days": "Mon-Wed"}, [(1,), (2,), (3,)]),
        ({"Allowed days": "Tue, Thu"}, [(2,), (4,)]),
        ({"Allowed days": "Tue+Thu"}, [(2, 4)]),
        ({"Dias de entrega": "2ª e 5ª"}, [(1, 4)]),
        ({"Dias": "terça-feira ou sábado"}, [(2,), (6,)]),
        ({"Días posibles": "lunes a miércoles", "Frecuencia": "2 veces por semana"}, [(1, 3)]),
        ({"Liefertage": "Do", "Ruhetag": "Di"}, [(4,)]),
        ({"Tage": "Mo., Mi. und Fr."}, [(1, 3, 5)]),
        ({"Jours": "mar et ven"}, [(2, 5)]),
        ({"Giorni": "lunedì + giovedì"}, [(1, 4)]),
        ({"Häufigkeit": "täglich", "Geschlossen": "Mittwoch"}, [(1, 2, 4, 5)]),
    ],
)
def test_a_planners_cells(tmp_path, name, cells, patterns):
    problem = read(tmp_path, cells, name)
    assert list(problem.patterns_of(problem.customers[0])) == patterns
    assert problem.customers[0].quantity == 5


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"Days": "2"}, "row 3, column 'Days': '2' could be a day or a frequency"),
        ({"Days": "Mon+Thx"}, "row 3, column 'Days': 'thx' is not a day"),
        ({"Frequency": "often"}, "row 3, column 'Frequency': 'often' is not a frequency"),
        ({"Days": "Do"}, "'do' may be Sun or Thu"),
        ({"Priority": 3}, "row 3: priority is not honoured"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, cells)


def test_a_table_of_vehicles_gives_each_day_its_fleet(tmp_path):
    (tmp_path / "fleet.csv").write_text("id,capacity,working days\nvan,20,Mon-Sat\nspare,10,Fri\n")
    problem = read(tmp_path, {"Days": "2x"}, fleet=tmp_path / "fleet.csv")
    assert [len(problem.fleet_on(day)) for day in range(1, problem.days + 1)] == [1, 1, 1, 1, 2, 1]


def test_in_cordeaus_format_the_highest_bit_is_day_one():
    problem = parse_cordeau(CORDEAU, "p")
    assert [problem.patterns_of(customer) for customer in problem.customers] == [((1,), (3,)), ((1, 2),)]
    limits = [
        (vehicle.capacity, vehicle.max_duration_s) for day in (1, 3) for vehicle in problem.fleet_on(day)
    ]
    assert limits == [(30, 100), (30, 100), (40, None), (40, None)]


@given(st.integers(8, len(CORDEAU)), st.sampled_from(["", "-", "nan ", "1e99 ", "9", "x", "\n", ".5"]))
def test_a_damaged_cordeau_file_is_read_or_refused_by_name(at, junk):
    try:
        assert len(parse_cordeau(CORDEAU[:at] + junk + CORDEAU[at + 1 :], "p01").customers) == 2
    except InputError as error:
        assert str(error).startswith("p01")

import codecs
import gzip
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.tables.options import ReadOptions
from schemas.tables.reader import LATITUDE, LONGITUDE, parse_table, read_table

COLUMNS = {"name": ("customer",), "lat": LATITUDE, "lon": LONGITUDE, "weight_kg": (), "due": ()}
PLAIN = (
    "name,lat,lon,weight_kg,due\n"
    "Café São João,41.149,-8.611,1234.5,2026-03-14 14:30\n"
    '"Müller, Söhne",41.15,-8.62,2500,2026-03-02 09:00\n'
)
EXPECTED = [
    ("Café São João", 41.149, -8.611, 1234.5, datetime(2026, 3, 14, 14, 30, tzinfo=UTC).timestamp()),
    ("Müller, Söhne", 41.15, -8.62, 2500, datetime(2026, 3, 2, 9, tzinfo=UTC).timestamp()),
]
CONTINENTAL = (
    "Orders for March\r\n\r\n Customer ;LATITUDE;Longitude;Weight (kg);Due\r\n;;;;\r\n"
    "Café São João;41,149;-8,611;1.234,5;14.03.2026 14:30\r\n"
    "Müller, Söhne;41,15;-8,62;2.500;02.03.26 9:00\r\n\r\n"
)


def table(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return parse_table(data, "orders.csv", COLUMNS, options=ReadOptions(**options))


def values(found):
    rows = [
        (r.text("name"), r.latitude("lat"), r.longitude("lon"), r.number("weight_kg"), r.time("due", UTC))
        for r in found
    ]
    whole = found.texts("name"), found.latitudes("lat"), found.longitudes("lon"), found.numbers("weight_kg")
    assert list(zip(*whole, strict=True)) == [row[:4] for row in rows]
    return rows


SAVED = {
    "plain": PLAIN,
    "byte-order mark": codecs.BOM_UTF8 + PLAIN.encode(),
    **{name: PLAIN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(PLAIN.encode()),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "continental": CONTINENTAL,
    "continental in a code page": CONTINENTAL.encode("cp1252"),
    "tabs": CONTINENTAL.replace(";", "\t").encode("utf-16"),
    "separator line": "sep=;\n" + CONTINENTAL,
    "padded": PLAIN.replace(",4", " , 4").replace(",-", ",  -"),
    "repeated header": PLAIN + PLAIN.partition("\n")[0],
    "American": PLAIN.replace("2026-03-14 14:30", "3/14/2026 2:30 PM")
    .replace("2026-03-02 09:00", "3/2/26 9 am")
    .replace("1234.5", '"1,234.5"')
    .replace("2500", '"2,500"'),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_values(way):
    assert values(table(SAVED[way])) == EXPECTED


def test_a_workbook_gives_the_same_values(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the orders"])
    sheet = book.create_sheet("Orders")
    for row in (["March"], [], [None, *COLUMNS]):
        sheet.append(row)
    for *cells, due in EXPECTED:
        sheet.append([None, *cells, datetime.fromtimestamp(due, UTC).replace(tzinfo=None)])
    book.save(tmp_path / "orders.xlsx")
    found = read_table(tmp_path / "orders.xlsx", COLUMNS)
    assert values(found) == EXPECTED
    assert found[1].place.endswith("orders.xlsx, sheet 'Orders', row 5")

    book.copy_worksheet(sheet).title = "April"
    book["April"].append([None, "x", time(8, 30), timedelta(minutes=90), 1.234])
    book.save(tmp_path / "orders.xlsx")
    with pytest.raises(InputError, match=r"--sheet .* 'Orders', 'April'"):
        read_table(tmp_path / "orders.xlsx", COLUMNS)
    row = read_table(tmp_path / "orders.xlsx", COLUMNS, options=ReadOptions(sheet="april", decimal="comma"))[
        2
    ]
    assert (row.time_of_day_s("lat"), row.duration_s("lon"), row.number("weight_kg")) == (
        30_600,
        5_400,
        1.234,
    )


@pytest.mark.parametrize(
    ("content", "option", "choices"),
    [
        ("name;weight_kg\na;1.234", "decimal", {"point": 1.234, "comma": 1234}),
        ('name,weight_kg\na,"1,234"', "decimal", {"point": 1234, "comma": 1.234}),
        ("name,due\na,01/02/2026", "date_order", {"dmy": date(2026, 2, 1), "mdy": date(2026, 1, 2)}),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(content, option, choices):
    def read(**options):
        row = table(content, **options)[0]
        return row.day("due") if row.has("due") else row.number("weight_kg")

    with pytest.raises(InputError, match=rf"orders.csv, row 2, column '\w+': .*--{option.replace('_', '-')}"):
        read()
    assert {choice: read(**{option: choice}) for choice in choices} == choices


@pytest.mark.parametrize(
    ("name", "code_page"),
    [("Łódź Główna", "cp1250"), ("Москва", "cp1251"), ("東京駅", "cp932"), ("델꾐꽤", "cp949")],
)
def test_a_code_page_that_is_not_western_must_be_named(name, code_page):
    content = f"name,lat\nfirst,1\n{name},2\n".encode(code_page)
    with pytest.raises(InputError, match=rf"line 3: .*--encoding.*{code_page} gives"):
        table(content)
    assert table(content, encoding=code_page)[1].text("name") == name


def test_taking_a_code_page_as_western_is_said(caplog):
    table(PLAIN.encode("cp1252"))
    assert "line 2" in caplog.text and "Café" in caplog.text and "--encoding" in caplog.text


def test_local_times_need_a_zone():
    content = "name,due\na,2026-07-01 12:00\nb,8:30"
    noon = datetime(2026, 7, 1, 11, tzinfo=UTC).timestamp()
    with pytest.raises(InputError, match="--time-zone"):
        table(content)[0].time("due")
    assert table(content)[0].time("due", ZoneInfo("Europe/Lisbon")) == noon
    assert table(content, time_zone="Europe/Lisbon")[0].time("due", UTC) == noon
    assert table(content)[1].time("due", ZoneInfo("Europe/Lisbon"), date(2026, 7, 1)) == noon - 12_600


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("a,b\n1,2", "found no header row"),
        (PLAIN.replace("lon,", "where,"), "no column for lon; the header has 'name', 'lat', 'where'"),
        (PLAIN.replace("41.15,", "41,15,"), "row 3: it has 6 cells for 5 columns"),
        (PLAIN.replace('Söhne"', "Söhne"), "row 3: a quotation mark is opened and not closed"),
        (PLAIN.replace("41.15", ""), "row 3, column 'lat': the cell is empty"),
        (PLAIN.replace("41.15", "141.15"), "row 3, column 'lat': '141.15' is not a latitude"),
        (PLAIN.replace("41.15", "nan"), "row 3, column 'lat': 'nan' is not a latitude"),
        (PLAIN.replace("2500", "inf"), "row 3, column 'weight_kg': 'inf' is not a number"),
        (PLAIN.replace("2500", "1e999"), "row 3, column 'weight_kg': '1e999' is too large"),
        (CONTINENTAL.replace("2.500", "viel"), r"row 6, column 'Weight \(kg\)': 'viel' is not a number"),
        (
            PLAIN.replace("2026-03-14", "14/3/2026").replace("2026-03-02", "3/20/2026"),
            "some dates have the day",
        ),
        (PLAIN.encode().replace(b"M", b"\xc9"), "line 3: UTF-8 text is mixed with another encoding"),
        ("lng,long\n1,2", "row 1: 'lng' and 'long' both mean lon"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as .xlsx"),
        (gzip.compress(PLAIN.encode())[:-9], "cut short"),
    ],
)
def test_errors_name_the_place_and_the_cause(content, message, tmp_path):
    (tmp_path / "orders.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=rf"orders\.csv.*{message}"):
        values(read_table(tmp_path / "orders.csv", COLUMNS, ["lat", "lon"]))


def test_blank_cells_and_absent_columns_give_the_default():
    found = table("name,weight_kg,Pallets / day\na,n/a,3\nb")
    assert found.columns == ["name", "weight_kg", "pallets_day"]
    assert found.numbers("weight_kg", 7) == [7, 7]
    assert [row.integer("pallets_day", 0) for row in found] == [3, 0]
    assert found[0].boolean("cold", False) is False


PIECES = [*',;\t"\n\r\0 .-:/', *COLUMNS, "1", "23", "456", "2026", "é", "1e9", "N", "°", "pm", "T", "Z", "+"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES)).map("".join).map(str.encode) | st.binary(), st.booleans())
def test_any_content_gives_values_or_an_input_error(content, with_header):
    try:
        rows = list(table(b"name,lat\n" * with_header + content))
    except InputError:
        return
    for row in rows:
        for read in (
            row.number,
            row.integer,
            row.latitude,
            row.day,
            row.duration_s,
            row.time_of_day_s,
            row.time,
        ):
            try:
                read("name")
            except InputError as error:
                assert str(error).startswith("orders.csv")

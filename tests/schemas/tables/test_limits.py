"""Small files that would fill the memory are refused, in a process whose memory and CPU time are capped."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.tables.reader import parse_table

READ_UNDER_A_CAP = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (500 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from schemas.errors import InputError
from schemas.tables.documents import read_json
from schemas.tables.reader import read_table
said = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        read_json(path) if ".json" in path.name else read_table(path, {"lat": (), "lon": ()})
    except InputError as error:
        said[path.name] = str(error)
print(json.dumps(said))
"""
SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"


def workbook(*rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows or (["lat", "lon"], [41, -8]):
        book.active.append(row)
    book.save(out)
    return out.getvalue()


def edited(data, part, edit):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, edit(source.read(name)) if name == part else source.read(name))
    return out.getvalue()


def stuffed(part, before, stuffing):
    return edited(workbook(), part, lambda xml: xml.replace(before, stuffing + before, 1))


def repeated(head, piece, megabytes):
    """Members of a gzip file are unpacked one after the other, so this is quick to make."""
    return gzip.compress(head) + gzip.compress(piece * (2**20 // len(piece))) * megabytes


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_small_files_that_unpack_to_much_are_refused_under_a_cap(tmp_path):
    files = {
        "rows.csv.gz": repeated(b"lat,lon\n", b"41.14961234,-8.61091234,a,b,c,d\n", 1_900),
        "short-rows.csv.gz": repeated(b"lat,lon\n", b"1\n", 30),
        "one-row.csv.gz": repeated(b"lat,lon\n", b"1,", 30),
        "one-cell.csv.gz": repeated(b"lat,lon\n", b"1", 1_000),
        "objects.json.gz": repeated(b"[", b"{},", 30),
        "ragged.csv": b"lat,lon" + b",a" * 16_000 + b"\n" + b"1," * 16_001 + b"1\n" + b"1\n" * 100_000,
        "far-row.xlsx": edited(workbook(), SHEET, lambda xml: xml.replace(b'r="2"', b'r="99999999999"')),
        "far-columns.xlsx": stuffed(SHEET, b"</sheetData>", b'<row><c r="XFD3"><v>1</v></c></row>' * 20_000),
        "cells.xlsx": stuffed(SHEET, b"</row>", b"<c><v>1</v></c>" * 1_000_000),
        "styles.xlsx": stuffed(STYLES, b"</cellXfs>", b'<xf numFmtId="0"/>' * 300_000),
        "sheets.xlsx": stuffed("xl/workbook.xml", b"</sheets>", b'<sheet name="a" sheetId="1"/>' * 9_000),
    }
    for name, content in files.items():
        assert len(content) < 5 * 2**20
        (tmp_path / name).write_bytes(content)
    done = subprocess.run([sys.executable, "-c", READ_UNDER_A_CAP, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert {name for name, message in json.loads(done.stdout).items() if "limit" in message} == set(files)


def test_a_stray_cell_in_the_last_row_of_a_sheet_does_no_harm():
    data = stuffed(SHEET, b"</sheetData>", b'<row r="1048576"><c r="A1048576" s="0"/></row>')
    assert parse_table(data, "a.xlsx", {"lat": ()}).numbers("lat") == [41]


@pytest.mark.parametrize("saved", [b"<v />", b"<v>0</v>"])
def test_a_formula_that_was_never_calculated_is_not_zero(saved):
    data = edited(workbook(["lat", "lon"], ["=40+1", 0]), SHEET, lambda xml: xml.replace(b"<v />", saved))
    row = parse_table(data, "a.xlsx", {"lat": ()})[0]
    assert row.number("lon") == 0
    with pytest.raises(InputError, match=r"row 2, column 'lat': the formula =40\+1 has no saved value"):
        row.number("lat", 0)


def test_a_formula_gives_its_saved_value_even_an_empty_one():
    def calculate(xml):
        return xml.replace(b"<v />", b"<v>41</v>", 1).replace(b'r="B2"', b'r="B2" t="str"')

    row = parse_table(edited(workbook(["lat", "lon"], ["=40+1", '=""']), SHEET, calculate), "a", {"lat": ()})[
        0
    ]
    assert (row.number("lat"), row.has("lon")) == (41, False)


BOOK = workbook(["lat", "lon"], [41.5, "=1+1"], ["a", True])


@settings(max_examples=60)
@given(
    st.sampled_from([SHEET, STYLES, "xl/workbook.xml", "xl/sharedStrings.xml"]),
    st.floats(0, 1),
    st.integers(0, 6),
    st.sampled_from([b"", b"9" * 12, b"-1", b'"', b"<", b"inf", b"ZZZZ", b"\xff", b' t="d"', b' s="7"']),
)
def test_a_damaged_workbook_is_read_or_refused_by_name(part, share, length, patch):
    def damage(xml):
        at = int(share * len(xml))
        return xml[:at] + patch + xml[at + length :]

    try:
        assert parse_table(edited(BOOK, part, damage), "a.xlsx", {"lat": ()}).has("lat")
    except InputError as error:
        assert str(error).startswith("a.xlsx")

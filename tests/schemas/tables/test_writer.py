import csv
import io

import openpyxl
import pytest

from schemas.tables.reader import read_table
from schemas.tables.writer import csv_text, write_table

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", "\r=1+1", " =1+1", "a;=1+1", 'a;"=1+1', "a\n=1+1"]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_csv_cell_starts_a_formula_however_it_is_split(delimiter):
    text = csv_text(["name", "=header"], [["x", formula] for formula in FORMULAS])
    cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_a_workbook_stores_text_as_text(tmp_path):
    write_table(tmp_path / "a.xlsx", ["name"], [[text] for text in [*FORMULAS, "bell\a"]])
    assert {cell.data_type for (cell,) in openpyxl.load_workbook(tmp_path / "a.xlsx").active} == {"s"}


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_what_was_written_is_read_back(name, tmp_path):
    rows = [["=1+1", -8.611], ["+351 22 000", 2], ["São João", None]]
    write_table(tmp_path / name, ["name", "lon"], rows)
    found = read_table(tmp_path / name, {"name": (), "lon": ()})
    assert [[row.text("name"), row.number("lon") if row.has("lon") else None] for row in found] == rows

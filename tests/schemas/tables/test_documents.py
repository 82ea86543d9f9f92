import gzip

import pytest

from schemas.errors import InputError
from schemas.limits import MAX_NESTING
from schemas.tables.documents import parse_json, read_json
from schemas.tables.text import read_bytes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_json_in_any_encoding(encoding, tmp_path):
    (tmp_path / "a.json.gz").write_bytes(gzip.compress('{"name": "Café"}'.encode(encoding)))
    assert read_json(tmp_path / "a.json.gz") == {"name": "Café"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "it is empty"),
        ('{\n"a": 1,\n"b": oops}', "line 3, column 6: not valid JSON.*oops"),
        ("[NaN]", "not valid JSON"),
        ("[1e999]", "not valid JSON"),
        ("[" * (MAX_NESTING + 1) + "]" * (MAX_NESTING + 1), "nested more than"),
        ("[" * 100_000 + "]" * 100_000, "nested more than"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_json_is_refused_with_the_cause(text, message):
    with pytest.raises(InputError, match=rf"a\.json.*{message}"):
        parse_json(text, "a.json")


def test_nesting_up_to_the_limit_is_read():
    assert parse_json("[" * MAX_NESTING + "]" * MAX_NESTING, "a.json")


def test_the_size_limit_holds_for_what_a_file_unpacks_to(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(5_000_000)))
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "a.gz", limit=100_000)

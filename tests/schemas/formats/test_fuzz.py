"""Whatever is done to a problem's file, it is read or refused with a message."""

import json
from contextlib import suppress
from functools import reduce
from operator import getitem

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.formats.days import read_days_problem
from schemas.formats.restock import read_restock_problem
from schemas.formats.vrp.reader import read_problem
from schemas.problems.vrp_resolver import resolve

HOURS = {"ready": "22:00", "due": "06:00"}
TASK = {"id": 1, "location_index": 1, "setup": 1, "service_per_type": {"a": 2}, "time_windows": [[0, 9]]}
DOCUMENTS = {
    "vrp": {
        "date": "2027-01-12",
        "depot": {"x": 0, "y": 0},
        "vehicles": [{"id": "v", "capacity": {"kg": 9}, "breaks": [HOURS | {"duration_s": 1}], **HOURS}],
        "orders": [{"id": "a", "x": 1, "y": 1, "quantity": {"kg": 1}, "windows": [["23:00", "01:00"]]}],
        "warm_start": [{"vehicle": "v", "stops": ["a"]}],
        "rest": "eu",
    },
    "vroom": {
        "vehicles": [
            {"id": 1, "start_index": 0, "capacity": [2], "breaks": [{"id": 1, "max_load": [1]}], "type": "a"},
            {"id": 1, "end_index": 0, "steps": [{"type": "job", "id": 1}], "costs": {"per_km": 0}},
        ],
        "jobs": [TASK | {"delivery": [1]}],
        "shipments": [{"pickup": TASK, "delivery": TASK, "amount": [1]}],
        "matrices": {"car": {"durations": [[0, 1], [1, 0]], "costs": [[0, 1], [1, 0]]}},
    },
    "days": {
        "depot": {"x": 0, "y": 0},
        "vehicles": [{"capacity": 9, "days": "Mon-Fri"}],
        "customers": [{"id": "a", "x": 1, "y": 1, "patterns": ["Mon+Thu", [2]], "closed_days": "Wed"}],
        "day_limits": [{"day": "Mon", "capacity": [5]}],
    },
    "restock": {
        "nodes": [{"id": "a", "supply": {"milk": 4}}, {"id": "b", "demand": {"milk": 2}}],
        "roads": [{"from_node": "a", "to_node": "b", "distance_km": 1}],
        "trucks": [{"id": "t", "capacity": 2, "start": "a"}],
    },
}
TEXTS = {
    "week.csv": "id,x,y,qty,Days,Allowed days,Visits,Closed\ndepot,0,0,,,,,\na,1,2,3,Mon+Thu or Tue,,,Sat\n"
    "b,2,2,1,,Mo-Fr,2x a week,Mi\n",
    "sites.csv": "id,lat,lon,Supply (t),Demand (kg),Product,Service\na,41,-8,4,,milk,1h\nb,41,-8,,9,milk,",
    "roads.dot": 'graph { capacity=2; a [supply="m:4", pos="0,0"]; b [demand="m:1"]; a -- b [distance=1] }',
}
VALUES = [
    None,
    True,
    -1,
    0,
    0.5,
    1e10,
    1e300,
    2**63,
    "",
    "a",
    "24:00",
    "9999-12-31T23:59:59-23:00",
    [],
    [[]],
    {},
]
PATCHES = [*'",;\n\0-+.=[]{}²٣', "", "0", "9" * 400, "1e999", "nan", "kg", "Total", "depot", "or", "\ufffe"]


def read(path):
    if path.stem in ("vrp", "vroom"):
        return resolve(read_problem(path).problem).vehicles
    if path.stem in ("days", "week"):
        return read_days_problem(path, fleet=9.0 if path.stem == "week" else None).customers
    return read_restock_problem(path, capacity=5).nodes


def paths_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from paths_in(value[key], (*path, key))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


def test_the_files_are_sound_before_they_are_damaged(folder):
    for name, text in (
        {f"{kind}.json": json.dumps(each) for kind, each in DOCUMENTS.items()} | TEXTS
    ).items():
        (folder / name).write_text(text, encoding="utf-8")
        assert read(folder / name)


def test_subgraphs_that_would_take_hours_to_parse_are_refused(folder):
    (folder / "deep.dot").write_text("graph {" + '{ "}" /* } */' * 30 + "}" * 31)
    with pytest.raises(InputError, match="nested too deeply"):
        read(folder / "deep.dot")


@pytest.mark.parametrize("kind", DOCUMENTS)
@given(data=st.data())
def test_any_value_anywhere(folder, kind, data):
    document = json.loads(json.dumps(DOCUMENTS[kind]))
    *parents, key = data.draw(st.sampled_from(list(paths_in(document))[1:]))
    reduce(getitem, parents, document)[key] = data.draw(st.sampled_from(VALUES))
    (folder / f"{kind}.json").write_text(json.dumps(document))
    with suppress(InputError):
        assert read(folder / f"{kind}.json")


@pytest.mark.parametrize("name", TEXTS)
@given(at=st.integers(0, 120), length=st.integers(0, 4), patch=st.sampled_from(PATCHES))
def test_any_text_anywhere(folder, name, at, length, patch):
    (folder / name).write_text(TEXTS[name][:at] + patch + TEXTS[name][at + length :], encoding="utf-8")
    with suppress(InputError):
        assert read(folder / name)

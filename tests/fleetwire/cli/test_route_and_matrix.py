import csv
import json

import pytest

MONDAY = "2026-06-01 08:30"


@pytest.fixture
def town(ascii_map):
    ways = {
        "AB": {},
        "BC": {"highway": "primary", "maxheight": "3"},
        "CD": {},
        "BEFC": {"name": "[red]Low Road"},
    }
    return ascii_map("A-B---C-D\n  |   |\n  E---F", ways)


def lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_routes_by_position_class_and_stop(cli, town):
    ends = ("--from", "{},{}".format(*town["A"]), "--to", "{},{}".format(*town["D"]))
    (truck,) = lines(
        cli("route", town.folder, *ends, "--class", "van,height_m=3.2", "--arrive-by", MONDAY, "--json")
    )
    assert (town.letters(truck["nodes"]), round(truck["distance_m"])) == ("ABEFCD", 600)
    assert {"status", "duration_s", "cost", "depart_at", "arrive_at"} <= truck.keys()
    shown = cli(
        "route", town.folder, *ends, "--via", f"{ord('E')},service=5min", "--compare", "--steps"
    ).stdout
    assert all(word in shown for word in ("fastest", "cheapest", "[red]Low Road"))
    assert "swapped" in cli("route", town.folder, *ends[:3], "{1},{0}".format(*town["D"]), status=2).stderr
    cli("route", town.folder, *ends[:2], status=2)
    assert "--via: 'soon'" in cli("route", town.folder, *ends, "--via", "69,service=soon", status=2).stderr


def test_json_is_utf_8_in_any_locale(cli, ascii_map, monkeypatch):
    street = ascii_map("A-B", {"AB": {"name": "Łódzka"}})
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "Łódzka" in cli("route", street.folder, "--from", 65, "--to", 66, "--steps", "--json").stdout


def test_every_pair_keeps_its_line_and_dimacs_costs_are_whole(cli, tmp_path):
    (tmp_path / "tiny.gr").write_text("p sp 3 2\na 1 2 2000000000\na 2 3 2000000001\n")
    (tmp_path / "pairs.csv").write_text("From Node;To Node\n1;3\n3;1\n9;1\n2;2\n")
    cli("network", "build", tmp_path / "tiny.gr", "--out", tmp_path / "tiny")
    done = cli("route", tmp_path / "tiny", "--pairs", tmp_path / "pairs.csv", "--json", status=2)
    found = [(route["status"], route["nodes"]) for route in lines(done)]
    assert found == [("ok", [1, 2, 3]), ("no_route", []), ("no_route", []), ("ok", [2])]
    assert '"cost":4000000001,' in done.stdout and "pairs.csv, row 4" in done.stderr


def test_a_stored_profile_slows_the_matrix_and_keeps_the_fingerprint(cli, town, tmp_path):
    (tmp_path / "points.csv").write_text("id,node\n=west,65\neast,68\n")
    (summary,) = lines(cli("network", "profile", town.folder, "--rush-hour", "--json"))
    assert "not measured" in summary["source"]
    assert json.loads((town.folder / "network.json").read_text())["fingerprint"] == town.network.fingerprint
    times = ("--depart-at", MONDAY, "--intervals", 2, "--interval", "14h")
    cli("matrix", town.folder, tmp_path / "points.csv", *times, "--out", tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (len(rows), rows[1]["from"], rows[1]["to"]) == (8, "'=west", "east")
    assert rows[1]["depart_at"].startswith("2026-06-01T08:30")
    assert float(rows[1]["duration_s"]) > 1.1 * float(rows[5]["duration_s"])

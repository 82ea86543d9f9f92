import json

import numpy as np

from graphstore.network.folder import load_network


def test_a_generated_city_builds_and_is_described(cli, tmp_path):
    cli("network", "city", "--size", 8, "--out", tmp_path / "city.osm.pbf")
    built = cli("network", "build", tmp_path / "city.osm.pbf", "--out", tmp_path / "net", "--json")
    summary = json.loads(built.stdout)
    assert "expanding turns" in built.stderr
    assert summary["turns"] > summary["edges"] > summary["nodes"] > 50
    assert "credit" not in summary
    assert load_network(tmp_path / "net").extras
    assert summary["fingerprint"] in cli("network", "info", tmp_path / "net").stdout


def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,cost\n1,2,-3\n")
    assert (
        "row 2" in cli("network", "build", tmp_path / "roads.csv", "--out", tmp_path / "net", status=2).stderr
    )
    assert not (tmp_path / "net").exists()


def test_match_gives_the_nodes_of_a_recorded_drive(cli, ascii_map, tmp_path):
    roads = ascii_map("A--B--C\n\n   D--E", ["ABC", "BDE"])
    corners = np.array([roads[letter] for letter in "ABDE"])
    lat, lon = (np.interp(np.arange(1, 30), [0, 10, 20, 30], axis) for axis in corners.T)
    rows = "".join(f"2026-01-05T08:00:{second:02}Z,{lat[second]},{lon[second]}\n" for second in range(29))
    (tmp_path / "van.csv").write_text(f"time,lat,lon\n{rows}")
    drive = json.loads(cli("match", roads.folder, tmp_path / "van.csv", "--json").stdout)
    assert (drive["vehicle_id"], drive["matched"]) == ("van", 29)
    assert [roads.letters(path["nodes"]) for path in drive["paths"]] == ["ABDE"]

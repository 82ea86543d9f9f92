"""From logs to checked ETAs, and through a rebuild of the map."""

import json
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from fleetwire.cli.app import build_app
from graphstore.importers.city import write_city
from graphstore.learning.carrying import former_edges
from graphstore.network.folder import load_network
from graphstore.traffic.profile import stored_profile
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from tests.fixtures.recorded import DAY, HOUR, MONDAY, drives_in, write_log

APP = build_app()


def run(*args):
    return CliRunner().invoke(APP, list(map(str, args)), catch_exceptions=False)


def answer(*args):
    return json.loads(run(*args, "--json").stdout)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    files = tmp_path_factory.mktemp("learning")
    write_city(files / "city.osm", 13, 1)
    run("network", "build", files / "city.osm", "--out", files / "city")
    network = load_network(files / "city")
    write_log(files / "past.csv", drives_in(network, 100))
    write_log(files / "later.csv", drives_in(network, 60, 1, start=MONDAY + 7 * DAY))
    return files


@pytest.fixture
def folder(files, tmp_path):
    return shutil.copytree(files / "city", tmp_path / "city")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_learn_check_and_forget(files, folder, tmp_path):
    unlearned, before = contents(folder), run("network", "check", folder, files / "later.csv")
    assert "learned nothing" in before.stderr and "between p10 and p90" in before.stdout
    assert "drives learned" in run("network", "learn", folder, files / "past.csv").stdout
    after = answer("network", "check", folder, files / "later.csv", "--picture", tmp_path / "errors.png")
    assert after["median_forecast_to_actual"] == pytest.approx(1, abs=0.06)
    assert sum(row["drives"] for row in after["by_hour"]) == after["drives"] > 50
    assert (tmp_path / "errors.png").read_bytes().startswith(b"\x89PNG")

    once, again = contents(folder), answer("network", "learn", folder, files / "past.csv")
    assert (again["drives"], again["dropped_drives"], contents(folder)) == (0, {"already learned": 100}, once)
    assert answer("network", "learn", folder, files / "later.csv")["model"]["drives"] == 160
    assert "flatters" in run("network", "check", folder, files / "later.csv").stderr
    with pytest.raises(InputError, match="learned its pace from drives"):
        run("network", "pace", folder, 2)
    run("network", "forget", folder)
    assert contents(folder) == unlearned


def test_pairs_leave_at_their_own_times_and_have_a_range(files, folder, tmp_path):
    ends = "46.995,1.992,47.004,2.007"
    rows = [
        "from_lat,from_lon,to_lat,to_lon,depart_at",
        f"{ends},2025-06-10 08:30",
        f"{ends},2025-06-10T11:00Z",
    ]
    (pairs := tmp_path / "pairs.csv").write_text("\n".join(rows))
    assert "learned nothing" in run("route", folder, "--pairs", pairs).stderr
    run("network", "learn", folder, files / "past.csv")
    assert "learned nothing" not in run("route", folder, "--pairs", pairs).stderr
    peak, noon = map(json.loads, run("route", folder, "--pairs", pairs, "--json").stdout.splitlines())
    assert (peak["depart_at"], noon["depart_at"]) == ("2025-06-10T06:30:00Z", "2025-06-10T11:00:00Z")
    assert noon["duration_p10_s"] < noon["duration_s"] < peak["duration_s"] < peak["duration_p90_s"]


def test_logs_of_another_place_are_refused_and_change_nothing(files, folder, tmp_path):
    (log := tmp_path / "swapped.csv").write_text(
        (files / "past.csv").read_text().replace("lat,lon", "lon,lat")
    )
    before = contents(folder)
    with pytest.raises(InputError, match=r"drives off the map's roads.*right way round"):
        run("network", "learn", folder, log)
    assert contents(folder) == before


def test_a_rebuild_with_other_edges_keeps_the_model_and_the_profile(files, folder, tmp_path):
    (speeds := tmp_path / "speeds.csv").write_text(
        "road_class,start,end,speed_factor\nresidential,02:00,03:00,0.5"
    )
    run("network", "learn", folder, files / "past.csv")
    run("network", "profile", folder, speeds)
    old, before = load_network(folder), answer("network", "check", folder, files / "later.csv")
    # Gates that anyone may pass end edges, and so renumber them all.
    nodes = (files / "city.osm").read_text().split("<node ")
    gate = '><tag k="barrier" v="gate"/><tag k="hgv" v="no"/></node>'
    edited = [
        text.replace("/>", gate, 1) if n % 5 == 1 and "<tag" not in text else text
        for n, text in enumerate(nodes)
    ]
    (tmp_path / "new.osm").write_text("<node ".join(edited))
    run("network", "build", tmp_path / "new.osm", "--out", folder)

    new = load_network(folder)
    assert new.edge_count > old.edge_count and stored_profile(new).label == "speeds.csv"
    assert (former_edges(old, new) >= 0).mean() > 0.95
    after = answer("network", "check", folder, files / "later.csv")
    assert after["mean_error_s"] == pytest.approx(before["mean_error_s"], rel=0.15)
    night, dawn = (Weights(new).seconds(np.arange(new.edge_count), MONDAY + h * HOUR).sum() for h in (2.5, 4))
    assert night > 1.3 * dawn


def test_a_rebuild_of_a_table_of_roads_keeps_the_profile_and_another_place_drops_it(files, tmp_path):
    roads, speeds, folder = tmp_path / "roads.csv", tmp_path / "speeds.csv", tmp_path / "net"
    roads.write_text("from,to,duration_s,length_m\nb,c,100,1000\nc,b,100,1000")
    speeds.write_text("from_node,to_node,speed_factor\nb,c,0.5")
    run("network", "build", roads, "--out", folder)
    run("network", "profile", folder, speeds)
    roads.write_text(roads.read_text() + "\na,b,10,100")
    run("network", "build", roads, "--out", folder)
    assert answer("route", folder, "--from", "b", "--to", "c")["duration_s"] == 200
    run("network", "build", files / "city.osm", "--out", folder)
    assert answer("network", "profile", folder)["source"] == "free flow"

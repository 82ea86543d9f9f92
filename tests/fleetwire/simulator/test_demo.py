import json
import os

import pytest

from fleetwire.simulator import demo
from fleetwire.stack import servers
from fleetwire.stack.jars import KafkaUnavailable
from graphstore.importers.city import write_city


def test_a_small_demo_on_apache_kafka(cli, tmp_path):
    city = write_city(tmp_path / "city.osm.pbf", size=15, seed=1)
    (tmp_path / "schemas.py").write_text("raise SystemExit('a file of the user was imported')")
    done = cli(
        "demo", "--map", city, "--vehicles", 40, "--duration", 15, "--headless", "--json", cwd=tmp_path
    )
    (summary,) = map(json.loads, done.stdout.splitlines())
    for name in ("trips_started", "trips_completed", "road_events", "reroutes", "routes_checked"):
        assert summary[name] > 0, summary
    assert summary["jobs_succeeded"] >= 3, done.stderr
    for name in ("closed_road_entries", "dead_letters", "jobs_failed", "jobs_unfinished"):
        assert summary[name] == 0, done.stderr
    for name in ("picture", "report_picture"):
        assert (tmp_path / summary[name]).read_bytes().startswith(b"\x89PNG")
    assert summary["report"]["delivered"] == summary["drivers_log"]["delivered"], done.stderr
    assert summary["report"]["orders"] >= 10 and summary["report"]["planned_distance_m"] > 0
    if "lite broker" in done.stderr:
        assert not os.environ.get("FLEETWIRE_TEST_REQUIRE_DATA"), done.stderr
        pytest.skip("it passed on the lite broker, because Apache Kafka cannot run here")


def test_a_map_without_coordinates_is_refused_before_anything_starts(cli, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,cost\na,b,1\nb,a,1\n")
    done = cli("demo", "--map", "roads.csv", cwd=tmp_path, status=2)
    assert "coordinates" in done.stderr and "starting Kafka" not in done.stderr


def test_it_says_so_when_it_falls_back_to_the_lite_broker(tmp_path, monkeypatch):
    def refuse(notify):
        raise KafkaUnavailable("the jars cannot be fetched")

    monkeypatch.setattr(servers, "kafka_jars", refuse)
    monkeypatch.setattr(demo, "ROLES", ())
    city, notes = write_city(tmp_path / "city.osm.pbf", size=4), []
    started = demo.demo_stack(city, 0, 10, "apache", False, tmp_path / "logs", print, notes.append)
    with started as (_, stack, _):
        assert stack.kafka.startswith("127.0.0.1:")
    assert notes == ["Using the lite broker instead of Apache Kafka: the jars cannot be fetched"]
    assert list((tmp_path / "logs").glob("*.log"))

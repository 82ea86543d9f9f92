import json
from datetime import datetime
from urllib.parse import parse_qsl, urlsplit

import pytest

from schemas.errors import InputError
from schemas.feeds import gtfs_realtime, osmand, traccar
from schemas.feeds.tracks import read_track
from schemas.tables.options import ReadOptions

NOW = 1_800_000_000.0


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def gist(fix):
    return fix.vehicle_id, fix.time.timestamp(), fix.lat, fix.lon


def query(text):
    return osmand.parse_query(dict(parse_qsl(urlsplit(text).query)), NOW)


def test_the_osmand_sample_queries(shared_data):
    no_position, no_device, *lines = (shared_data / "feeds/traccar/osmand_queries.txt").read_text().split()
    assert query(no_position) is None
    with pytest.raises(InputError, match="names no device"):
        query(no_device)
    fixes = [query(line) for line in lines]
    assert [gist(fix) for fix in fixes] == [
        ("902064", seconds("2016-01-27T18:55:47Z"), 42.06288, -88.23412),
        ("902064", 1442068686.579, 42.06288, -88.23412),
        ("353861053849681", seconds("2014-06-04T09:10:11Z"), 49.60688, 6.15788),
        *[("123456", 1377177267, 60, 30)] * 2,
        ("123456", NOW, 60, 30),
        ("861001000719969", NOW, 41.666667, -0.883333),
        ("123456", 1377177267, 60, 30),
        ("123456789012345", 1504763810, 40.7232948571, -74.0061408571),
    ]
    assert (fixes[-1].speed_mps, fixes[-1].heading_deg) == pytest.approx((20.578, 7.199), abs=1e-3)


def test_the_osmand_sample_bodies(shared_data):
    lines = (shared_data / "feeds/traccar/osmand_bodies.jsonl").read_bytes().splitlines()
    fixes = [fix for line in lines for fix in osmand.parse_body(line, NOW)]
    assert [(fix.speed_mps, fix.heading_deg) for fix in fixes] == [
        (0, None),
        (0, None),
        (None, None),
        (18.67, 63),
    ]
    assert gist(fixes[3]) == ("8737767034", seconds("2021-07-21T08:06:34.444Z"), -6.1148096, 106.6837015)


def test_osmand_queries_are_in_knots_and_bodies_in_metres_a_second():
    in_query = query("/?id=van&lat=41.1&lon=-8.6&speed=10&timestamp=2026-07-01T12:00:00+01:00")
    report = {"timestamp": 1782903600000, "coords": {"latitude": 41.1, "longitude": -8.6, "speed": 10}}
    in_body, _ = osmand.parse_body(json.dumps({"device_id": "van", "location": [report] * 2}).encode(), NOW)
    assert gist(in_query) == gist(in_body) == ("van", seconds("2026-07-01T11:00Z"), 41.1, -8.6)
    assert (in_query.speed_mps, in_body.speed_mps) == (pytest.approx(5.1444, abs=1e-4), 10)


@pytest.mark.parametrize(
    "bad", ["lat=91", "lat=nan", "lon=", "speed=inf", "timestamp=9999-01-01", "timestamp=x"]
)
def test_a_bad_osmand_value_is_named(bad):
    with pytest.raises(InputError, match=bad.partition("=")[0]):
        osmand.parse_query({"id": "a", "lat": "1", "lon": "2"} | dict([bad.split("=")]), NOW)


def test_traccar_names_the_vehicle_by_its_unique_id_and_gives_knots():
    position = {"id": 5, "deviceId": 7, "latitude": 41.1, "longitude": -8.6, "speed": 10, "course": 90}
    position |= {
        "fixTime": "2026-07-01T11:00:00.000+00:00",
        "serverTime": "2026-07-01T12:00:00Z",
        "accuracy": 0,
    }
    message = {"position": position, "device": {"id": 7, "name": "Blue van", "uniqueId": "8610010007"}}
    fix = traccar.parse(json.dumps(message).encode())
    assert gist(fix) == ("8610010007", seconds("2026-07-01T11:00Z"), 41.1, -8.6)
    assert (fix.speed_mps, fix.heading_deg, fix.accuracy_m) == (pytest.approx(5.1444, abs=1e-4), 90, None)
    assert traccar.parse(json.dumps(message | {"position": position | {"valid": False}}).encode()) is None


@pytest.mark.parametrize(("number", "vehicles"), [(1, 627), (2, 570)])
def test_the_gtfs_realtime_samples(shared_data, number, vehicles):
    parsed = gtfs_realtime.parse(
        (shared_data / f"feeds/gtfs-rt/king-county-metro-{number}.pb").read_bytes(), NOW
    )
    fixes = parsed.messages
    assert len({fix.vehicle_id for fix in fixes}) == vehicles and not parsed.problems
    fixes = [fix for fix in fixes if fix.lat]  # one bus reports (0, 0), which is for the agents to drop
    assert len(fixes) >= vehicles - 1
    assert all(47 < fix.lat < 48.1 and -122.6 < fix.lon < -121.6 and fix.time.year == 2021 for fix in fixes)
    assert sum(fix.speed_mps is None for fix in fixes) > 0.9 * vehicles  # absent, which is not 0


@pytest.mark.parametrize("body", [b"", b"<html>Bad gateway</html>"])
def test_an_error_page_is_not_an_empty_gtfs_feed(body):
    with pytest.raises(InputError, match="not a GTFS-realtime"):
        gtfs_realtime.parse(body, NOW)


def test_the_recorded_drive_in_seattle(shared_data):
    (file,) = (shared_data / "gps/seattle").iterdir()
    parsed = read_track(file, "car")
    assert (len(parsed.messages), parsed.problems) == (7531, [])
    assert gist(parsed.messages[0]) == ("car", seconds("2009-01-17T20:27:37Z"), 47.66748333, -122.1070833)


def test_a_table_and_gpx_give_the_same_drive(tmp_path):
    (tmp_path / "van.csv").write_text(
        "ID;Time;Latitude;Longitude;Speed (km/h)\n1;01.07.2026 12:00:05;41,2;-8,6;\n"
        "2;01.07.2026 12:00;41,1;-8,6;36\n3;;1;1;"
    )
    (tmp_path / "van.gpx").write_text("""<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>
        <trkpt lat="41.1" lon="-8.6"><time>2026-07-01T11:00:00Z</time>
        <extensions><speed>10</speed></extensions></trkpt>
        <trkpt lat="41.2" lon="-8.6"><time>2026-07-01T11:00:05Z</time></trkpt>
        <trkpt lat="1" lon="1"/></trkseg></trk></gpx>""")
    table = read_track(tmp_path / "van.csv", options=ReadOptions(time_zone="Europe/Lisbon"))
    gpx = read_track(tmp_path / "van.gpx")
    assert table.messages == gpx.messages
    assert [(fix.vehicle_id, fix.speed_mps) for fix in gpx.messages] == [("van", 10), ("van", None)]
    assert "row 4, column 'Time'" in table.problems[0] and "point 3: it has no time" in gpx.problems[0]
    with pytest.raises(InputError, match=r"row 2.*--time-zone"):
        read_track(tmp_path / "van.csv")

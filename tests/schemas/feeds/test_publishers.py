"""The ways in which large publishers, and dispatchers, write their feeds."""

import gzip
import json
import resource
from datetime import UTC, datetime

import pytest

from schemas.feeds import osmand
from schemas.feeds.events.drafts import Reading
from schemas.feeds.events.formats import parse_events
from schemas.tables.options import DETECT, ReadOptions
from schemas.vehicles import VehicleClass, holds_for

LINE = [(49.2, -122.91), (49.201, -122.9)]  # eastwards, eight hours behind UTC in winter
NOW = datetime(2025, 1, 10, tzinfo=UTC).timestamp()


def parse(content, options=DETECT):
    text = content if isinstance(content, str) else json.dumps(content)
    return parse_events(text.encode(), Reading("feed", NOW, options))


def kept_out(event):
    return [kind for kind in ("car", "van", "truck") if holds_for(event.vehicles, VehicleClass.parse(kind))]


def test_datex_may_say_both_ways_in_an_extension(feed_writers):
    extension = "<_extension><tpegDirectionRoad>both</tpegDirectionRoad></_extension></tpegLinearLocation>"
    (event,) = parse(feed_writers["datex_v2"](LINE, []).replace("</tpegLinearLocation>", extension)).messages
    assert event.location.direction == "both"


def test_an_english_closure_ends_when_it_says_though_it_is_still_active(feed_writers):
    (event,) = parse(feed_writers["national_highways"](LINE, [])).messages
    assert (event.event_id, event.ends_at.year) == ("works", 2120)


@pytest.mark.parametrize(
    ("about", "zone", "hour"),
    [
        ({"created": "2025-01-10T09:55:00-08:00"}, None, 18),
        ({"id": "drivebc.ca/1"}, None, 18),
        ({"created": "2025-01-10T17:55:00-08:00"}, None, 2),
        ({}, None, 2),
        ({}, "UTC", 18),
        ({"id": "drivebc.ca/1"}, "America/Vancouver", 2),
    ],
)
def test_open511_intervals_are_local_unless_the_feed_shows_them_to_be_utc(feed_writers, about, zone, hour):
    (event,) = json.loads(feed_writers["open511_json"](LINE, []))["events"]
    event |= about | {"schedule": {"intervals": ["2025-01-10T18:00/"]}}
    assert parse({"events": [event]}, ReadOptions(time_zone=zone)).messages[0].starts_at.hour == hour


def test_wzdx_3_0_keeps_the_id_among_the_properties(feed_writers):
    (feature,) = json.loads(feed_writers["wzdx"](LINE, []))["features"]
    feature["properties"] |= {"road_event_id": feature.pop("id"), **feature["properties"].pop("core_details")}
    assert [(e.event_id, e.kind) for e in parse({"features": [feature]}).messages] == [("works", "closure")]
    assert not parse({"feed_info": {}, "features": []}).messages


def test_limits_close_the_road_only_to_vehicles_over_them(feed_writers):
    zone = json.loads(feed_writers["wzdx"](LINE, []))
    low = {"type": "reduced-height", "value": 8, "unit": "feet"}
    zone["features"][0]["properties"] |= {"vehicle_impact": "some-lanes-closed", "restrictions": [low]}
    slow, limit = parse(zone).messages
    assert (slow.kind, limit.kind, kept_out(limit)) == ("slowdown", "closure", ["van", "truck"])

    bridge = json.loads(feed_writers["open511_json"](LINE, []))
    weak = {"restriction_type": "WEIGHT", "value": 7_500}
    bridge["events"][0]["roads"][0] |= {"state": "ALL_LANES_OPEN", "restrictions": [weak]}
    assert [kept_out(event) for event in parse(bridge).messages] == [["truck"]]

    def datex(vehicles):
        rule = f"<forVehiclesWithCharacteristicsOf>{vehicles}</forVehiclesWithCharacteristicsOf>"
        return parse(feed_writers["datex_v3"](LINE, []).replace("<validity>", f"{rule}<validity>")).messages

    heavy = "<comparisonOperator>greaterThanOrEqualTo</comparisonOperator>"
    heavy += "<grossVehicleWeight>3.5</grossVehicleWeight>"
    assert kept_out(*datex(f"<grossWeightCharacteristic>{heavy}</grossWeightCharacteristic>")) == [
        "van",
        "truck",
    ]
    assert kept_out(*datex("<vehicleType>lorry</vehicleType><vehicleType>bus</vehicleType>")) == ["truck"]
    assert kept_out(*datex("<vehicleType>anyVehicle</vehicleType>")) == ["car", "van", "truck"]
    assert not datex("<vehicleType>bus</vehicleType>")


def test_jams_keep_their_measured_speed_or_delay(feed_writers):
    waze, tomtom = (json.loads(feed_writers[name](LINE, [])) for name in ("waze", "tomtom"))
    waze["jams"][0] |= {"level": 3, "delay": 90, "speedKMH": 9}
    tomtom["incidents"][0]["properties"] |= {"iconCategory": 6, "delay": 120}
    assert (parse(waze).messages[0].speed_mps, parse(tomtom).messages[0].delay_s) == (2.5, 120)


def test_a_dispatchers_table_closes_streets_by_name(ascii_map, cli, tmp_path):
    ways = {"AB": {"name": "Rua Nova"}, "BC": {"name": "Rua Nova"}, "BD": {"name": "Rua Velha"}}
    town = ascii_map("A--B--C\n   |\n   D", ways, time_zone="Europe/Lisbon")
    rows = [
        "Street;From;Until;Hours",
        "R. Nova;20/07/2099;21/07/2099;",
        "Rua Velha;20/07/2099;21/07/2099;22:00-05:00",
    ]
    (tmp_path / "works.csv").write_text("\n".join([*rows, "Rua do Sol;;;"]))
    done = cli("ingest", "events", tmp_path / "works.csv", "--network", town.folder, "--dry-run")
    first, second, nightly = map(json.loads, done.stdout.splitlines())
    assert [event["location"]["way_id"] for event in (first, second, nightly)] == [1, 2, 3]
    assert (first["starts_at"], first["ends_at"]) == ("2099-07-19T23:00:00Z", "2099-07-21T23:00:00Z")
    assert [period["starts_at"][8:13] for period in nightly["periods"]] == ["19T23", "20T21", "21T21"]
    assert "row 4, column 'Street'" in done.stderr


@pytest.mark.parametrize(
    "parts",
    [(b"<incidents>", b"<a/>", b"</incidents>"), (b'{"incidents":[', b"{},", b"{}]}")],
    ids=["xml", "json"],
)
def test_a_small_file_of_empty_records_is_refused_under_a_memory_cap(cli, tmp_path, parts):
    (tmp_path / "feed.gz").write_bytes(gzip.compress(parts[0] + parts[1] * 900_000 + parts[2]))

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (500 * 2**20,) * 2)

    one_thread = {"OPENBLAS_NUM_THREADS": "1"}
    done = cli(
        "ingest", "events", tmp_path / "feed.gz", "--dry-run", status=2, preexec_fn=cap, env=one_thread
    )
    assert "limit" in done.stderr


@pytest.mark.parametrize(
    ("more", "agent", "mps"), [({}, "", 5.14), ({}, "OsmAnd~ 5.0", 10), ({"speed_unit": "kmh"}, "", 2.78)]
)
def test_the_osmand_app_sends_metres_a_second(more, agent, mps):
    fix = osmand.parse_query({"id": "a", "lat": "1", "lon": "2", "speed": "10"} | more, NOW, agent)
    assert fix.speed_mps == pytest.approx(mps, abs=0.01)

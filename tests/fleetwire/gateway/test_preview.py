"""What a closure would do, and the live weights as a graph."""

import igraph
import pytest


def closure(gateway, letters):
    location = {"nodes": gateway.town.ids(letters), "direction": "both"}
    return {"event_id": "draft", "time": gateway.now(), "kind": "closure", "location": location}


def test_a_preview_names_vehicles_streets_and_stops_and_changes_nothing(gateway):
    route = gateway.start_trip("previewed", id="door")
    try:
        alone = gateway.post("/v1/road-events/preview", json=closure(gateway, "BC")).json()
        assert "previewed" in alone["vehicle_ids"] and not alone["stops_cut_off"]
        assert alone["roads"]["length_m"] == pytest.approx(600, abs=1) and len(alone["roads"]["lines"]) == 1

        behind = gateway.post("/v1/road-events/preview", json=closure(gateway, "CD")).json()
        assert [street["name"] for street in behind["roads"]["streets"]] == ["East Street"]
        assert ("previewed", "door") in [(s["vehicle_id"], s.get("stop_id")) for s in behind["stops_cut_off"]]

        aside = gateway.post("/v1/road-events/preview", json=closure(gateway, "EF")).json()
        assert "previewed" not in aside["vehicle_ids"]
        assert "draft" not in gateway.get("/v1/road-events").text
    finally:
        gateway.cancel_trip(route)


def test_a_preview_off_the_map_says_so(gateway):
    response = gateway.post("/v1/road-events/preview", json=closure(gateway, "AZ"))
    assert response.status_code == 400 and "not on any road" in response.json()["message"]


def test_the_live_export_has_the_closures(gateway, system, town, cli, tmp_path):
    settings = system.settings
    servers = {"FLEETWIRE_PREFIX": settings.prefix}
    with gateway.closed("CD"):
        cli("network", "export", town.folder, "--live", "--out", tmp_path / "live.graphml", env=servers)
    graph = igraph.Graph.Read_GraphML(str(tmp_path / "live.graphml"))
    assert graph.es.select(closed=True)["name"] == ["East Street"] * 2


def test_streets_are_found_by_name_and_by_part(gateway):
    found = gateway.get("/v1/addresses", params={"q": "long way 3"}).json()
    assert (found["status"], found["matches"][0]["precision"]) == ("found", "street")
    typed = gateway.get("/v1/addresses", params={"q": "ast", "partial": True}).json()
    assert typed["matches"][0]["label"] == "East Street"
    answers = gateway.post("/v1/addresses", json=["West St", "Nowhere Road"]).json()
    assert [answer["status"] for answer in answers] == ["found", "not_found"]

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import osmium
import pytest

from graphstore.addresses.finder import AddressFinder
from graphstore.addresses.orders import locate_orders
from graphstore.addresses.search import suggest
from graphstore.importers.build import import_map
from graphstore.network.earth import distance_m
from schemas.problems.vrp import VrpProblem
from schemas.settings.geocoder import GeocoderSettings

TOWNS = """
     a b   c                                                      g
    A-------B---C---D---------------------------------------------E---F
        p   |   |   |                                             | q
            G   H   I                                             J
     d   e
"""
WAYS = {
    "AB": {"name": "Rua de São João"},
    "BC": {"name": "Mühlstraße"},
    "CD": {"name": "Rua 31 de Janeiro"},
    "DE": {},
    "EF": {"name": "Rua Nova"},
    "BG": {"name": "Rua Nova"},
    "CH": {"name": "Avenida da Boavista"},
    "DI": {"name": "St. Mary's Road"},
    "EJ": {"name": "Rua do Doutor Lopes"},
    "de": {"highway": "pedestrian", "name": "Largo das Flores"},
}


def house(street, number, **more):
    return {"addr:street": street, "addr:housenumber": number} | {f"addr:{k}": v for k, v in more.items()}


NODES = {
    "a": house("Rua de São João", "2", postcode="4000-100", city="Oeste"),
    "b": house("R. S. João", "10-14"),
    "c": house("Rua de São João", "21 A"),
    "g": house("Rua Nova", "5", postcode="4400-200"),
    "p": {"place": "village", "name": "Oeste"},
    "q": {"place": "village", "name": "Vila do Leste"},
}


@pytest.fixture(scope="module")
def towns(ascii_map):
    return ascii_map(TOWNS, WAYS, NODES, cell_m=80)


@pytest.fixture(scope="module")
def network(towns):
    return import_map(towns.file)


@pytest.mark.parametrize(
    ("text", "precision", "letter", "within_m"),
    [
        ("Rua de São João 2", "house", "a", 1),
        ("R. S. JOAO, n.º 2, 3º Esq., 4000-100 Oeste, Portugal", "house", "a", 1),
        ("2 rua sao joao oeste", "house", "a", 1),
        ("Café Central, São João 12", "house", "b", 1),
        ("Rua São João 21a", "house", "c", 1),
        ("Rua São João 21 A, Oeste", "house", "c", 1),
        ("Rua São João 4", "interpolated", "a", 45),
        ("Rua São João 900", "street", "A", 340),
        ("Muehlstr. 7", "street", "B", 170),
        ("Mühl-Straße", "street", "B", 170),
        ("r 31 janeiro 31", "street", "C", 170),
        ("Av. Boavista, 4100 Oeste", "street", "H", 100),
        ("12 Saint Mary's Rd", "street", "I", 100),
        ("Rua Dr. Lopes, Vila do Leste", "street", "J", 100),
        ("Lg. Flores 1", "street", "d", 170),
        ("Rua Nova 5, 4400-200", "house", "g", 1),
        ("Rua Nova 5, Vila do Leste", "house", "g", 1),
        ("Rua Nova 5, Oeste", "street", "G", 100),
    ],
)
def test_an_address_is_found_however_it_is_written(towns, network, text, precision, letter, within_m):
    result = AddressFinder(network).find(text)
    (match,) = result.matches
    assert (result.status, match.precision) == ("found", precision)
    assert distance_m(match.lat, match.lon, *towns[letter]) <= min(within_m, match.accuracy_m + 1)


@pytest.mark.parametrize(
    ("text", "status", "offered"),
    [
        ("Rua Nova 5", "ambiguous", ["Rua Nova", "Rua Nova"]),
        ("Rua Nova de Cima 5", "not_found", []),
        ("Rua da Boavista 5", "not_found", ["Avenida da Boavista"]),
        ("Avenida da Boavitsa", "not_found", ["Avenida da Boavista"]),
        ("Rua São João 2, Lisboa", "not_found", ["Rua de São João"]),
        ("Rua São João 2, 1100-100", "not_found", ["Rua de São João"]),
        ("Rua São João 2, Vila do Leste", "not_found", ["Rua de São João"]),
        ("", "not_found", []),
        ("12, , ²", "not_found", []),
    ],
)
def test_what_is_in_doubt_is_listed(network, text, status, offered):
    result = AddressFinder(network).find(text)
    assert (result.status, [match.street for match in result.matches]) == (status, offered)


def test_a_search_box_finds_streets_by_part(network):
    index = AddressFinder(network).index
    assert [match.street for match in suggest(index, "boav").matches] == ["Avenida da Boavista"]
    assert suggest(index, "joão 2").matches[0].precision == "house"


def test_a_folder_without_addresses_still_has_its_streets(towns):
    assert AddressFinder(towns.network).find("Rua São João 2").matches[0].precision == "street"


def test_the_command_lists_what_it_cannot_find(towns, cli, tmp_path):
    cli("network", "build", towns.file, "--out", tmp_path / "network")
    done = cli("address", tmp_path / "network", "Rua São João 2", "Rua Nova", "--json", status=1)
    assert [json.loads(line)["status"] for line in done.stdout.splitlines()] == ["found", "ambiguous"]


def test_a_real_maps_houses_are_found_where_they_stand(shared_data):
    path = shared_data / "osm" / "heidelberg.osm.pbf"
    finder, outcomes = AddressFinder(import_map(path)), []
    for node in osmium.FileProcessor(path, osmium.osm.NODE).with_filter(
        osmium.filter.KeyFilter("addr:street")
    ):
        tags = [node.tags.get(f"addr:{name}", "") for name in ("street", "housenumber", "postcode", "city")]
        result = finder.find("{} {}, {} {}".format(*tags).replace("straße", "str.").upper())
        if tags[1]:
            outcomes.append(result.status == "found")
        if tags[1] and result.status == "found":
            match = result.matches[0]
            assert distance_m(match.lat, match.lon, node.lat, node.lon) <= match.accuracy_m + 1, tags
    assert sum(outcomes) >= 0.95 * len(outcomes) > 400


@pytest.fixture
def service(towns, tmp_path, monkeypatch):
    """A stand-in for each geocoder, which has house 900 and offers it for any question."""
    lat, lon = towns["B"]
    door = {"housenumber": "900", "street": "Rua de São João"}
    feature = {"geometry": {"coordinates": [lon, lat]}, "properties": door | {"name": "900"}}
    place = {"lat": lat, "lon": lon, "display_name": "900"}
    place["address"] = {"house_number": "900", "road": door["street"]}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(time.monotonic())
            self.send_response(server.status)
            self.end_headers()
            answer = [place] if self.path.startswith("/search") else {"features": [feature]}
            self.wfile.write(json.dumps(answer).encode())

    monkeypatch.setenv("FLEETWIRE_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("kind", ["nominatim", "photon", "pelias"])
def test_a_geocoder_is_asked_once_for_what_the_map_lacks(network, service, kind):
    settings = GeocoderSettings(geocoder=kind, geocoder_url=service.url, geocoder_requests_per_s=1000)
    assert AddressFinder(network, settings).find("Rua São João 2").matches[0].source == "map"
    for text in ("Rua São João 900", "rua são joão  900"):
        (match,) = AddressFinder(network, settings).find(text).matches
        assert (match.source, match.precision) == (kind, "house")
    assert len(service.asked) == 1
    assert AddressFinder(network, settings).find("Rua do Sol 900").status == "not_found"


def test_finders_share_the_rate_limit_and_outlive_a_failure(network, service):
    settings = GeocoderSettings(geocoder="photon", geocoder_url=service.url, geocoder_requests_per_s=5)
    service.status, began = 500, time.monotonic()
    results = [AddressFinder(network, settings).find("Rua São João 900") for _ in range(3)]
    assert all(result.status == "found" and "geocoder did not answer" in result.detail for result in results)
    assert len(service.asked) == 3 and service.asked[-1] - began >= 0.39


def test_orders_get_positions_and_those_in_doubt_are_listed(towns, network):
    addresses = ["Rua São João 2", "Rua Nova", "Av. Boavista 3"]
    orders = [{"address": address} for address in addresses] + [{"address": "Rua Nova", **towns.point("A")}]
    problem = VrpProblem.parse({"depot": towns.point("A"), "vehicles": [{}], "orders": orders})
    located, notes = locate_orders(problem, network)
    assert [order.has_position for order in located.orders] == [True, False, True, True]
    assert (located.orders[0].lat, located.orders[0].lon) == towns["a"]
    assert [note.split(",")[0] for note in notes] == ["order 2", "order 3"]

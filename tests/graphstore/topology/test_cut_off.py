import random

import igraph
import numpy as np
import pytest

from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.routing.router import router_for
from graphstore.topology.cut_off import edges_cut_off
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR, VehicleClass

TOWN = """
    A---B---C---G
    |   |   |
    D---E---F---H---I
"""


@pytest.fixture(scope="module")
def town(ascii_map):
    ways = {way: {} for way in ["ABC", "DEF", "AD", "BE", "CF", "CG", "FH"]}
    return ascii_map(TOWN, ways | {"HI": {"name": "Quay <&>\x7f"}, "GH": {"maxheight": "2"}})


def lost(town, closing, closed="", vehicle=CAR):
    def both_ways(letters):
        return [*town.edges(letters), *town.edges(letters[::-1])] if letters else []

    shut = np.isin(np.arange(town.network.edge_count), both_ways(closed))
    edges = edges_cut_off(town.network, vehicle, shut, np.array(both_ways(closing), np.uint32))
    return {"".join(sorted(town.spell(edge))) for edge in np.flatnonzero(edges)}


def test_a_closure_cuts_off_what_lies_behind_it_for_that_vehicle(town):
    assert lost(town, "FH") == {"FH"}
    assert lost(town, "FH", vehicle=VehicleClass.parse("van")) == {"FH", "HI"}


def test_closures_that_hold_already_count_but_are_not_blamed(town):
    assert lost(town, "FH", closed="GH") == {"FH", "HI"}
    assert lost(town, "BE", closed="HI") == {"BE"}


def test_an_edge_is_cut_off_when_the_router_finds_no_way_there_and_back(city):
    usable, chance = np.flatnonzero(connected_edges(city, CAR)), random.Random(4)
    closing = np.array(chance.sample(usable.tolist(), len(usable) // 8), np.uint32)
    cut_off = edges_cut_off(city, CAR, np.zeros(city.edge_count, np.bool_), closing)
    weights, always = Weights(city), np.array([[-np.inf, np.inf]])
    weights.apply(Incident("e", 0, "closure", closing, np.zeros(len(closing), np.float32), always), 1)
    router, home = router_for(weights), [Place(int(usable[~cut_off[usable]][len(usable) // 3]), 0.5)]
    beyond = np.setdiff1d(np.flatnonzero(cut_off), closing).tolist()
    assert beyond
    for edge in beyond + chance.sample(usable[~cut_off[usable]].tolist(), 100):
        there = [Place(edge, 0.5)]
        assert bool(router.leg(home, there, 0) and router.leg(there, home, 0)) != cut_off[edge]


def test_the_exported_graph_has_the_roads_and_their_weights(town, cli, tmp_path):
    cli("network", "export", town.folder, "--out", tmp_path / "town.graphml")
    graph = igraph.Graph.Read_GraphML(str(tmp_path / "town.graphml"))
    start, goal = (graph.vs.find(node=str(ord(letter))) for letter in "EI")
    assert graph.distances(start, goal, "length_m") == [[pytest.approx(600, abs=1)]]
    assert graph.es["duration_s"] == pytest.approx(town.network.edges.duration_s)
    assert (goal["lat"], goal["lon"]) == pytest.approx(town["I"])
    assert len(graph.es.select(name="Quay <&>\x7f", closed=False)) == 2

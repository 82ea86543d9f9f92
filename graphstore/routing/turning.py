"""Turning round on the spot: at a stop, or before a closure."""

from collections.abc import Sequence

from graphstore.network.model import LINK, NONE, ROAD_CLASSES, ROUNDABOUT, Place
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import Router

_NO_TURNING_BACK = (ROAD_CLASSES.index("motorway"), ROAD_CLASSES.index("trunk"), ROAD_CLASSES.index("ferry"))


def turned_back(router: Router, place: Place) -> list[Start]:
    """The start for turning back, priced by the vehicle's length, if that is legal. Closures play no part."""
    edges = router.network.edges
    reverse = edges.reverse.item(place.edge)
    if (
        reverse == NONE
        or edges.road_class.item(place.edge) in _NO_TURNING_BACK
        or edges.flags.item(place.edge) & (LINK | ROUNDABOUT)
        or not router.driving.access.edge_open[reverse]
        or (place.fraction == 1 and not _is_merely_split(router, place.edge, reverse))
    ):
        return []
    return [
        Start(Place(reverse, 1 - place.fraction), router.u_turn_s, router.prices.per_second * router.u_turn_s)
    ]


def leaving(router: Router, arrived: Place, history: Sequence[int] = ()) -> list[Start]:
    """The ways to leave a stop: on, or back after turning round. Neither crosses a bollard at the stop."""
    return [Start(arrived, history=history), *turned_back(router, arrived)]


def turning_s(router: Router, arrived: Place, leg_edge: int) -> float:
    """What it takes to begin a leg on an edge, having arrived at a place."""
    return router.u_turn_s if router.network.edges.reverse.item(arrived.edge) == leg_edge else 0.0


def after_turning(router: Router, leg: Leg, seconds: float) -> Leg:
    """Count the turn that was made before a leg as part of it, in place."""
    leg.costs += router.prices.per_second * seconds - leg.costs[0]
    leg.costs[0], leg.turning_s = 0.0, seconds
    leg.times[0] -= seconds
    return leg


def _is_merely_split(router: Router, edge: int, reverse: int) -> bool:
    """At a junction, its own turns apply. Elsewhere a U-turn that no rule bans is shut only as needless."""
    graph, arc_open = router.network.search, router.driving.access.arc_open
    vertex = graph.vertex_after.item(edge)
    arcs = range(graph.first_arc.item(vertex), graph.first_arc.item(vertex + 1))
    return any(graph.edge[arc] == reverse and not (graph.rule[arc] or arc_open[arc]) for arc in arcs)

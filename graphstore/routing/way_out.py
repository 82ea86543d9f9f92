"""The way out for a vehicle that closures have shut in."""

from collections.abc import Sequence

import numpy as np

from graphstore.network.model import Place
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import Router, Starts
from graphstore.routing.search.driving import goal_records, start_records
from graphstore.routing.search.searcher import Ends

_EXITS_TRIED = 8  # at first, because some of the nearest may be dead ends


def way_out(router: Router, starts: Starts, goals: Sequence[Place], depart_at: float) -> Leg | None:
    """The leg that drives the fewest closed metres at its beginning, and no closed road after that.

    Bans on turns and vehicles still hold. None if the goals cannot be reached even so.
    """
    given = [start if isinstance(start, Start) else Start(start) for start in starts]
    ends = Ends(start_records(router.network, given), goal_records([goals]))
    closed, driving, time, tried = router.closed_roads, router.driving, float(depart_at), 0
    while True:
        exits = closed.exits(driving, ends.starts, time, max(_EXITS_TRIED, 8 * tried))[tried:]
        if not len(exits):
            return None
        if rest := router.search(Ends(exits, ends.goals), time):
            break
        if closed.has_no_exit_to(driving, ends.goals, time):
            return None
        tried += len(exits)
    index, way = closed.way_to(driving, exits["vertex"].item(rest.start))
    (edge, fraction), delay_s, cost, history = given[index]
    edges = np.concatenate(([edge], way, rest.edges[1:]))
    leg = router.retime(edges, fraction, rest.last_fraction, time + delay_s, history, rolling=True)
    leg.costs += cost
    leg.start, leg.goal, leg.blocked, leg.leaves_closure = index, rest.goal, None, True
    return leg

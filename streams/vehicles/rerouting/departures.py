"""The best leg from where a vehicle is, leaving in a way that its driver can follow.

These are the cases of Bîlbîie, Dimon and Popescu, "Efficiency for Routing Networks Management in
Supplier-customer Distribution Systems": BEFORE setting off, on the SAME segment as a closure, or ahead of
one and going FORWARD or BACK. Unlike there, the real fraction of the segment is charged, and turning back
must be legal and has a price.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphstore.network.model import Place
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import Router
from graphstore.routing.turning import turned_back
from graphstore.routing.way_out import way_out
from schemas.messages.reroutes import Decision
from streams.vehicles.trips.active_trip import ActiveTrip

_AT_THE_BARRIER_M = 15.0  # a fix this far into a closed road may be a vehicle that has stopped before it


class Departure(NamedTuple):
    """A leg, and how the driver begins it."""

    leg: Leg
    decision: Decision
    excused: frozenset[int] = frozenset()  # the closed edges of its way out


def is_inside_closure(router: Router, place: Place, time: float) -> bool:
    return place.fraction < 1 and router.is_closed(place.edge, time)


class Departures:
    """Searches to one stop at one time. A result may be `tolerance` dearer than the best."""

    def __init__(self, router: Router, goals: Sequence[Place], time: float, tolerance: float) -> None:
        self._router = router
        self._edges = router.network.edges
        self._goals = goals
        self._time = time
        self._tolerance = tolerance

    def from_parked(self, places: Sequence[Place]) -> Departure | None:
        """A parked vehicle may leave in any direction."""
        closed = [self._is_closed(place.edge) for place in places]
        if places and all(closed):
            return self._out([Start(place) for place in places], "before")
        starts = [Start(place) for place, shut in zip(places, closed, strict=True) if not shut]
        leg = self._search(starts, rolling=False)
        return Departure(leg, "before") if leg else None

    def from_moving(self, journey: ActiveTrip, current: Leg | None, lead_m: float) -> Departure | None:
        """The vehicle will drive `lead_m` more of its `current` leg before the driver can act."""
        place, history = journey.places[0], journey.history
        if is_inside_closure(self._router, place, self._time):
            if not history or place.fraction * self._edges.length_m[place.edge] > _AT_THE_BARRIER_M:
                return self._from_closed(Start(place, history=history))
            place, history, current = Place(history[-1], 1.0), history[:-1], None
        if current and (leg := self._after_lead(current, history, lead_m)):
            return Departure(leg, "forward")
        leg = self._search([Start(place, history=history), *self.turned_back(place)])
        if leg is None and self._is_closed(place.edge):
            return self._out([Start(place, history=history)], "same")
        return Departure(leg, "back" if leg.start else "forward") if leg else None

    def _from_closed(self, onward: Start) -> Departure | None:
        """Nobody knows where along the segment it is blocked, so go back if that is possible."""
        back = self.turned_back(onward.place, closed_too=True)
        if leg := self._search(back):
            return Departure(leg, "same", frozenset((onward.place.edge, back[0].place.edge)))
        return self._out([onward, *back], "same")

    def _out(self, starts: list[Start], decision: Decision) -> Departure | None:
        leg = way_out(self._router, starts, self._goals, self._time) if self._goals else None
        if leg is None:
            return None
        closed = self._router.closed(leg.edges, self._time)
        run = len(closed) if closed[1:].all() else 1 + int(closed[1:].argmin())
        return Departure(leg, decision, frozenset(leg.edges[:run].tolist()))

    def _after_lead(self, current: Leg, history: tuple[int, ...], lead_m: float) -> Leg | None:
        """The best leg that keeps to `current` over the junctions within `lead_m`, if there are any."""
        lengths_m = self._edges.length_m
        last = len(current.edges) - 1 if current.blocked is None else current.blocked - 1
        kept, ahead_m = 0, (1 - current.first_fraction) * lengths_m.item(current.edges.item(0))
        while kept < last and ahead_m < lead_m:
            kept += 1
            ahead_m += lengths_m.item(current.edges.item(kept))
        if kept == 0:
            return None
        prefix = current.edges[:kept]
        start = Start(
            Place(current.edges.item(kept), 0.0),
            delay_s=current.times.item(kept) - self._time,
            history=(*history, *prefix.tolist()),
        )
        rest = self._search([start])
        if rest is None:
            return None
        edges = np.concatenate((prefix, rest.edges))
        leg = self._router.retime(
            edges, current.first_fraction, rest.last_fraction, self._time, history, rolling=True
        )
        return leg if leg.blocked is None else None

    def turned_back(self, place: Place, closed_too: bool = False) -> list[Start]:
        """The start for turning back on the spot, if that is legal and the road is open."""
        back = turned_back(self._router, place)
        if closed_too or not back:
            return back
        return (
            back
            if self._router.retime([back[0].place.edge], 0.0, 1.0, self._time, rolling=True).blocked is None
            else []
        )

    def _search(self, starts: list[Start], rolling: bool = True) -> Leg | None:
        if not starts or not self._goals:
            return None
        return self._router.leg(starts, self._goals, self._time, self._tolerance, rolling)

    def _is_closed(self, edge: int) -> bool:
        return self._router.is_closed(edge, self._time)

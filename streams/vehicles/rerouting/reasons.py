"""Says why a route has changed, from what lies on the old roads and the new."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from graphstore.arrays import U32
from graphstore.routing.legs import Leg
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from schemas.messages.reroutes import Reason
from streams.vehicles.rerouting.review import Verdict
from streams.vehicles.trips.active_trip import ActiveTrip

_MAX_EVENT_IDS = 20


class Why(NamedTuple):
    """The cause of a new route, as its message gives it."""

    reason: Reason
    detail: str
    event_ids: tuple[str, ...] = ()
    old_route_eta: float | None = None  # of the route that is beaten, judged at the same moment


def explain(weights: Weights, journey: ActiveTrip, verdict: Verdict, eased: Mapping[str, U32]) -> Why:
    """`eased` has the edges of the events that were lately cleared or changed."""
    if verdict.closed:
        closures = [each for each in _met(weights, journey, verdict.closed) if each.kind == "closure"]
        waits = any(course.not_before for course in journey.courses)
        return _because("closure", "A road on the route is closed" + ", and opens soon" * waits, closures)

    taken = set(journey.edges().tolist())
    left = {edge for leg in verdict.beaten for edge in leg.edges.tolist()}
    new = taken - left
    reopened = tuple(event_id for event_id, edges in eased.items() if not new.isdisjoint(edges.tolist()))
    if verdict.added:
        return Why("reopened", "A stop can be reached again", reopened[:_MAX_EVENT_IDS])

    saving = f"saves {verdict.gain:.0f}{'' if journey.trip.length_weight else ' s'}"
    dropped = left - taken
    avoided = [
        each for each in _met(weights, journey, verdict.beaten) if not dropped.isdisjoint(each.edges.tolist())
    ]
    if reopened and not verdict.risen:
        return Why("reopened", f"A road is clear again, which {saving}", reopened[:_MAX_EVENT_IDS])
    if slowdowns := [each for each in avoided if each.kind == "slowdown"]:
        return _because("slowdown", f"Avoiding a slowdown {saving}", slowdowns)
    if charges := [each for each in avoided if each.kind == "cost"]:
        return _because("cost", f"Avoiding a charge saves {verdict.gain:.0f}", charges)
    if verdict.risen:
        return Why("traffic", f"Avoiding slow traffic {saving}")
    return Why("better_route", f"A better route {saving}")


def with_blockage(weights: Weights, journey: ActiveTrip, why: Why) -> Why:
    """Add which stop is cut off, and the closures at it."""
    stop = journey.remaining[len(journey.courses)]
    edges = np.array([place.edge for place in journey.waypoints[stop].places], np.uint32)
    closures = [
        each.event_id
        for each in weights.incidents_on(edges, journey.trip.vehicle_class)
        if each.kind == "closure"
    ]
    name = journey.trip.stops[stop].id or f"number {stop + 1}"
    event_ids = tuple(dict.fromkeys((*why.event_ids, *closures)))[:_MAX_EVENT_IDS]
    others = ", so the route goes on to the others" if stop in journey.put_off and journey.courses else ""
    return why._replace(detail=f"{why.detail}. Stop {name} cannot be reached{others}", event_ids=event_ids)


def _met(weights: Weights, journey: ActiveTrip, legs: list[Leg]) -> list[Incident]:
    """The incidents that hold while these legs drive their edges."""
    met = (
        each
        for leg in legs
        for each in weights.incidents_on(leg.edges, journey.trip.vehicle_class)
        if _holds(each, leg)
    )
    return list(dict.fromkeys(met))


def _holds(incident: Incident, leg: Leg) -> bool:
    periods = incident.periods.tolist()
    if any(start <= leg.depart_at and leg.arrive_at < end for start, end in periods):
        return True
    on = np.flatnonzero(np.isin(leg.edges, incident.edges))
    return any(start <= leg.times[on[-1] + 1] and leg.times[on[0]] < end for start, end in periods)


def _because(reason: Reason, detail: str, incidents: list[Incident]) -> Why:
    description = next((each.description for each in incidents if each.description), "")
    event_ids = tuple(each.event_id for each in incidents[:_MAX_EVENT_IDS])
    return Why(reason, f"{detail}: {description}" if description else detail, event_ids)

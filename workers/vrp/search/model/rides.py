"""Time on board. A *ride* lasts from leaving the depot, or a shipment's pickup, to the start of service."""

from math import inf

from graphstore.jit import inlined
from workers.vrp.search.model.layout import TOLERANCE, Problem, Record, Rules, State
from workers.vrp.search.model.schedule import Probe
from workers.vrp.search.model.travel import bare_service, between


@inlined
def hold_back(problem: Problem, rules: Rules, state: State, route: Record) -> bool:
    """Release goods later where they would wait on board for too long. Says whether any were.

    It follows a forward pass, and also marks each visit's `ride_slack`.
    """
    marks, node, slack, held = state.marks, route.end, inf, False
    while node != route.start:
        previous = state.visits[node].previous
        if node >= len(problem.stops):
            slack = inf
        else:
            leader, most = problem.stops[node].leader, rules.stops[node].max_ride
            mark, source = marks[node], marks[marks[node].trip if leader == node else leader]
            spare = most - (mark.driving + marks[previous].service - source.driving - source.service)
            slack = min(slack, spare) if leader == node else slack
            needed = mark.departure - (mark.service - marks[previous].service) - most
            if spare >= -TOLERANCE and source.departure + TOLERANCE < needed < inf:
                source.release, held = max(source.release, needed), True
        marks[node].ride_slack, node = slack, previous
    return held


@inlined
def rides_too_long(rules: Rules, state: State, vehicle: Record, probe: Probe, stop: int, source: int) -> bool:
    """Whether the stop, which the probe has just served, is too far from where it was loaded."""
    loaded = state.marks[source].driving + state.marks[source].service
    begin = probe.driving + probe.service - bare_service(rules, vehicle, stop)
    setup = rules.service[vehicle.service_kind, stop].setup
    return bool(begin - setup - loaded > rules.stops[stop].max_ride + TOLERANCE)


@inlined
def delays_rides(rules: Rules, state: State, vehicle: Record, probe: Probe, following: int) -> bool:
    """Whether the probe's detour keeps the rest of the trip's goods on board for too long."""
    mark, location = state.marks[following], state.visits[following].location
    driving = probe.driving + rules.lowest_pace * between(rules.duration, vehicle, probe.location, location)
    service = probe.service - state.marks[state.visits[following].previous].service
    return bool(driving - mark.driving + service > mark.ride_slack + TOLERANCE)

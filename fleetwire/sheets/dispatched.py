"""A dispatched plan as it stands, in the form of a solver's plan, so that its sheets can be printed."""

from schemas.base import to_time
from schemas.problems.vrp_plan import Route, Visit, VrpPlan
from streams.plans.state import PlanState, Run, TripCall


def plan_as_it_stands(state: PlanState) -> VrpPlan:
    """Stops that are made have their times and outcomes, and the others their ETAs."""
    routes = [_route(name, run) for name, run in state.runs.items() if run.made or run.ahead]
    return VrpPlan(cost=0, routes=routes, unassigned=state.unassigned())


def _route(vehicle: str, run: Run) -> Route:
    leaves = free_at = run.set_off_at or run.free_at
    # Once it has made a stop, the state no longer says where it started.
    place = {} if run.made else {"lat": run.place.lat, "lon": run.place.lon}
    visits = [
        Visit.parse({"kind": "start", "arrive_at": to_time(leaves), "depart_at": to_time(leaves)} | place)
    ]
    for call in (*run.made, *run.ahead):
        arrives = call.arrived_at or call.eta or free_at
        free_at = max(arrives, call.ready or 0) + call.service_s
        visits.append(_visit(call, arrives, free_at))
    return Route(
        vehicle=vehicle,
        stops=[call.id for call in (*run.made, *run.ahead) if call.for_order],
        cost=0,
        distance_m=sum(visit.distance_m for visit in visits),
        duration_s=free_at - leaves,
        driving_s=sum(visit.driving_s for visit in visits),
        depart_at=to_time(leaves),
        arrive_at=to_time(free_at),
        visits=visits,
    )


def _visit(call: TripCall, arrives: float, leaves: float) -> Visit:
    planned = call.model_dump(include={"kind", "id", "lat", "lon", "distance_m", "driving_s", "service_s"})
    return Visit(
        **planned,
        arrive_at=to_time(arrives),
        wait_s=leaves - call.service_s - arrives,
        depart_at=to_time(leaves),
        late_s=call.late_s,
        note=call.outcome or (None if call.eta or call.arrived_at else "cut off by a closure"),
    )

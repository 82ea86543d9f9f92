"""The warnings of a plan: what keeps the rules it was given, but a dispatcher should know."""

from collections.abc import Iterator

from schemas.problems.vrp_plan import Route, VrpPlan
from schemas.problems.vrp_resolved import Scenario, Shift
from schemas.problems.vrp_rules import REST_PRESETS
from workers.vrp.words import some_of, span

_LONG_WORK_S, _LONG_DRIVING_S = REST_PRESETS["eu"]["after_work_s"], REST_PRESETS["eu"]["after_driving_s"]
_SHORTEST_BREAK_S = 15 * 60


def warnings(scenario: Scenario, plan: VrpPlan) -> Iterator[str]:
    """One line for each kind."""
    yield from _unrested(scenario, plan)
    visits = [(route, visit) for route in plan.routes for visit in route.visits]
    if tight := [visit.id for _, visit in visits if visit.tight and visit.kind != "end" and not visit.late_s]:
        yield f"reached in time, but with less than the margin asked for: {some_of(tight)}"
    if ends := [route.vehicle for route, visit in visits if visit.tight and visit.kind == "end"]:
        yield f"back in time, but with less than the margin asked for: {some_of(ends)}"
    if far := [f"{visit.id} ({visit.note})" for _, visit in visits if visit.note]:
        yield f"far from where the vehicle can stop: {some_of(far)}"
    if plan.balance and scenario.balance and not plan.balance.met:
        report = plan.balance
        yield (
            f"no plan was found with every route within {scenario.balance.within:.0%} of the mean: "
            f"they have {report.least:.3g} to {report.most:.3g} {report.by}, the mean is {report.mean:.3g}"
        )


def _unrested(scenario: Scenario, plan: VrpPlan) -> Iterator[str]:
    tired = {}
    for route in plan.routes:
        vehicle = scenario.vehicles[scenario.vehicle_index[str(route.vehicle)]]
        worked_s, driven_s = _longest_stretch(vehicle, route)
        if vehicle.rest is None and (worked_s > _LONG_WORK_S or driven_s > _LONG_DRIVING_S):
            tired[route.vehicle] = worked_s
    if tired:
        longest = f"{'up to ' * (len(tired) > 1)}{span(max(tired.values()))}"
        yield f'{longest} of work with no rest: {some_of(list(tired))}; add breaks, or set rest to "eu"'


def _longest_stretch(vehicle: Shift, route: Route) -> tuple[float, float]:
    """Of time on duty and of driving, between breaks."""
    worked_s, driven_s = vehicle.done.work_since_rest_s, vehicle.done.driving_since_rest_s
    longest = 0.0, 0.0
    for visit in route.visits:
        rests = visit.kind == "break" and visit.service_s >= _SHORTEST_BREAK_S
        worked_s += visit.driving_s + (0.0 if rests else visit.wait_s + visit.service_s)
        driven_s += visit.driving_s
        longest = max(longest[0], worked_s), max(longest[1], driven_s)
        if rests:
            worked_s = driven_s = 0.0
    return longest

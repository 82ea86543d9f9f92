"""The `vrp` job: build travel tables, search, time the routes exactly, explain what is left, and check."""

import datetime as dt
from collections.abc import Callable, Sequence
from math import inf
from zoneinfo import ZoneInfo

from graphstore.addresses.orders import locate_orders
from schemas.errors import FleetwireError, InputError
from schemas.problems.vrp import SolverOptions, VrpProblem
from schemas.problems.vrp_plan import Route, VrpPlan, seconds
from schemas.problems.vrp_resolved import Scenario
from schemas.problems.vrp_resolver import resolve, space_of
from workers.context import JobContext, Progress
from workers.searching.budget import Budget, time_budget
from workers.vrp import balancing
from workers.vrp.cautions import warnings
from workers.vrp.checker import check_plan
from workers.vrp.leftovers import explain, use_idle_vehicles
from workers.vrp.rounds import Rounds
from workers.vrp.timing import TimedRoute
from workers.vrp.travel.choice import travel_for
from workers.vrp.travel.drives import Travel
from workers.vrp.travel.tables import Tables

DEFAULT_TIME_LIMIT_S = 10.0
_TABLES_SHARE = 1 / 3  # of the time limit


def solve(problem: VrpProblem, context: JobContext) -> VrpPlan:
    """Raises InputError for a problem at fault. Once cancelled, it returns the best plan so far."""
    options = problem.solver
    counted = options.iterations is not None or options.patience is not None
    limit_s = context.time_limit_s or (None if counted else DEFAULT_TIME_LIMIT_S)
    if problem.balance and options.method == "paper-ga":
        raise InputError("the method paper-ga does not plan for balance; use the default method")
    with time_budget(context.started, limit_s) as budget:
        notes: list[str] = []
        if context.weights and space_of(problem) == "roads":
            problem, notes = locate_orders(problem, context.weights.network)
        scenario, travel, tables = prepare(
            problem, context, lambda: budget.spent_s > _TABLES_SHARE * (limit_s or inf)
        )
        plan = plan_scenario(scenario, travel, tables, options, context, budget)
    plan.rounding = problem.rounding if scenario.space == "plane" else None
    plan.warnings += notes
    return plan


def prepare(
    problem: VrpProblem, context: JobContext, hurry: Callable[[], bool] = lambda: False
) -> tuple[Scenario, Travel, Tables]:
    """Once `hurry()` is true or the job is cancelled, the tables are finished by interpolation."""
    weights = context.weights
    if weights is None and space_of(problem) == "roads":
        raise InputError("places given by lat and lon need a road network (--network), or a matrix")
    scenario = resolve(problem, context.now, ZoneInfo(weights.network.time_zone) if weights else dt.UTC)
    context.report(Progress("travel times"))
    travel = travel_for(problem, scenario, weights)
    return scenario, travel, travel.tables(lambda: hurry() or context.cancelled())


def plan_scenario(
    scenario: Scenario,
    travel: Travel,
    tables: Tables,
    options: SolverOptions,
    context: JobContext,
    budget: Budget,
) -> VrpPlan:
    """The scenario may hold fewer orders than the one that the tables were made for."""
    rounds = Rounds(scenario, travel, tables, options, context, budget)
    timed = use_idle_vehicles(scenario, travel, tables, rounds.run())
    unassigned = explain(scenario, travel, tables, timed)
    skipped = (scenario.orders[scenario.order_index[str(entry.order)]] for entry in unassigned)
    routes, effort = [each.route for each in timed], rounds.searches.effort
    plan = VrpPlan(
        cost=round(sum(route.cost for route in routes) + sum(order.skip_cost or 0 for order in skipped), 6),
        routes=routes,
        unassigned=unassigned,
        distance_m=round(sum(route.distance_m for route in routes), 6),
        duration_s=round(sum(route.duration_s for route in routes), 6),
        late_stops=sum(visit.late_s >= 1 for route in routes for visit in route.visits),
        dimensions=list(scenario.dimensions),
        date=scenario.date,
        weights_version=context.weights.version if context.weights and scenario.space == "roads" else None,
        method=options.method,
        seed=context.seed,
        iterations=effort.iterations,
        stopped_by=effort.stopped_by,
        still_improving=effort.still_improving,
        balance=balancing.report(scenario, routes, rounds.balance_price),
    )
    if violations := check_plan(scenario, travel, plan):
        raise FleetwireError(f"the plan failed its check: {violations[0].detail}")
    plan.routes = _presented(scenario, travel, timed)
    plan.warnings = list(warnings(scenario, plan))
    plan.elapsed_s = round(budget.spent_s, 3)
    return plan


def _presented(scenario: Scenario, travel: Travel, timed: Sequence[TimedRoute]) -> list[Route]:
    """The routes in the fleet's order, with their geometry, and their times in the map's zone."""

    def shown(time: float | dt.datetime) -> float | dt.datetime:
        if scenario.date is None:
            return round(seconds(time), 6)
        return dt.datetime.fromtimestamp(round(seconds(time), 3), scenario.zone)

    routes = []
    for each in sorted(timed, key=lambda each: each.itinerary.vehicle):
        route = each.route
        route.polyline6 = travel.polyline6(each.drives)
        route.depart_at, route.arrive_at = shown(route.depart_at), shown(route.arrive_at)
        for visit in route.visits:
            visit.arrive_at, visit.depart_at = shown(visit.arrive_at), shown(visit.depart_at)
        routes.append(route)
    return routes


def warm_up(context: JobContext) -> None:
    """Load the search's kernels before a pool's first job."""
    tiny = {"depot": {"x": 0, "y": 0}, "vehicles": [{}], "orders": [{"x": 1, "y": 0}, {"x": 0, "y": 1}]}
    solve(VrpProblem.parse(tiny | {"solver": {"iterations": 10}}), JobContext())

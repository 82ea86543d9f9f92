"""Judges a week's plan by the problem alone.

It shares no code with the search, nor with the making of patterns. Each day's routes have already passed
the routing checker.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import isclose

from schemas.problems.days import Customer, DaysPlan, DaysProblem
from schemas.problems.weekdays import day_name, numbered
from workers.days.workday import Workday


def check_plan(problem: DaysProblem, plan: DaysPlan) -> Iterator[str]:
    """What no plan may get wrong, however tight the week."""
    if [day.day for day in plan.days] != list(range(1, problem.days + 1)):
        yield "the plan does not list each day once"
        return
    visited: dict[str, list[int]] = {str(customer.id): [] for customer in problem.customers}
    for day in plan.days:
        listed = {name for route in day.routes for name in route.stops}
        never_reached = listed - {visit.id for route in day.routes for visit in route.visits}
        for name in (*day.customers, *never_reached):
            visited.setdefault(str(name), []).append(day.day)
    for customer in problem.customers:
        if not _may_have(problem, customer, visited[str(customer.id)]):
            yield f"customer {customer.id} may not have days {visited[str(customer.id)]}"
    if {str(row.id): row.days for row in plan.customers} != visited:
        yield "the table of customers differs from the routes"
    if not isclose(plan.cost, sum(day.cost for day in plan.days), rel_tol=1e-9, abs_tol=1e-3):
        yield "the cost is not the sum of the days"


def _may_have(problem: DaysProblem, customer: Customer, days: list[int]) -> bool:
    listed = [list(numbered(pattern, problem.days)) for pattern in customer.patterns]
    usual = len(days) if listed else len(numbered(customer.current_days, problem.days)) or 1
    if len(days) != (customer.frequency or usual) or (listed and days not in listed):
        return False
    weeks = (problem.days + 6) // 7
    gaps = [(later - day) % (7 * weeks) for day in days for later in days if later != day]
    spaced = all(gap >= (customer.min_spacing_days or 1) for gap in gaps)
    return spaced and not set(days) & set(numbered(customer.closed_days, problem.days))


def broken_limits(problem: DaysProblem, workdays: Sequence[Workday], plan: DaysPlan) -> Iterator[str]:
    """The limits on whole days, and on changes, that the plan does not keep."""
    for workday in workdays:
        scenario, load = workday.scenario, Counter[str]()
        for name in plan.days[workday.day - 1].customers:
            quantity = scenario.orders[scenario.order_index[str(name)]].quantity
            load.update(dict(zip(scenario.dimensions, quantity, strict=True)))
        for limit in problem.day_limits:
            for measure, most in limit.by_measure(scenario.dimensions).items():
                if workday.day in numbered([limit.day], problem.days) and load[measure] > most * (1 + 1e-9):
                    day = day_name(workday.day, problem.days)
                    yield f"{day}: {load[measure]:.10g} ({measure}) is over its day limit of {most:.10g}"
    moved = sum(row.current_days not in (None, row.days) for row in plan.customers)
    if problem.max_changes is not None and moved > problem.max_changes:
        yield f"{moved} customers change their days, and max_changes is {problem.max_changes}"

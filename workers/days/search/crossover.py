"""Breeds two schedules: one gives its days and routes around a customer, and the other the rest."""

import numpy as np

from workers.days.week import Routes, Week, days_in


def cross(week: Week, inner: Routes, outer: Routes, rng: np.random.Generator) -> Routes:
    """The child may lack visits, but those that a customer has belong to one of its patterns."""
    count = len(week.customers)
    centre, depot = rng.integers(count), week.shifts[0]["start"]
    # Measured as a detour on the way to the centre, a region is a wedge from the depot, as routes are.
    cost = week.cost[0]
    from_depot = cost[depot, :count]
    remoteness = (cost[centre, :count] - abs(from_depot - from_depot[centre])) / (
        np.minimum(from_depot, from_depot[centre]) + 1e-9
    )
    inside = remoteness <= np.quantile(remoteness, rng.uniform(0.15, 0.5))
    offers = [(inside[route].mean(), shift, route, True) for shift, route in enumerate(inner) if route]
    offers += [(1 - inside[route].mean(), shift, route, False) for shift, route in enumerate(outer) if route]
    wanted = np.where(inside, days_in(week, inner), days_in(week, outer))
    free: dict[int, list[int]] = {}
    for shift, kind in enumerate(week.shifts["kind"].tolist()):
        free.setdefault(kind, []).append(shift)
    child: Routes = [[] for _ in inner]
    for share, shift, route, _ in sorted(offers, reverse=True):
        day, shifts = 1 << week.shifts[shift]["day"], free[week.shifts[shift]["kind"]]
        kept = [customer for customer in route if wanted[customer] & day]
        if shifts and share > 0 and 2 * len(kept) >= len(route):
            child[shifts.pop(0)] = kept
            wanted[kept] &= ~day
    return child

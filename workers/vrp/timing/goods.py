"""What a vehicle carries along an itinerary, and when its goods are ready."""

from collections.abc import Sequence

from schemas.problems.vrp_resolved import Load, Scenario, Shift, Step


def releases(scenario: Scenario, steps: Sequence[Step]) -> dict[int, float]:
    """The time before which each trip cannot leave, by the position of its reload; -1 for the first."""
    return {
        position: max((scenario.orders[step.item].release for step in trip), default=0.0)
        for position, trip in _trips(steps).items()
    }


def loads_along(scenario: Scenario, vehicle: Shift, steps: Sequence[Step]) -> list[Load]:
    """On leaving the start, and then each step."""
    trips = _trips(steps)
    loads = [_plus(_loaded_for(scenario, trips[-1]), vehicle.collected)]
    for position, step in enumerate(steps):
        if step.kind == "reload":
            loads.append(_loaded_for(scenario, trips[position]))
        else:
            order = scenario.orders[step.item]
            loads.append(
                _plus(_plus(loads[-1], order.collect), order.quantity, 1 if step.kind == "pickup" else -1)
            )
    return loads


def _trips(steps: Sequence[Step]) -> dict[int, list[Step]]:
    trip: list[Step] = []
    trips = {-1: trip}
    for position, step in enumerate(steps):
        if step.kind == "reload":
            trip = trips[position] = []
        else:
            trip.append(step)
    return trips


def _loaded_for(scenario: Scenario, trip: list[Step]) -> Load:
    load = (0.0,) * len(scenario.dimensions)
    for step in trip:
        if not scenario.orders[step.item].pickup:
            load = _plus(load, scenario.orders[step.item].quantity)
    return load


def _plus(load: Load, more: Load, sign: int = 1) -> Load:
    return tuple(have + sign * amount for have, amount in zip(load, more, strict=True))

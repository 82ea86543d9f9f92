"""The threshold algorithm's decisions, in words."""

from collections.abc import Iterator, Sequence

from schemas.problems.restock import RestockPlan, RestockProblem, in_words
from workers.restock.encoding import Encoding
from workers.restock.threshold import Decision

_REASONS = {
    "below": "below {limit:g}, so it restocks at the nearest warehouse with stock",
    "above": "not below {limit:g}, so it ships to the nearest store with demand",
    "last_load": "below {limit:g}, but with nothing to load it ships to the nearest store with demand",
    "nothing_to_unload": "nothing that a store wants, so it restocks at the nearest warehouse with stock",
}


def decision_log(
    problem: RestockProblem, encoding: Encoding, decisions: Sequence[Decision], plan: RestockPlan
) -> Iterator[str]:
    places = [problem.start_of(truck) for truck in problem.trucks]
    for number, (truck_number, load, reason, visit, cost) in enumerate(decisions, 1):
        truck, goal = problem.trucks[truck_number], str(encoding.names[visit.site])
        why = _REASONS[reason].format(limit=problem.solver.threshold * truck.capacity)
        verb = "loads" if visit.site < encoding.instance.warehouses else "unloads"
        yield (
            f"{number}. {truck.id} at {places[truck_number]} holds {load} of {truck.capacity}: {why}, "
            f"{goal} (cost {cost:,.1f}), and {verb} {in_words(encoding.named(visit.units))}."
        )
        places[truck_number] = goal
    yield (
        f"{'Partial' if plan.remaining_demand else 'Complete'} solution: {plan.delivered} delivered; "
        f"demand {plan.remaining_demand} and supply {plan.remaining_supply} remain, "
        f"with {plan.left_on_trucks} on board."
    )

"""Puts a problem's amounts on one list of measures, whether they are numbers, lists or named."""

from schemas.errors import InputError
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_resolved import Load
from schemas.problems.vrp_values import MAX_DIMENSIONS, Amount


def measures_of(problem: VrpProblem) -> tuple[str, ...]:
    """Their names, in the order of first mention. Raises InputError for too many."""
    amounts = [amount for vehicle in problem.vehicles for amount in (vehicle.capacity, vehicle.collected)]
    amounts += [product.size for product in problem.products.values()]
    amounts += [amount for order in problem.orders for amount in (order.quantity, order.collect)]
    names = tuple(dict.fromkeys(name for amount in amounts if isinstance(amount, dict) for name in amount))
    if len(names) > MAX_DIMENSIONS:
        raise InputError(
            f"quantities and capacities name {len(names)} measures; the limit is {MAX_DIMENSIONS}"
        )
    count = max((len(amount) for amount in amounts if isinstance(amount, list)), default=1)
    return names or (("quantity",) if count <= 1 else tuple(f"quantity {n + 1}" for n in range(count)))


def as_load(names: tuple[str, ...], amount: Amount | None, place: str, absent: float = 0.0) -> Load:
    """A number for each measure; `absent` for those that the amount does not name. Raises InputError."""
    if amount is None or amount == []:
        return (absent,) * len(names)
    if isinstance(amount, dict):
        return tuple(amount.get(name, absent) for name in names)
    if amount == 0:
        return (0.0,) * len(names)
    values = amount if isinstance(amount, list) else [amount]
    if len(values) != len(names):
        raise InputError(f"{place}: give a number for each of {', '.join(names)}")
    return tuple(values)

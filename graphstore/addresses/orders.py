"""Gives positions to the orders that have only an address."""

from functools import cache

from graphstore.network.model import Network
from schemas.addresses import MAX_ADDRESS_CHARS
from schemas.problems.vrp import Call, VrpProblem


def locate_orders(problem: VrpProblem, network: Network) -> tuple[VrpProblem, list[str]]:
    """The problem with every address that was found filled in, and a note on each that is not exact.

    An order whose address is ambiguous or not found keeps no position, so the plan leaves it unassigned.
    """
    if not any(_lacks_position(call) for order in problem.orders for call in (order, order.pickup)):
        return problem, []
    from graphstore.addresses.finder import AddressFinder  # most problems need none of its libraries

    find, notes = cache(AddressFinder(network).find), []
    orders = [order.model_copy(deep=True) for order in problem.orders]
    for number, order in enumerate(orders, 1):
        for call in (order.pickup, order):
            if call and call.address and _lacks_position(call):
                result = find(call.address[:MAX_ADDRESS_CHARS])
                if result.status == "found":
                    call.lat, call.lon = result.matches[0].lat, result.matches[0].lon
                if result.status != "found" or result.matches[0].precision != "house":
                    name = number if order.id is None else order.id
                    notes.append(f"order {name}, {call.address!r}: {result.detail}")
    return problem.model_copy(update={"orders": orders}), notes


def _lacks_position(call: Call | None) -> bool:
    return bool(call and call.address and not call.has_position)

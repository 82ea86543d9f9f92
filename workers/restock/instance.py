"""A restocking problem in numbers, and the form in which solvers answer."""

from typing import NamedTuple

from graphstore.arrays import F64, I64

UNREACHABLE = 1e30  # far above any real cost, and still finite after many additions


class Instance(NamedTuple):
    """The sites are the warehouses, then the stores, then each truck's start, then each truck's end.

    A truck that may stop anywhere has an end that costs nothing to reach.
    """

    warehouses: int
    first_start: int
    first_end: int
    cost: F64  # (sites, sites)
    duration_s: F64  # (sites, sites): driving, and service at the second site
    units: I64  # (sites, goods): a warehouse's supply, a store's demand, the load at a start
    capacity: I64  # (trucks,)
    max_duration_s: F64  # (trucks,)


class Visit(NamedTuple):
    """A truck loads at a warehouse or unloads at a store."""

    site: int
    units: I64  # (goods,), never negative


Routes = list[list[Visit]]
"""Each truck's visits, without its start and end."""

"""A network's rules, worked out for one vehicle class as arrays for kernels."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, U16, U32, Bools
from graphstore.network.model import Network
from graphstore.network.rules import ALWAYS, merge_periods
from schemas.vehicles import VehicleClass


class Access(NamedTuple):
    """A *schedule* lists when entry is barred, in local seconds since Monday 00:00. Schedule 0 is empty."""

    edge_open: Bools  # false if the vehicle may never enter
    edge_local: Bools  # for those who start or stop in the zone, not for through traffic
    edge_schedule: U16
    arc_open: Bools  # false if the turn, or the edge after it, is never allowed
    arc_enters_zone: Bools  # it passes from the public road into a zone barred to through traffic
    arc_schedule: U16  # of the turn alone: check `edge_schedule` too
    first_period: U32  # per schedule
    period_start_s: F64  # sorted and disjoint [start, end) within the week
    period_end_s: F64


@lru_cache(maxsize=16)
def access_for(network: Network, vehicle: VehicleClass) -> Access:
    """The arrays are read-only and shared."""
    bans = [[ban for ban in rule if ban.applies_to(vehicle)] for rule in network.rules]
    barred = [merge_periods(p for ban in rule if not ban.through_only for p in ban.periods) for rule in bans]
    is_open = np.array([periods != ALWAYS for periods in barred])
    is_local = np.array([any(ban.through_only for ban in rule) for rule in bans])
    schedules = [periods if periods != ALWAYS else () for periods in barred]
    schedule = np.array([index if periods else 0 for index, periods in enumerate(schedules)], np.uint16)

    search, edge_rule = network.search, network.edges.rule
    edge_open, edge_local = is_open[edge_rule], is_local[edge_rule]
    enters_zone = np.zeros(network.arc_count, np.bool_)
    if is_local.any():
        enters_zone = edge_local[search.edge] | is_local[search.rule]
        if network.has_turns:
            enters_zone &= ~edge_local[search.vertex_edge[search.tail]]
    access = Access(
        edge_open=edge_open,
        edge_local=edge_local,
        edge_schedule=schedule[edge_rule],
        arc_open=is_open[search.rule] & edge_open[search.edge],
        arc_enters_zone=enters_zone,
        arc_schedule=schedule[search.rule],
        first_period=np.cumsum([0, *map(len, schedules)]).astype(np.uint32),
        period_start_s=np.array([start for periods in schedules for start, _ in periods], np.float64),
        period_end_s=np.array([end for periods in schedules for _, end in periods], np.float64),
    )
    for array in access:
        array.setflags(write=False)
    return access

"""A network's rules, worked out for one vehicle class as arrays for kernels."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from graphstore.arrays import F64, U8, U16, U32, Bools
from graphstore.network.model import ROAD_CLASSES, Network
from graphstore.network.rules import WEEK_S, Rule
from graphstore.network.schedules import ALL_THE_TIME, FIRST_MONDAY, NEVER, Schedule, schedule_of
from graphstore.network.turns import motor_arcs, needless_u_turns
from graphstore.topology.parts import strong_parts
from schemas.errors import InputError
from schemas.vehicles import VehicleClass

OWN_WORLD_VERTICES = 2_000  # a part this large is a town on an island, not a car park behind a gate
PRIVATE_ZONES = 32  # leaving private ground counts as entering this many zones

_BIKE_CRUISE = 0.72  # of its top speed, with its stops and hills
_AVOIDED_CLASS = {"motorways": "motorway", "ferries": "ferry"}


class Access(NamedTuple):
    """A *zone* is a set of roads barred to through traffic. Schedule 0 is empty; see `schedules`."""

    edge_open: Bools  # false if the vehicle may never enter
    edge_private: Bools  # it is private, or lies behind something private
    edge_schedule: U16  # when entry is barred
    arc_open: Bools  # false if the turn, or the edge after it, is never allowed
    arc_zones: U8  # 1 for entering a zone, and PRIVATE_ZONES for leaving private ground
    arc_schedule: U16  # when the turn alone is barred: check `edge_schedule` too
    arc_zone_schedule: U16  # when it enters a zone that is one only at some hours
    first_period: U32  # per schedule
    weeks: U16  # per schedule: after how many it repeats
    period_start_s: F64  # sorted and disjoint [start, end)
    period_end_s: F64
    first_monday_s: float  # what periods count from, in Unix seconds if the map were in UTC


@lru_cache(maxsize=16)
def access_for(network: Network, vehicle: VehicleClass) -> Access:
    """The arrays are read-only and shared. Raises InputError if the network lacks what the class needs."""
    check_known(network, vehicle)
    rules = _rules_for(network, vehicle)
    barred = [schedule_of(network, (ban for ban in rule if ban.closes)) for rule in rules]
    numbers = {NEVER: 0}
    schedule = np.array([_number(numbers, times) for times in barred], np.uint16)
    is_open = np.array([times != ALL_THE_TIME for times in barred])

    search, edge_rule = network.search, network.edges.rule
    edge_open = is_open[edge_rule] & ~_avoided(network, vehicle)
    edge_schedule, arc_schedule = schedule[edge_rule], schedule[search.rule]
    arc_open = is_open[search.rule] & edge_open[search.edge]
    arc_open &= vehicle.kind == "bike" or motor_arcs(network)  # its hierarchy has no others
    zones, zone_schedule = _zone_entries(network, rules, barred, numbers)
    is_private = np.array([any(ban.private for ban in rule) for rule in rules])
    private_arc = is_private[search.rule] | is_private[edge_rule][search.edge]
    conditional = private_arc | ((zones | zone_schedule | arc_schedule | edge_schedule[search.edge]) > 0)
    arc_open &= ~needless_u_turns(network, edge_open, arc_open & ~conditional)

    edge_private = is_private[edge_rule] & edge_open
    if (private_arc & arc_open).any():
        edge_private |= _behind(network, arc_open, private_arc)
        from_private = edge_private[search.vertex_edge[search.tail]] | is_private[search.rule]
        zones[from_private & ~edge_private[search.edge]] += PRIVATE_ZONES
    arrays = (edge_open, edge_private, edge_schedule, arc_open, zones, arc_schedule, zone_schedule)
    return _with_schedules(arrays, list(numbers))


@lru_cache(maxsize=16)
def top_speeds(network: Network, vehicle: VehicleClass) -> F64:
    """The highest speed that the vehicle keeps up on each edge, in m/s. Read-only."""
    own_kmh = (vehicle.top_speed_kmh or math.inf) * (_BIKE_CRUISE if vehicle.kind == "bike" else 1)
    rules = _rules_for(network, vehicle)
    kmh = np.array([min([own_kmh, *(ban.top_kmh for ban in rule if ban.top_kmh)]) for rule in rules])
    on_board = network.edges.road_class == ROAD_CLASSES.index("ferry")
    speeds = np.where(on_board, np.inf, kmh[network.edges.rule] / 3.6)
    speeds.setflags(write=False)
    return speeds


def in_force(
    network: Network, access: Access, schedules: Iterable[int], since: float, until: float
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Those of the schedules that hold at some time between two moments, and those that hold throughout."""
    zone, until = ZoneInfo(network.time_zone), min(max(until, since), since + WEEK_S)
    local_s = (datetime.fromtimestamp(since, zone).replace(tzinfo=None) - FIRST_MONDAY).total_seconds()
    ever, always = [], []
    for schedule in schedules:
        rows = slice(access.first_period[schedule], access.first_period[schedule + 1])
        cycle_s = float(access.weeks[schedule]) * WEEK_S
        begin, length_s = local_s % cycle_s, until - since + 1e-3
        barred_s = sum(
            np.sum(np.clip(access.period_end_s[rows] - at, 0, length_s))
            - np.sum(np.clip(access.period_start_s[rows] - at, 0, length_s))
            for at in (begin, begin - cycle_s)
        )
        ever += [schedule] if barred_s > 1e-4 else []
        always += [schedule] if barred_s > length_s - 1e-4 else []
    return tuple(ever), tuple(always)


def _rules_for(network: Network, vehicle: VehicleClass) -> list[Rule]:
    return [tuple(ban for ban in rule if ban.applies_to(vehicle)) for rule in network.rules]


def check_known(network: Network, vehicle: VehicleClass) -> None:
    """Raise InputError if the network was built without something that the class needs."""
    needs = {vehicle.kind, *vehicle.avoid, *["low_emission_zones"] * vehicle.is_dirtier_than("euro6")}
    for subject in sorted(needs.intersection(network.lacks)):
        what = f"the class {subject}" if subject == vehicle.kind else subject.replace("_", " ")
        raise InputError(f"this network was built without {what}; run `fleetwire network build` again")


def _avoided(network: Network, vehicle: VehicleClass) -> Bools:
    names = [_AVOIDED_CLASS[name] for name in vehicle.avoid if name in _AVOIDED_CLASS]
    names += ["motorway"] * (vehicle.kind == "bike")
    avoided = np.isin(network.edges.road_class, [ROAD_CLASSES.index(name) for name in names])
    return avoided | (network.edges.toll > 0) if "tolls" in vehicle.avoid else avoided


def _number(numbers: dict[Schedule, int], times: Schedule) -> int:
    """What holds all the time needs no schedule."""
    return 0 if times == ALL_THE_TIME else numbers.setdefault(times, len(numbers))


def _zone_entries(
    network: Network, rules: list[Rule], barred: list[Schedule], numbers: dict[Schedule, int]
) -> tuple[U8, U16]:
    """Per arc: whether it always enters a zone, or else when it does."""
    search, edge_rule = network.search, network.edges.rule
    zones, zone_schedule = np.zeros(network.arc_count, np.uint8), np.zeros(network.arc_count, np.uint16)
    distinct, local = {NEVER: 0}, np.zeros(len(rules), np.uint16)
    for index, (rule, shut) in enumerate(zip(rules, barred, strict=True)):
        times = schedule_of(network, (ban for ban in rule if ban.through_only))
        if times != NEVER:  # a road that is a zone whenever it is open needs no clock
            times = ALL_THE_TIME if times | shut == ALL_THE_TIME else times
            local[index] = distinct.setdefault(times, len(distinct))
    arcs = np.flatnonzero(local[edge_rule][search.edge] | local[search.rule])
    left = edge_rule[search.vertex_edge[search.tail[arcs]]] if network.has_turns else 0 * arcs
    sides = local[[left, search.rule[arcs], edge_rule[search.edge[arcs]]]]
    schedules, shape = list(distinct), (len(distinct),) * 3
    keys = np.ravel_multi_index(tuple(sides), shape)
    for key in np.unique(keys):
        before, turn, after = (schedules[index] for index in np.unravel_index(key, shape))
        times = (turn | after) & ~before
        zones[arcs[keys == key]] = times == ALL_THE_TIME
        zone_schedule[arcs[keys == key]] = _number(numbers, times)
    return zones, zone_schedule


def _behind(network: Network, arc_open: Bools, private_arc: Bools) -> Bools:
    """The edges that private roads and gates join to a larger body of public roads."""
    whole, public = strong_parts(network, arc_open), strong_parts(network, arc_open & ~private_arc)
    sizes = np.bincount(public)[public]
    ranks = sizes.astype(np.int64) << 32 | public  # of equal parts, only one is the largest
    largest = np.zeros(whole.max() + 1, np.int64)
    np.maximum.at(largest, whole, ranks)
    is_behind = (ranks < largest[whole]) & (sizes < OWN_WORLD_VERTICES)
    return np.asarray(is_behind[network.search.vertex_after])


def _with_schedules(arrays: tuple[Bools | U8 | U16, ...], schedules: list[Schedule]) -> Access:
    periods = np.array([period for one in schedules for period in one.periods], np.float64).reshape(-1, 2)
    first_period = np.cumsum([0, *(len(one.periods) for one in schedules)]).astype(np.uint32)
    weeks = np.array([one.weeks for one in schedules], np.uint16)
    columns = (*arrays, first_period, weeks, periods[:, 0].copy(), periods[:, 1].copy())
    for array in columns:
        array.setflags(write=False)
    return Access._make((*columns, FIRST_MONDAY.replace(tzinfo=UTC).timestamp()))

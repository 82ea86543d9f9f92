"""Costs from many sources to many targets, by buckets (Knopp, Sanders, Schultes, Schulz and Wagner).

Ends that are close in rank share most of their ancestors, so they climb together, one to a lane.
Each target leaves its cost in a bucket at every ancestor that it reaches by a shortest path; each group of
sources then scans the buckets of its own. No lane affects another, so no cell depends on the other ends.

A *measure* is two more sums along the cheapest path, such as seconds and metres, held as one complex64.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F32, F64, I64, U32
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.lanes import LANES, relax_measured_row, relax_row
from graphstore.cch.metric import Metric
from graphstore.cch.query import add_end, list_ancestors
from graphstore.jit import inlined, kernel, signed, unsigned
from graphstore.network.ranges import group

Measures = NDArray[np.complex64]
UNMEASURED: Measures = np.empty(0, np.complex64)


class Seeds(NamedTuple):
    """Each source or target is joined to any number of vertices, each at a cost and with a measure."""

    first: I64  # per source or target
    vertex: U32
    cost: F64
    measure: Measures


class Table(NamedTuple):
    cost: F64  # (sources, targets); infinite where no path leads
    real: F32  # the two parts of the measure, likewise; empty if there is none
    imaginary: F32


class _Rows(NamedTuple):
    """A group's search: a row for each of its ancestors."""

    ends: U32
    ranks: U32  # per row
    row: U32  # per rank
    cost: F64  # (rows, LANES)
    exact: F64
    measure: Measures


class _Buckets(NamedTuple):
    rank: U32  # per entry
    target: U32  # its position in the order of climbing
    cost: F64
    measure: Measures


def seeds_at(vertices: U32) -> Seeds:
    count = len(vertices)
    return Seeds(
        np.arange(count + 1), np.array(vertices, np.uint32), np.zeros(count), np.zeros(count, np.complex64)
    )


def measure_slots(metric: Metric, arc_measure: Measures) -> Measures:
    """The measure of the path behind each weight. It takes about as long as a customization."""
    measure = np.zeros(len(metric.weight), np.complex64)
    link_to = np.empty(len(metric.hierarchy.rank), np.uint32)
    _measure_slots(metric.hierarchy, metric.arc_cost, metric.weight, arc_measure, measure, link_to)
    return measure


def many_to_many(metric: Metric, sources: Seeds, targets: Seeds, measure: Measures = UNMEASURED) -> Table:
    """`measure` comes from `measure_slots`."""
    hierarchy, shape = metric.hierarchy, (len(sources.first) - 1, len(targets.first) - 1)
    count = len(hierarchy.rank)
    ends, ranks, row = np.empty((3, count), np.uint32)
    rows = _Rows(ends, ranks, row, _lanes(count), _lanes(count), _lanes(count).view(np.complex64))
    up, down = metric.weight.reshape(2, -1)
    measure_up, measure_down = measure.reshape(2, -1)

    order, parts = _climbing_order(hierarchy, targets), []
    for first, members in _groups(order):
        visits = _climb(hierarchy, down, up, measure_down, targets, members, rows)
        part = _Buckets(*(np.empty(visits * LANES, kind) for kind in ("u4", "u4", "f8", "c8")))
        filled = _deposit(rows, visits, first, part)
        parts.append([column[:filled].copy() for column in part])
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    first_entry, entries = group(columns[0], count)
    buckets = _Buckets(*(column[entries] for column in columns))

    table = Table(np.empty(shape), *np.empty((2, *(shape if len(measure) else (0, 0))), np.float32))
    best, best_measure, position = _lanes(shape[1]), _lanes(shape[1]).view(np.complex64), np.argsort(order)
    for _, members in _groups(_climbing_order(hierarchy, sources)):
        visits = _climb(hierarchy, up, down, measure_up, sources, members, rows)
        best.fill(np.inf)
        _scan(rows, visits, first_entry, buckets, best, best_measure, len(measure) > 0)
        _write(best, best_measure, position, members, table)
    return table


def _lanes(rows: int) -> F64:
    """Aligned to cache lines."""
    block = np.empty(rows * LANES + 8)
    skip = -block.ctypes.data % 64 // 8
    return block[skip : skip + rows * LANES].reshape(rows, LANES)


def _climbing_order(hierarchy: Hierarchy, seeds: Seeds) -> I64:
    ranks = np.append(hierarchy.rank[seeds.vertex], 0)
    return np.argsort(np.minimum.reduceat(ranks, seeds.first)[:-1], kind="stable")


def _groups(order: I64) -> Iterator[tuple[int, I64]]:
    return ((first, order[first : first + LANES]) for first in range(0, len(order), LANES))


@kernel(_nrt=False)
def _climb(
    hierarchy: Hierarchy,
    weight: F64,
    opposite: F64,
    measure: Measures,
    seeds: Seeds,
    members: I64,
    rows: _Rows,
) -> int:
    """Search upwards, and drop each cost that a way over higher ranks beats. Returns the number of rows."""
    first_up, upper = hierarchy.first_up, hierarchy.upper
    visits = _plant(hierarchy, seeds, members, rows)
    for row in range(visits):
        rank = signed(rows.ranks[row])
        for link in range(unsigned(first_up[rank]), unsigned(first_up[rank + 1])):
            if weight[link] == np.inf:
                continue
            above = rows.row[upper[link]]
            if len(measure):
                relax_measured_row(
                    rows.cost, above, rows.cost, row, weight[link], rows.measure, rows.measure, measure[link]
                )
            else:
                relax_row(rows.cost, above, rows.cost, row, weight[link])
    for row in range(visits - 1, -1, -1):
        rank = signed(rows.ranks[row])
        for lane in range(LANES):
            rows.exact[row, lane] = rows.cost[row, lane]
        for link in range(unsigned(first_up[rank]), unsigned(first_up[rank + 1])):
            relax_row(rows.exact, row, rows.exact, rows.row[upper[link]], opposite[link])
        for lane in range(LANES):
            beaten = rows.exact[row, lane] * (1 + 1e-13) < rows.cost[row, lane]
            rows.cost[row, lane] = np.inf if beaten else rows.cost[row, lane]
    return visits


@inlined
def _plant(hierarchy: Hierarchy, seeds: Seeds, members: I64, rows: _Rows) -> int:
    ends = signed(0)
    for member in members:
        for seed in range(seeds.first[member], seeds.first[member + 1]):
            ends = add_end(rows.ends, ends, signed(hierarchy.rank[seeds.vertex[seed]]))
    visits = list_ancestors(hierarchy.parent, rows.ends, ends, rows.ranks)
    for row in range(visits):
        rows.row[rows.ranks[row]] = row
        for lane in range(LANES):
            rows.cost[row, lane] = np.inf
    for lane in range(len(members)):
        for seed in range(seeds.first[members[lane]], seeds.first[members[lane] + 1]):
            own = rows.row[hierarchy.rank[seeds.vertex[seed]]]
            if seeds.cost[seed] < rows.cost[own, lane]:
                rows.cost[own, lane], rows.measure[own, lane] = seeds.cost[seed], seeds.measure[seed]
    return visits


@kernel(_nrt=False)
def _deposit(rows: _Rows, visits: int, first: int, buckets: _Buckets) -> int:
    count = 0
    for row in range(visits):
        for lane in range(LANES):
            at = unsigned(count)
            buckets.rank[at], buckets.target[at] = rows.ranks[row], first + lane
            buckets.cost[at], buckets.measure[at] = rows.cost[row, lane], rows.measure[row, lane]
            count += rows.cost[row, lane] < np.inf
    return count


@kernel(_nrt=False)
def _scan(
    rows: _Rows,
    visits: int,
    first_entry: U32,
    buckets: _Buckets,
    best: F64,
    best_measure: Measures,
    measured: bool,
) -> None:
    for row in range(visits):
        reached = False
        for lane in range(LANES):
            reached |= rows.cost[row, lane] < np.inf
        if not reached:
            continue
        rank = signed(rows.ranks[row])
        for entry in range(unsigned(first_entry[rank]), unsigned(first_entry[rank + 1])):
            target, cost = buckets.target[entry], buckets.cost[entry]
            if measured:
                relax_measured_row(
                    best, target, rows.cost, row, cost, best_measure, rows.measure, buckets.measure[entry]
                )
            else:
                relax_row(best, target, rows.cost, row, cost)


@kernel(_nrt=False)
def _write(best: F64, best_measure: Measures, position: I64, members: I64, table: Table) -> None:
    for lane in range(unsigned(len(members))):
        source = unsigned(members[lane])
        for target in range(unsigned(len(position))):
            table.cost[source, target] = best[unsigned(position[target]), lane]
        for target in range(unsigned(table.real.shape[1])):
            found = table.cost[source, target] < np.inf
            measure = best_measure[unsigned(position[target]), lane]
            table.real[source, target] = measure.real if found else np.inf
            table.imaginary[source, target] = measure.imag if found else np.inf


@kernel(_nrt=False)
def _measure_slots(
    hierarchy: Hierarchy, arc_cost: F64, weight: F64, arc_measure: Measures, measure: Measures, link_to: U32
) -> None:
    first_up, upper, links, one = (
        hierarchy.first_up,
        hierarchy.upper,
        unsigned(len(hierarchy.upper)),
        unsigned(1),
    )
    for middle in range(len(hierarchy.rank)):
        own = range(unsigned(first_up[middle]), unsigned(first_up[middle + 1]))
        for link in own:
            link_to[upper[link]] = link
        for index in range(hierarchy.first_down[middle], hierarchy.first_down[middle + 1]):
            side = unsigned(hierarchy.down_link[index])
            end = unsigned(first_up[hierarchy.down_lower[index] + one])
            for near, far in ((side + links, unsigned(0)), (side, links)):
                if weight[near] < np.inf:
                    for link in range(side + one, end):
                        if weight[near] + weight[link + far] == weight[link_to[upper[link]] + far]:
                            measure[link_to[upper[link]] + far] = measure[near] + measure[link + far]
        for link in own:
            for slot in (link, link + links):
                arc = hierarchy.first_arc[slot]
                while arc >= 0 and arc_cost[arc] != weight[slot]:
                    arc = hierarchy.next_arc[arc]
                if arc >= 0:
                    measure[slot] = arc_measure[arc]

"""How soon each vehicle would meet a closure."""

import numpy as np

from graphstore.arrays import U32
from streams.vehicles.tracking.table import RouteTable


def meeting_times(table: RouteTable, edges: U32) -> dict[int, float]:
    """By slot, when each vehicle with one of these edges ahead is due to enter the first of them."""
    marked, times = np.zeros(len(table.lengths_m), np.bool_), {}
    marked[edges] = True
    driven, enter_s, base_times = table.rows["edge"], table.rows["enter_s"], table.vehicles["base_time"]
    for slot in table.slots_on(edges):
        row, end = table.vehicles.item(slot)[:2]
        times[slot] = base_times.item(slot) + enter_s.item(row + marked.take(driven[row:end]).argmax())
    return times

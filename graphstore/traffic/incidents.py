"""The incidents in force, as arrays for kernels: each edge has a linked list of its *effects*.

Effects and periods are only ever appended. When either pool is full, both are rebuilt from the live incidents
with room to double, so that adding or removing one costs in proportion to its size.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, I32, U32
from graphstore.traffic.changes import Incident
from schemas.vehicles import VehicleClass, VehicleFilter, holds_for

EFFECT = np.dtype(
    [
        ("next", np.int32),  # effect 0 is unused, and ends a list
        ("previous", np.int32),
        ("first_period", np.int32),
        ("end_period", np.int32),
        ("factor", np.float64),
        ("least_s", np.float64),  # the edge's time at the incident's top speed
        ("delay_s", np.float64),
        ("cost", np.float64),
        ("closes", np.bool_),
    ],
    align=True,
)


class IncidentStore:
    def __init__(self, first_effect: I32, length_m: F64) -> None:
        """`first_effect` is written in place; both arrays are per edge."""
        self.by_id: dict[str, Incident] = {}
        self.filters: dict[str, tuple[VehicleFilter, ...]] = {}  # of the incidents that have any
        self.effects = np.zeros(64, EFFECT)
        self.periods = np.zeros((64, 2))
        self._first_effect, self._length_m = first_effect, length_m
        self._placed: dict[str, slice] = {}
        self._owners: dict[int, str] = {}  # by `first_period`
        self._quiet = (-math.inf, math.inf)  # a span (after, before) in which no period starts
        self._effect_count, self._period_count = 1, 0

    def add(self, incident: Incident) -> None:
        """The id must be new, and the incident must have edges and periods."""
        self.by_id[incident.event_id] = incident
        if incident.vehicles:
            self.filters[incident.event_id] = incident.vehicles
        if ((incident.periods[:, 0] > self._quiet[0]) & (incident.periods[:, 0] < self._quiet[1])).any():
            self._quiet = (math.inf, math.inf)
        room = len(self.effects) - self._effect_count, len(self.periods) - self._period_count
        if len(incident.edges) <= room[0] and len(incident.periods) <= room[1]:
            self._link(incident)
        else:
            self._rebuild()

    def remove(self, event_id: str) -> U32:
        """Returns the edges that it lay on; none for an unknown id."""
        incident = self.by_id.pop(event_id, None)
        if incident is None:
            return np.empty(0, np.uint32)
        self.filters.pop(event_id, None)
        own = self.effects[self._placed.pop(event_id)]
        del self._owners[int(own["first_period"][0])]
        before, after = own["previous"].copy(), own["next"].copy()
        self.effects["next"][before], self.effects["previous"][after] = after, before
        self._first_effect[incident.edges[before == 0]] = after[before == 0]
        return incident.edges

    def effects_for(self, vehicle: VehicleClass | None) -> NDArray[Any]:
        """`effects`, or a copy in which the incidents that do not concern the vehicle have no periods."""
        spared = [name for name, filters in self.filters.items() if not holds_for(filters, vehicle)]
        effects = self.effects.copy() if spared else self.effects
        for name in spared:
            own = effects[self._placed[name]]
            own["end_period"] = own["first_period"]
        return effects

    def is_on(self, edge: int) -> bool:
        return bool(self._first_effect.item(edge))

    def on(self, edges: U32) -> list[Incident]:
        """In order of the first of `edges` that each lies on."""
        found: dict[int, None] = {}
        firsts, nexts, keys = self._first_effect[edges], self.effects["next"], self.effects["first_period"]
        for effect in firsts[firsts > 0].tolist():
            while effect:
                found[int(keys[effect])], effect = None, nexts[effect]
        return [self.by_id[self._owners[key]] for key in found]

    def starting(self, after: float, until: float) -> list[U32]:
        """The edges of each incident with a period that starts in (after, until]."""
        if self._quiet[0] <= after and until < self._quiet[1]:
            return []
        starts = self.periods[: self._period_count, 0]
        self._quiet = (
            starts.max(where=starts <= until, initial=-math.inf),
            starts.min(where=starts > until, initial=math.inf),
        )
        rows, firsts = (
            np.flatnonzero((starts > after) & (starts <= until)),
            np.fromiter(self._owners, np.int64),
        )
        if not len(rows) or not len(firsts):
            return []
        # The rows of a removed incident lie behind those of the one before it, which must then be asked.
        nearest = firsts[np.unique(firsts.searchsorted(rows, "right") - 1)].tolist()
        incidents = (self.by_id[self._owners[first]] for first in dict.fromkeys(nearest))
        return [
            one.edges for one in incidents if np.ptp(one.periods[:, 0].searchsorted((after, until), "right"))
        ]

    def _link(self, incident: Incident) -> None:
        placed = slice(self._effect_count, self._effect_count + len(incident.edges))
        first_period, end_period = self._period_count, self._period_count + len(incident.periods)
        self._placed[incident.event_id], self._owners[first_period] = placed, incident.event_id
        self._effect_count, self._period_count = placed.stop, end_period
        self.periods[first_period:end_period] = incident.periods

        own, shares = self.effects[placed], incident.shares.astype(np.float64)
        own["first_period"], own["end_period"] = first_period, end_period
        own["factor"], own["least_s"] = incident.factor, self._length_m[incident.edges] / incident.speed_mps
        own["delay_s"], own["cost"] = incident.delay_s * shares, incident.cost * shares
        own["closes"] = incident.kind == "closure"
        numbers = np.arange(placed.start, placed.stop)
        own["next"] = after = self._first_effect[incident.edges]
        self.effects["previous"][after] = self._first_effect[incident.edges] = numbers

    def _rebuild(self) -> None:
        live = self.by_id.values()
        self.effects = np.zeros(64 + 2 * sum(len(incident.edges) for incident in live), EFFECT)
        self.periods = np.zeros((64 + 2 * sum(len(incident.periods) for incident in live), 2))
        self._effect_count, self._period_count = 1, 0
        self._owners.clear()
        for incident in live:
            self._first_effect[incident.edges] = 0
        for incident in live:
            self._link(incident)

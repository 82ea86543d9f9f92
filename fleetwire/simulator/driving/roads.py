"""The roads as they really are, whatever the system has been told."""

import math

import numpy as np

from graphstore.arrays import F64
from graphstore.network.model import Network
from graphstore.traffic.changes import Incident


class Roads:
    """`duration_s` and `closed` hold, for each edge, what was true at the last `update`.

    `quirks` multiplies each edge's usual time: what the map does not know of the street.
    """

    def __init__(self, network: Network, quirks: F64 | float = 1.0) -> None:
        self._quirks = quirks
        self._length_m = network.edges.length_m
        self._usual_s = network.edges.duration_s * quirks
        self._incidents: dict[str, Incident] = {}
        self._valid_until = -math.inf
        self.duration_s = self._usual_s.copy()
        self.closed = np.zeros(network.edge_count, np.bool_)

    def set_usual(self, duration_s: F64) -> None:
        """Replace free flow as the time that each edge takes with no incident, as in a rush hour."""
        self._usual_s, self._valid_until = duration_s * self._quirks, -math.inf

    def apply(self, incident: Incident) -> None:
        self._incidents[incident.event_id] = incident
        self._valid_until = -math.inf

    def update(self, now: float) -> None:
        if now < self._valid_until:
            return
        self._incidents = {
            event_id: incident
            for event_id, incident in self._incidents.items()
            if incident.kind != "cleared" and (incident.periods > now).any()
        }
        self.duration_s[:], self.closed[:], self._valid_until = self._usual_s, False, math.inf
        for incident in self._incidents.values():
            bounds, edges = incident.periods.ravel(), incident.edges
            passed = int(bounds.searchsorted(now, "right"))
            self._valid_until = min(self._valid_until, bounds[passed])
            if passed % 2 and incident.kind == "closure":
                self.closed[edges] = True
            elif passed % 2:
                slowed_s = np.maximum(
                    self.duration_s[edges] * incident.factor, self._length_m[edges] / incident.speed_mps
                )
                self.duration_s[edges] = slowed_s + incident.delay_s * incident.shares

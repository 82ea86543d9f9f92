"""Drivers' road reports that nobody has confirmed. Each holds for its own vehicle alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights

JAM_SPEED_MPS = 1.5  # on a road where a driver reports a jam


class Sightings:
    """Each lies in the weights as a slowdown of factor 1, and counts only while its vehicle is reviewed."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._event_ids: dict[str, set[str]] = {}  # by vehicle
        for incident in weights.incidents.values():
            self.note(incident)

    def note(self, incident: Incident) -> None:
        """Take in an incident that has been applied."""
        if incident.unconfirmed:
            self._event_ids.setdefault(incident.unconfirmed.vehicle_id, set()).add(incident.event_id)

    def __contains__(self, vehicle_id: str) -> bool:
        return vehicle_id in self._event_ids

    @contextmanager
    def heeded(self, vehicle_id: str) -> Iterator[None]:
        """Let the weights be as this vehicle's driver has seen them."""
        weights = self._weights
        known = (weights.incidents.get(event_id) for event_id in self._event_ids.pop(vehicle_id, ()))
        own = [each for each in known if each and each.unconfirmed]
        try:
            for incident in own:
                self.note(incident)
                weights.apply(_in_force(incident), weights.version)
            yield
        finally:
            for incident in own:
                weights.apply(incident, weights.version)


def _in_force(incident: Incident) -> Incident:
    if incident.unconfirmed and incident.unconfirmed.kind == "blocked":
        return replace(incident, kind="closure")
    return replace(incident, speed_mps=JAM_SPEED_MPS)

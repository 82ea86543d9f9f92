"""What a change did to the weights, for those who must react to it."""

from typing import NamedTuple

from graphstore.arrays import U32
from graphstore.traffic.changes import Change, Incident
from graphstore.traffic.weights import Weights


class Applied(NamedTuple):
    change: Change
    edges: U32  # every edge whose weight may differ
    replaced: Incident | None  # what the event said before; its roads may have become cheaper
    sent_at: float | None  # by the real clock; None when the state was reloaded

    @classmethod
    def to(cls, weights: Weights, change: Change, version: int, sent_at: float | None = None) -> "Applied":
        """Apply a change."""
        replaced = weights.incidents.get(change.event_id) if isinstance(change, Incident) else None
        return cls(change, weights.apply(change, version), replaced, sent_at)

"""What a fleet has to say and to store.

Messages are encoded straight from plain data, because building their models takes longer than the search.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from schemas.base import to_time
from schemas.messages.alerts import Alert
from schemas.messages.etas import Etas
from schemas.messages.reroutes import Reroute
from schemas.messages.stops import StopEvent

Fields = dict[str, Any]
Told = Reroute | Etas | Alert | StopEvent


class Announcement(NamedTuple):
    """One encoded message."""

    model: type[Told]
    vehicle_id: str
    value: bytes
    status: str = ""  # of a Reroute
    reason: str = ""

    @classmethod
    def of(cls, model: type[Told], fields: Fields) -> "Announcement":
        value = orjson.dumps(present(fields), option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)
        labels = (fields["status"], fields["reason"]) if model is Reroute else ()
        return cls(model, fields["vehicle_id"], value, *labels)


@dataclass
class Output:
    """What has happened since the last `Fleet.drain`."""

    announcements: list[Announcement] = field(default_factory=list)
    changed: set[int] = field(default_factory=set)  # slots whose record must be stored
    moved: set[int] = field(default_factory=set)  # slots with a new position
    events_sent_at: list[float] = field(default_factory=list)  # one for each route that an event changed

    @property
    def messages(self) -> list[Told]:
        """The announcements as their readers see them."""
        return [each.model.decode(each.value) for each in self.announcements]

    def take(self) -> "Output":
        """Move everything to a new one."""
        taken = Output(self.announcements, self.changed, self.moved, self.events_sent_at)
        self.announcements, self.changed, self.moved, self.events_sent_at = [], set(), set(), []
        return taken


def optional_time(seconds: float | None) -> datetime | None:
    return None if seconds is None else to_time(seconds)


def present(fields: Fields) -> Fields:
    """The fields that have a value."""
    return {name: value for name, value in fields.items() if value is not None}

"""`fleet.road-state`: the road events in force, from which a wiped Redis is rebuilt."""

from pydantic import Field

from schemas.base import Message
from schemas.messages.road_events import RoadEvent


class RoadState(Message):
    """An accepted event. One that has run out comes again as `cleared`, later as null. Key: the event."""

    weights_version: int = Field(description="The first version that includes it")
    event: RoadEvent

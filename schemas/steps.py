"""Turn-by-turn directions."""

from pydantic import Field

from schemas.base import Model


class Step(Model):
    """A manoeuvre and the road driven after it."""

    type: str = Field(description="OSRM's manoeuvre types: depart, turn, roundabout, arrive and so on")
    modifier: str | None = Field(default=None, description="left, slight right, uturn and so on")
    exit: int | None = Field(default=None, description="Which exit of a roundabout")
    name: str = Field(default="", description="The street")
    instruction: str
    lat: float
    lon: float
    distance_m: float
    duration_s: float

"""When the agents change a route, and when they say so."""

from pydantic import Field

from schemas.settings.base import EnvironmentSettings


class ReroutingSettings(EnvironmentSettings):
    reroute_threshold: float = Field(
        default=0.01, ge=0, le=1, description="Search again once a leg's cost has risen by this share"
    )
    reroute_min_gain: float = Field(
        default=10, ge=0, description="Switch only to save this much cost (seconds), or 5% of a short leg"
    )
    reaction_s: float = Field(
        default=4, ge=0, le=120, description="A new route keeps the roads that the driver takes in this time"
    )
    eta_change_s: float = Field(default=60, ge=1, description="Publish ETAs when one has moved this far")
    late_chance: float = Field(
        default=0.7, ge=0.5, lt=1, description="Alert once a stop is late with at least this chance"
    )
    dwell_s: float = Field(
        default=30,
        ge=1,
        le=600,
        description="Standing this long at the next stop, or ⅓ of its service, is arrival",
    )
    sweep_trips_per_s: int = Field(
        default=500, ge=1, description="Trips a second that each agent process checks for a better route"
    )

"""What every role needs to know."""

import time
from pathlib import Path

from pydantic import Field

from schemas.clock import Clock, ScaledClock
from schemas.settings.base import EnvironmentSettings


class RoleSettings(EnvironmentSettings):
    """The network, and the clock that a simulation may speed up."""

    network: Path | None = Field(default=None, description="The folder that `network build` wrote")
    clock_rate: float = Field(default=1, gt=0, description="Simulations: seconds that pass in a real second")
    clock_anchor: float = Field(default=0, description="Simulations: a real instant, in Unix seconds")
    clock_start: float = Field(default=0, description="Simulations: what the clock reads at the anchor")

    def clock(self) -> Clock:
        if self.clock_rate == 1 and self.clock_start == self.clock_anchor:
            return time.time
        return ScaledClock(self.clock_rate, self.clock_anchor, self.clock_start)

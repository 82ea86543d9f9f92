"""What every role needs to know."""

import time
from pathlib import Path
from typing import Self

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from schemas.clock import Clock, ScaledClock
from schemas.errors import InputError


class EnvironmentSettings(BaseSettings):
    """Base of each group of settings: the field `name` is the variable `FLEETWIRE_NAME`."""

    model_config = SettingsConfigDict(
        env_prefix="FLEETWIRE_", env_ignore_empty=True, allow_inf_nan=False, frozen=True
    )

    @classmethod
    def load(cls) -> Self:
        """Read the environment. Raises InputError naming the variable, never its value."""
        try:
            return cls()
        except ValidationError as error:
            causes = (
                "".join(f"FLEETWIRE_{str(name).upper()}: " for name in problem["loc"][:1]) + problem["msg"]
                for problem in error.errors()
            )
            raise InputError("; ".join(causes)) from None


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

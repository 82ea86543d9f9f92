"""Working rules: breaks by the clock, rests after so many hours, and balance between drivers."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Model
from schemas.problems.vrp_values import Amount, Key, Moment, Number, Windows

MAX_BREAKS = 8

# Regulation (EC) 561/2006 sets the driving time and the duration, and Directive 2002/15/EC the working time.
REST_PRESETS = {"eu": {"after_driving_s": 16_200, "after_work_s": 21_600, "duration_s": 2_700}}

Measure = Literal["hours", "stops"]
Stretch = Annotated[Number, Field(ge=60)]  # shorter ones would fill a route with rests


class Break(Model):
    """A pause by the clock. A route has it if it is out at any time between `ready` and `due`."""

    id: Key | None = None
    ready: Moment | None = Field(default=None, description="Starts no earlier")
    due: Moment | None = Field(default=None, description="Starts no later")
    windows: Windows = Field(default=[], description="Several [ready, due] pairs to choose from")
    duration_s: Number
    max_load: Amount | None = Field(default=None, description="It is taken with no more than this on board")
    required: bool = Field(default=False, description="Every route has it, whatever its hours")

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if not self.windows and not self.required and (self.ready is None or self.due is None):
            raise ValueError("give a break ready and due, or windows")
        return self


class Rest(Model):
    """A pause after so many hours. `"eu"` is 45 minutes after 4.5 hours of driving or 6 hours of work."""

    after_driving_s: Stretch | None = Field(default=None, description="The most driving between two rests")
    after_work_s: Stretch | None = Field(
        default=None, description="The most driving and service between them"
    )
    duration_s: Annotated[Number, Field(gt=0)] = Field(description="A break that lasts as long counts as one")

    @model_validator(mode="before")
    @classmethod
    def _accept_preset(cls, data: Any) -> Any:
        if isinstance(data, str) and data.lower() not in REST_PRESETS:
            raise ValueError(f"the only preset is {', '.join(REST_PRESETS)}, not {data!r}")
        return REST_PRESETS[data.lower()] if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.after_driving_s is None and self.after_work_s is None:
            raise ValueError("give after_driving_s, after_work_s or both")
        return self


class WorkDone(Model):
    """What a driver has behind them at the vehicle's `ready`."""

    work_s: Number = Field(default=0, description="Since the route began. It counts towards the balance")
    stops: int = Field(default=0, ge=0, le=10**6, description="They count towards the balance")
    work_since_rest_s: Number = 0
    driving_since_rest_s: Number = 0


class Balance(Model):
    """Even out the work of the vehicles in use. `"hours"` and `"stops"` stand for `{"by": …}`."""

    by: Measure = "hours"
    within: float = Field(
        default=0.25, gt=0, lt=1, description="The share by which a route may miss the mean"
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_measure(cls, data: Any) -> Any:
        return {"by": data} if isinstance(data, str) else data

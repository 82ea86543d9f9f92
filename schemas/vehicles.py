"""What a vehicle may drive on, and what it wants from a route."""

import re
from collections.abc import Sequence
from operator import not_
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import ConfigDict, Field, GetJsonSchemaHandler, field_validator, model_validator
from pydantic_core import CoreSchema

from schemas.base import Model

Kind = Literal["car", "van", "truck", "bike"]
Avoidable = Literal["tolls", "ferries", "motorways", "low_emission_zones"]
Hazard = Literal["explosive", "water", "other"]
TunnelCode = Literal["B", "C", "D", "E", "none"]
EmissionClass = Literal["euro0", "euro1", "euro2", "euro3", "euro4", "euro5", "euro6", "euro7", "electric"]

EMISSION_CLASSES: tuple[EmissionClass, ...] = get_args(EmissionClass)  # the dirtiest first
SIZES = ("height_m", "width_m", "length_m", "weight_t", "axle_load_t")

LengthWeight = Annotated[
    float,
    Field(ge=0, le=1, description="λ in the cost λ·metres + (1−λ)·seconds + tolls; 0 asks for the fastest"),
]

_DEFAULTS: dict[str, dict[str, float]] = {
    "car": {"height_m": 1.6, "width_m": 1.8, "length_m": 4.5, "weight_t": 1.8},
    "van": {"height_m": 2.6, "width_m": 2.0, "length_m": 6.0, "weight_t": 3.5, "top_speed_kmh": 120},
    "truck": {"height_m": 4.0, "width_m": 2.55, "length_m": 12.0, "weight_t": 18.0, "top_speed_kmh": 90},
    "bike": {"height_m": 1.8, "width_m": 0.9, "length_m": 2.6, "weight_t": 0.25, "top_speed_kmh": 25},
}
_DRIVEN_AXLE_SHARE = 0.64  # of a laden two-axle truck's weight
_HEAVIEST_AXLE_T = 11.5  # heavier vehicles have more axles


class VehicleClass(Model):
    """A kind with its dimensions. The bare name (`"truck"`) stands for that kind's defaults."""

    model_config = ConfigDict(frozen=True)

    kind: Kind = "car"
    height_m: float = Field(default=1.6, gt=0, le=10)
    width_m: float = Field(default=1.8, gt=0, le=10)
    length_m: float = Field(default=4.5, gt=0, le=100)
    weight_t: float = Field(default=1.8, gt=0, le=500)
    hazardous: bool = False
    top_speed_kmh: float | None = Field(default=None, ge=5, le=400)
    axle_load_t: float | None = Field(
        default=None, gt=0, le=100, description="Absent: 64% of the weight, and at most 11.5"
    )
    hazards: tuple[Hazard, ...] = Field(
        default=(),
        exclude_if=not_,
        description="What a hazardous load is: `water` pollutes water. Empty: it may be anything",
    )
    tunnel_code: TunnelCode | None = Field(
        default=None, description="A hazardous load's ADR tunnel restriction code. Absent: B, the strictest"
    )
    emission_class: EmissionClass | None = Field(
        default=None, description="Absent: low-emission zones are taken to admit it"
    )
    fuel: Literal["diesel", "petrol"] | None = Field(
        default=None, description="For zones that tell them apart. Absent: diesel"
    )
    avoid: tuple[Avoidable, ...] = Field(default=(), exclude_if=not_, description="Roads that it never takes")

    def size(self, name: str) -> float:
        """One of `SIZES`. An axle load that is not given is estimated."""
        return getattr(self, name) or min(_DRIVEN_AXLE_SHARE * self.weight_t, _HEAVIEST_AXLE_T)

    def is_dirtier_than(self, wanted: EmissionClass) -> bool:
        own = self.emission_class
        return own is not None and EMISSION_CLASSES.index(own) < EMISSION_CLASSES.index(wanted)

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"anyOf": [{"enum": list(_DEFAULTS)}, handler(schema)]}

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, data: Any) -> Any:
        if isinstance(data, str):
            data = {"kind": data}
        if isinstance(data, dict):
            load = {"hazardous": True} if data.get("hazards") or data.get("tunnel_code") else {}
            return _DEFAULTS.get(str(data.get("kind", "car")), {}) | data | load
        return data

    @field_validator("avoid", "hazards", mode="before")
    @classmethod
    def _read_list(cls, value: Any) -> Any:
        """A command line or a table's cell writes a list as `tolls+ferries`."""
        names = re.findall(r"[^\s+,;|]+", value.lower()) if isinstance(value, str) else value
        return sorted(set(map(str, names))) if isinstance(names, list | tuple) else names or ()

    @field_validator("tunnel_code", mode="before")
    @classmethod
    def _read_tunnel_code(cls, value: Any) -> Any:
        """Transport papers write `(D/E)`, of which the first letter is the stricter, and `(-)` for none."""
        found = isinstance(value, str) and re.fullmatch(r"\(?([B-E-])(\d*/?[C-E])?\)?", value.strip().upper())
        return found[1].replace("-", "none") if found else value

    @field_validator("emission_class", mode="before")
    @classmethod
    def _read_emission_class(cls, value: Any) -> Any:
        """`Euro 6d`, `Euro VI` and `6` are all `euro6`."""
        text = re.sub(r"[\s_-]", "", str(value).lower())
        found = re.fullmatch(r"(?:euro)?(?:(\d)(?:[a-e]\w*)?|(i{1,3}|iv|vi{0,2}))", text)
        if not found:
            return text if text == "electric" else value
        return f"euro{found[1] or ['i', 'ii', 'iii', 'iv', 'v', 'vi', 'vii'].index(found[2]) + 1}"


class VehicleFilter(Model):
    """The vehicles that meet all the conditions given."""

    model_config = ConfigDict(frozen=True)

    kinds: tuple[Kind, ...] = Field(default=(), description="Empty: every kind")
    over_height_m: float | None = Field(default=None, gt=0)
    over_width_m: float | None = Field(default=None, gt=0)
    over_length_m: float | None = Field(default=None, gt=0)
    over_weight_t: float | None = Field(default=None, gt=0)
    over_axle_load_t: float | None = Field(default=None, gt=0)
    hazardous: bool = Field(default=False, description="Only those with a hazardous load")
    below_emission_class: EmissionClass | None = None

    @model_validator(mode="after")
    def _check_narrows(self) -> Self:
        if not any(vars(self).values()):
            raise ValueError(f"give at least one of {', '.join(type(self).model_fields)}")
        return self

    def matches(self, vehicle: VehicleClass) -> bool:
        return (
            (not self.kinds or vehicle.kind in self.kinds)
            and all(vehicle.size(name) > (getattr(self, f"over_{name}") or 0) for name in SIZES)
            and (vehicle.hazardous or not self.hazardous)
            and (not self.below_emission_class or vehicle.is_dirtier_than(self.below_emission_class))
        )


def holds_for(filters: Sequence[VehicleFilter], vehicle: VehicleClass | None) -> bool:
    """Whether an event with these filters concerns a vehicle. With no filters it concerns all."""
    return not filters or (vehicle is not None and any(one.matches(vehicle) for one in filters))


CAR = VehicleClass()

"""What a vehicle may drive on, and what it wants from a route."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from schemas.base import Model

Kind = Literal["car", "van", "truck"]

LengthWeight = Annotated[
    float,
    Field(ge=0, le=1, description="λ in the cost λ·metres + (1−λ)·seconds + tolls; 0 asks for the fastest"),
]

_DEFAULTS: dict[str, dict[str, float]] = {
    "car": {"height_m": 1.6, "width_m": 1.8, "length_m": 4.5, "weight_t": 1.8},
    "van": {"height_m": 2.6, "width_m": 2.0, "length_m": 6.0, "weight_t": 3.5, "top_speed_kmh": 120},
    "truck": {"height_m": 4.0, "width_m": 2.55, "length_m": 12.0, "weight_t": 18.0, "top_speed_kmh": 90},
}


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
            return _DEFAULTS.get(str(data.get("kind", "car")), {}) | data
        return data


CAR = VehicleClass()

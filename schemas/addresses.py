"""What a search for an address finds."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Model

MAX_ADDRESS_CHARS = 300

AddressText = Annotated[str, Field(max_length=MAX_ADDRESS_CHARS)]
Precision = Literal["house", "interpolated", "street", "locality"]


class AddressMatch(Model):
    """A place that an address may mean."""

    label: str
    lat: float
    lon: float
    precision: Precision = Field(description="`interpolated`: between or beside known house numbers")
    accuracy_m: float | None = Field(default=None, description="The door should lie within this distance")
    street: str = ""
    number: str = ""
    postcode: str = ""
    locality: str = ""
    source: str = Field(default="map", description="`map`, or the geocoder's name")
    bounds: list[float] | None = Field(default=None, description="Of a street: west, south, east, north")


class AddressResult(Model):
    """With `found`, the one match. Otherwise any matches are for a person to choose from."""

    query: str
    status: Literal["found", "ambiguous", "not_found"]
    detail: str = Field(default="", description="In words, how exact the match is, or why there is none")
    matches: list[AddressMatch] = []

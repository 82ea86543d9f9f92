"""The user's own geocoder, for addresses that the map does not have."""

from typing import Literal, Self

from pydantic import Field, HttpUrl, SecretStr, model_validator

from schemas.settings.base import EnvironmentSettings


class GeocoderSettings(EnvironmentSettings):
    """An outside geocoder. None is called unless it is named here."""

    geocoder: Literal["nominatim", "photon", "pelias"] | None = Field(default=None, description="Its kind")
    geocoder_url: HttpUrl | None = Field(default=None, description="Its address, without `/search` or `/api`")
    geocoder_key: SecretStr | None = Field(default=None, description="The API key of a Pelias service")
    geocoder_requests_per_s: float = Field(
        default=1, gt=0, description="The most that this machine's processes send it together"
    )
    geocoder_cache_days: float = Field(default=90, ge=0, description="How long its answers are kept")

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if (self.geocoder is None) != (self.geocoder_url is None):
            raise ValueError("set FLEETWIRE_GEOCODER and FLEETWIRE_GEOCODER_URL together")
        return self

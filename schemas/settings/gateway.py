"""Where the HTTP gateway listens, and who may use it."""

from ipaddress import ip_address
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, HttpUrl, SecretStr
from pydantic_settings import NoDecode

from schemas.errors import InputError
from schemas.settings.base import EnvironmentSettings

MIN_SECRET_CHARS = 32


def split_list(value: Any) -> Any:
    """The items of a variable, which commas or spaces separate."""
    return tuple(value.replace(",", " ").split()) if isinstance(value, str) else value


CommaSeparated = Annotated[tuple[str, ...], NoDecode, BeforeValidator(split_list)]


def is_loopback(host: str) -> bool:
    """Judged from the text alone: what a name resolves to can change."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class GatewaySettings(EnvironmentSettings):
    """The HTTP gateway."""

    http_host: str = Field(
        default="127.0.0.1", description="Address to listen on; any but loopback needs a token secret"
    )
    http_port: int = Field(default=8080, ge=1, le=65_535, description="Port to listen on")
    http_allowed_origins: CommaSeparated = Field(
        default=(), description="Other sites whose pages may call the gateway, separated by commas"
    )
    http_requests_per_s: float = Field(
        default=2_000, gt=0, description="Sustained rate for each token, or each address that has none"
    )
    http_vehicle_requests_per_s: float = Field(
        default=20, gt=0, description="Sustained rate for each vehicle's tokens"
    )
    http_max_streams: int = Field(default=20_000, ge=1, description="Event streams open at once")
    token_secret: SecretStr | None = Field(
        default=None,
        min_length=MIN_SECRET_CHARS,
        description="Signs tokens; once set, requests need one. `fleetwire token secret` makes it",
    )
    revoked_tokens: CommaSeparated = Field(
        default=(), description="Ids of tokens to refuse beside those of `token revoke`, separated by commas"
    )
    public_url: HttpUrl | None = Field(
        default=None, description="Starts links for customers and drivers; by default the address asked"
    )
    tracking_link_days: float = Field(default=3, gt=0, le=365, description="How long a tracking link works")

    def check_exposure(self) -> None:
        """Raises InputError if other machines could use the gateway without a token."""
        if self.token_secret is None and not is_loopback(self.http_host):
            raise InputError(
                f"FLEETWIRE_HTTP_HOST: {self.http_host} is not a loopback address, so the gateway needs "
                "tokens: set FLEETWIRE_TOKEN_SECRET to the output of `fleetwire token secret`"
            )

"""Where the history is kept, for how long, and who is told of it."""

import base64
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, HttpUrl, SecretStr, field_validator, model_validator
from pydantic_settings import NoDecode

from schemas.settings.base import EnvironmentSettings
from schemas.settings.gateway import split_list

_MIN_KEY_BYTES = 24  # as Standard Webhooks asks


class HistorySettings(EnvironmentSettings):
    """The history's database."""

    database_url: SecretStr | None = Field(
        default=None,
        description="`postgresql://user:password@host/name` or `sqlite:///FILE`. By default SQLite, "
        "in the data folder of `up` or else in the user's",
    )
    personal_details_days: float = Field(
        default=30, ge=0, le=36_500, description="How long the history keeps names, addresses and notes"
    )

    @field_validator("database_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        schemes = ("postgresql://", "postgres://", "postgresql+psycopg://", "sqlite:///")
        if url and not url.get_secret_value().startswith(schemes):
            raise ValueError("give postgresql://user:password@host/name or sqlite:///FILE")
        return url


class WebhookSettings(EnvironmentSettings):
    """Webhooks for stop events and alerts."""

    webhook_urls: Annotated[tuple[HttpUrl, ...], NoDecode, BeforeValidator(split_list)] = Field(
        default=(), description="Receivers, separated by commas; each gets every event"
    )
    webhook_secret: SecretStr | None = Field(
        default=None, description="Signs them; `fleetwire token webhook-secret` makes it"
    )
    webhook_timeout_s: float = Field(default=15, gt=0, description="How long a receiver may take to answer")
    webhook_retry_s: float = Field(
        default=21_600, ge=0, description="An event this old that fails again becomes a dead letter"
    )

    @field_validator("webhook_secret")
    @classmethod
    def _check_secret(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is None:
            return None
        try:
            text = secret.get_secret_value().removeprefix("whsec_")
            key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
        except ValueError:
            key = b""
        if len(key) < _MIN_KEY_BYTES:
            raise ValueError(
                f"give `whsec_` and at least {_MIN_KEY_BYTES} bytes in base64, "
                "as `fleetwire token webhook-secret` prints"
            )
        return secret

    @model_validator(mode="after")
    def _check_signed(self) -> Self:
        if self.webhook_urls and self.webhook_secret is None:
            raise ValueError(
                "FLEETWIRE_WEBHOOK_URLS needs FLEETWIRE_WEBHOOK_SECRET; "
                "`fleetwire token webhook-secret` makes one"
            )
        return self

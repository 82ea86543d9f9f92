"""Secrets for `fleetwire ingest`, which other users could read on a command line."""

import re

from pydantic import Field, SecretStr, field_validator

from schemas.settings.base import EnvironmentSettings


class FeedSettings(EnvironmentSettings):
    """Where a polled feed is, and how to be let in."""

    feed_url: SecretStr | None = Field(default=None, description="The feed, if the command names none")
    feed_header: SecretStr | None = Field(
        default=None, description="Sent to the feed's own host: `Authorization: Bearer ...`"
    )

    @field_validator("feed_header")
    @classmethod
    def _check_header(cls, header: SecretStr | None) -> SecretStr | None:
        if header and not re.fullmatch(r"[\w-]+: *[!-~][ -~]*", header.get_secret_value(), re.ASCII):
            raise ValueError("give one header, as `Name: value`")
        return header

    def headers(self) -> dict[str, str]:
        if not self.feed_header:
            return {}
        name, _, value = self.feed_header.get_secret_value().partition(":")
        return {name: value.strip()}

"""`fleet.revoked-tokens`: tokens that gateways refuse."""

from typing import Self

from pydantic import Field, model_validator

from schemas.base import Id, Message, Time


class Revocation(Message):
    """Ends one token, or all of a vehicle's that were made until `time`."""

    time: Time
    token_id: Id | None = None
    vehicle_id: Id | None = Field(default=None, description="Tokens made for it later work")

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.token_id is None) == (self.vehicle_id is None):
            raise ValueError("name either a token or a vehicle")
        return self

    @property
    def key(self) -> str:
        return f"token:{self.token_id}" if self.token_id else f"vehicle:{self.vehicle_id}"

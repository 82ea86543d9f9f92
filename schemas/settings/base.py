"""How a group of settings is read from the environment."""

from typing import Self

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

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

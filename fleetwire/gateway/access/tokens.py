"""Scoped tokens. They are signed (JWT, HS256), so every gateway that knows the secret accepts them."""

import secrets
import time
from dataclasses import dataclass
from enum import StrEnum

import jwt

from schemas.errors import InputError

FORMAT_VERSION = 1
_AUDIENCE = "fleetwire"
ALGORITHM = "HS256"


class Scope(StrEnum):
    INGEST = "ingest"  # sends any vehicle's positions, and road events
    VEHICLE = "vehicle"  # sends one vehicle's positions, and reads its routes
    OPERATOR = "operator"  # does everything


@dataclass(frozen=True)
class Grant:
    """What the bearer of a token may do."""

    scope: Scope
    vehicle_id: str | None = None
    token_id: str = ""
    expires_at: int | None = None  # Unix seconds

    def covers(self, vehicle_id: str) -> bool:
        return self.scope is not Scope.VEHICLE or vehicle_id == self.vehicle_id


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def new_grant(scope: Scope, vehicle_id: str | None = None, lifetime_s: float | None = None) -> Grant:
    if (scope is Scope.VEHICLE) != bool(vehicle_id):
        raise InputError("a token names a vehicle if its scope is `vehicle`, and only then")
    expires_at = None if lifetime_s is None else int(time.time() + lifetime_s)
    return Grant(scope, vehicle_id, secrets.token_hex(8), expires_at)


def sign(grant: Grant, secret: str) -> str:
    claims = {
        "v": FORMAT_VERSION,
        "aud": _AUDIENCE,
        "jti": grant.token_id,
        "scope": grant.scope.value,
        "sub": grant.vehicle_id,
        "exp": grant.expires_at,
    }
    return jwt.encode({name: value for name, value in claims.items() if value}, secret, ALGORITHM)


def verify(text: str, secret: str) -> Grant:
    """Raises InputError, whose message never holds the token."""
    try:
        claims = jwt.decode(
            text, secret, [ALGORITHM], audience=_AUDIENCE, options={"require": ["v", "jti", "scope"]}
        )
    except jwt.ExpiredSignatureError:
        raise InputError("the token has expired") from None
    except jwt.InvalidTokenError:
        raise InputError("the token is not valid for this gateway") from None
    if claims["v"] != FORMAT_VERSION or claims["scope"] not in list(Scope):
        raise InputError("the token was made by a newer Fleetwire")
    return Grant(Scope(claims["scope"]), claims.get("sub"), claims["jti"], claims.get("exp"))

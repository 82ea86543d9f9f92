"""Scoped tokens. They are signed (JWT, HS256), so every gateway that knows the secret accepts them."""

import re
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
    made_at: float = 0  # 0 in a token that does not say

    def covers(self, vehicle_id: str) -> bool:
        return self.scope is not Scope.VEHICLE or vehicle_id == self.vehicle_id


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def new_grant(scope: Scope, vehicle_id: str | None = None, lifetime_s: float | None = None) -> Grant:
    if (scope is Scope.VEHICLE) != bool(vehicle_id):
        raise InputError("a token names a vehicle if its scope is `vehicle`, and only then")
    expires_at = None if lifetime_s is None else int(time.time() + lifetime_s)
    return Grant(scope, vehicle_id, secrets.token_hex(8), expires_at, time.time())


def sign(grant: Grant, secret: str) -> str:
    claims = {
        "v": FORMAT_VERSION,
        "aud": _AUDIENCE,
        "jti": grant.token_id,
        "scope": grant.scope.value,
        "sub": grant.vehicle_id,
        "exp": grant.expires_at,
        "made": grant.made_at,  # not `iat`, which a gateway whose clock is behind would refuse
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
    scope = Scope(claims["scope"])
    return Grant(scope, claims.get("sub"), claims["jti"], claims.get("exp"), claims.get("made", 0))


def token_id_of(text: str) -> str:
    """The id in a token, or the text itself if it is an id. No secret is needed."""
    if re.fullmatch("[0-9a-f]{16}", text):
        return text
    try:
        return str(jwt.decode(text, options={"verify_signature": False})["jti"])
    except (jwt.InvalidTokenError, KeyError):
        raise InputError("give a token, or the id that `token create` printed for it") from None

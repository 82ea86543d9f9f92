"""Tracking links: signed, expiring, and good for one order alone.

They are signed for an audience of their own, so a link is no token for the rest of the gateway.
"""

import time
from typing import Any, NamedTuple

import jwt
from fastapi import Request

from fleetwire.gateway.access.tokens import ALGORITHM, FORMAT_VERSION, new_secret
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import Backend
from schemas.settings.gateway import GatewaySettings
from schemas.topics import DAY_S
from streams.bus.connection import Bus

_AUDIENCE = "track"


class Tracked(NamedTuple):
    """The order that a link shows."""

    plan_id: str
    order_id: str


def sign_link(order: Tracked, secret: str, expires_at: float) -> str:
    claims = {"v": FORMAT_VERSION, "aud": _AUDIENCE, "sub": order.order_id, "plan": order.plan_id}
    return jwt.encode(claims | {"exp": int(expires_at)}, secret, ALGORITHM)


def verify_link(token: str, secret: str) -> Tracked:
    """Raises Refusal, in words for a customer."""
    try:
        required = ["v", "sub", "plan", "exp"]
        claims = jwt.decode(token, secret, [ALGORITHM], audience=_AUDIENCE, options={"require": required})
    except jwt.ExpiredSignatureError:
        raise Refusal(410, "this tracking link has expired", "Expired") from None
    except jwt.InvalidTokenError:
        raise Refusal(404, "this tracking link is not valid; check that it was copied whole") from None
    if claims["v"] != FORMAT_VERSION:
        raise Refusal(404, "this tracking link was made by a newer Fleetwire")
    return Tracked(claims["plan"], claims["sub"])


async def link_secret(settings: GatewaySettings, bus: Bus) -> str:
    """The token secret. Gateways that have none share a random one through Redis."""
    if settings.token_secret:
        return settings.token_secret.get_secret_value()
    redis, key = bus.redis, bus.settings.key("link-secret")
    stored: Any = await redis.get(key)
    while stored is None:
        await redis.set(key, new_secret(), nx=True)
        stored = await redis.get(key)
    return str(stored.decode())


def base_url(request: Request, backend: Backend) -> str:
    """Where customers and drivers reach the gateway, without a final slash."""
    return str(backend.settings.public_url or request.base_url).rstrip("/")


def tracking_link(base: str, order: Tracked, secret: str, settings: GatewaySettings) -> str:
    """The token is the fragment, which browsers keep out of logs and `Referer` headers."""
    return f"{base}/track#{sign_link(order, secret, time.time() + settings.tracking_link_days * DAY_S)}"


async def tracking_url(request: Request, backend: Backend, plan_id: str, order_id: str) -> str:
    """A new link to an order, for an answer of the gateway's."""
    secret = await link_secret(backend.settings, backend.bus)
    return tracking_link(base_url(request, backend), Tracked(plan_id, order_id), secret, backend.settings)

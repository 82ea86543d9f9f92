"""The dependencies with which a route says who may call it."""

from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.openapi.models import HTTPBearer
from fastapi.security.base import SecurityBase

from fleetwire.gateway.access.tokens import Grant, Scope
from fleetwire.gateway.answers import Refusal


class _Allowed(SecurityBase):
    """Gives the caller's grant. As a security scheme, it also marks the route in OpenAPI."""

    scheme_name = "token"
    model = HTTPBearer(description="From `fleetwire token create`; `?token=` works too")

    def __init__(self, *scopes: Scope) -> None:
        self._scopes = (*scopes, Scope.OPERATOR)

    async def __call__(self, request: Request) -> Grant:
        grant: Grant | None = request.state.grant
        if grant is None:
            raise Refusal(401, "send a token, as `Authorization: Bearer TOKEN` or `?token=TOKEN`")
        if grant.scope not in self._scopes:
            raise Refusal(403, f"this needs a token with the scope {' or '.join(self._scopes)}")
        return grant


def allow(*scopes: Scope) -> Any:
    """A dependency that admits these scopes, and operators."""
    return Depends(_Allowed(*scopes))


PositionSender = Annotated[Grant, allow(Scope.INGEST, Scope.VEHICLE)]
RouteReader = Annotated[Grant, allow(Scope.VEHICLE)]


def check_vehicle(grant: Grant, vehicle_id: str) -> None:
    if not grant.covers(vehicle_id):
        raise Refusal(403, "the token is for another vehicle")

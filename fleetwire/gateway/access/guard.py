"""The checks that every request passes before a route sees it: site, token, rate and size."""

import asyncio

from starlette import types as asgi
from starlette.requests import Request

from fleetwire.gateway.access.rates import RateLimiter
from fleetwire.gateway.access.revocations import Revocations
from fleetwire.gateway.access.sites import check_site
from fleetwire.gateway.access.tokens import Grant, Scope, verify
from fleetwire.gateway.answers import Refusal, problem_response
from schemas.errors import InputError
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.settings.gateway import GatewaySettings

MAX_VEHICLE_BODY_BYTES = 2**20
MAX_HELD_BYTES = 64 * 2**20  # of all requests under way
BODY_TIMEOUT_S = 60

_SECURITY_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"DENY")]


class Guard:
    """ASGI middleware. It leaves the caller's `Grant`, or None, in `request.state.grant`."""

    def __init__(self, app: asgi.ASGIApp, settings: GatewaySettings, revoked: Revocations) -> None:
        self._app = app
        self._settings = settings
        self._revoked = revoked
        self._rates = RateLimiter(settings.http_requests_per_s)
        self._vehicle_rates = RateLimiter(settings.http_vehicle_requests_per_s)
        self._held_bytes = 0

    async def __call__(self, scope: asgi.Scope, receive: asgi.Receive, send: asgi.Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: asgi.Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_SECURITY_HEADERS]
            await send(message)

        request = Request(scope)
        try:
            grant = request.state.grant = self._identify(request)
            self._check_rate(request, grant)
            limit = MAX_VEHICLE_BODY_BYTES if grant and grant.vehicle_id else MAX_MESSAGE_BYTES
            _check_size(int(request.headers.get("content-length", 0)), limit)
        except Refusal as refusal:
            return await problem_response(refusal)(scope, receive, send_with_headers)
        if request.method == "POST":
            return await self._serve_metered(scope, receive, send_with_headers, limit)
        await self._app(scope, receive, self._until_revoked(grant, send_with_headers))

    def _until_revoked(self, grant: Grant | None, send: asgi.Send) -> asgi.Send:
        """Ends an event stream whose token is revoked. The route then hears that its client has gone."""
        ended = False

        async def send_while_allowed(message: asgi.Message) -> None:
            nonlocal ended
            if ended:
                return
            if grant and message.get("more_body") and grant in self._revoked:
                ended, message = True, {"type": "http.response.body"}
            await send(message)

        return send_while_allowed

    def _identify(self, request: Request) -> Grant | None:
        secret = self._settings.token_secret
        if secret is None:
            check_site(request, self._settings.http_allowed_origins)
            return Grant(Scope.OPERATOR)
        scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
        token = credentials.strip() if scheme.lower() == "bearer" else request.query_params.get("token")
        if not token:
            return None
        try:
            grant = verify(token, secret.get_secret_value())
        except InputError as error:
            raise Refusal(401, str(error)) from None
        if grant in self._revoked:
            raise Refusal(401, "the token has been revoked")
        return grant

    def _check_rate(self, request: Request, grant: Grant | None) -> None:
        if grant and grant.vehicle_id:
            rates, client = self._vehicle_rates, grant.vehicle_id
        elif grant and grant.token_id:
            rates, client = self._rates, grant.token_id
        else:
            rates, client = self._rates, request.client.host if request.client else ""
        if not rates.admit(client):
            raise Refusal(429, f"more than {rates.per_s:g} requests a second")

    async def _serve_metered(
        self, scope: asgi.Scope, receive: asgi.Receive, send: asgi.Send, limit: int
    ) -> None:
        """Count the body as it arrives: a chunked one declares no length, and many may arrive at once."""
        received = 0
        deadline = asyncio.get_running_loop().time() + BODY_TIMEOUT_S

        async def receive_metered() -> asgi.Message:
            nonlocal received
            try:
                async with asyncio.timeout_at(deadline):
                    message = await receive()
            except TimeoutError:
                raise Refusal(408, f"the body took more than {BODY_TIMEOUT_S} s to arrive") from None
            size = len(message.get("body", b""))
            received += size
            self._held_bytes += size
            _check_size(received, limit)
            # Small requests always pass, so that uploads cannot crowd out positions and closures.
            if self._held_bytes > MAX_HELD_BYTES and received > 2**16:
                raise Refusal(503, "too many large requests are under way")
            return message

        try:
            await self._app(scope, receive_metered, send)
        finally:
            self._held_bytes -= received


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise Refusal(413, f"the body is larger than the limit of {limit} bytes")

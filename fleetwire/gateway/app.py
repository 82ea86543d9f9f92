"""Puts the routes, the guard and the console together."""

import logging
import pkgutil
from importlib import import_module
from typing import Any

import redis
from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from fleetwire.console.routes import add_console
from fleetwire.gateway import api
from fleetwire.gateway.access.guard import Guard
from fleetwire.gateway.access.revocations import Revocations
from fleetwire.gateway.answers import Problem, Refusal, problem_response
from fleetwire.gateway.bodies import TAKEN
from fleetwire.gateway.osrm import routes as osrm
from fleetwire.gateway.timing import Timing
from schemas.errors import FleetwireError, InputError
from schemas.messages.incoming import TooBig
from schemas.settings.gateway import GatewaySettings
from streams.bus.clients import OUTAGES

log = logging.getLogger(__name__)

API_VERSION = "1"

_DESCRIPTION = """Live routing and planning for delivery fleets.

A write is acknowledged only once Kafka has it. After a 503 or no answer, send it again: repeats are harmless.
"""
_ANY_PATH = ("jobs", "plans", "road_events", "vehicles")  # these take any path as an id, so they come last
_EXPECTED = (
    HTTPException,
    RequestValidationError,
    FleetwireError,
    ClientDisconnect,
    redis.RedisError,
    *OUTAGES,
)


def create_app(settings: GatewaySettings) -> FastAPI:
    """It can describe itself at once, and answer once `state.backend` and `state.console` are set."""
    app = FastAPIOffline(
        title="Fleetwire",
        version=API_VERSION,
        description=_DESCRIPTION,
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        responses={"default": {"model": Problem, "description": "A refusal"}},
    )
    for router in (*_api_routers(), osrm.router):
        app.include_router(router)
    add_console(app)
    _describe_bodies(app)
    for kind in _EXPECTED:
        app.add_exception_handler(kind, _refuse)
    app.state.revocations = Revocations(settings.revoked_tokens)
    app.add_middleware(Guard, settings=settings, revoked=app.state.revocations)
    if settings.http_allowed_origins:
        origins = settings.http_allowed_origins
        app.add_middleware(CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"])
    app.add_middleware(Timing)
    return app


def _api_routers() -> list[APIRouter]:
    """The `router` of each module in `api` that has one."""
    names = [module.name for module in pkgutil.iter_modules(api.__path__)]
    modules = (import_module(f"{api.__name__}.{name}") for name in sorted(names, key=_ANY_PATH.__contains__))
    return [module.router for module in modules if hasattr(module, "router")]


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return problem_response(error)
    if isinstance(error, RequestValidationError):
        causes = (f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
        return problem_response(Refusal(400, "; ".join(causes)))
    if isinstance(error, InputError | ClientDisconnect):
        return problem_response(Refusal(413 if isinstance(error, TooBig) else 400, str(error)))
    # The cause may name our servers, which is for the log and not for the client.
    log.warning("request failed", extra={"error": repr(error)})
    return problem_response(Refusal(503, "Kafka or Redis did not answer; send the request again"))


def _describe_bodies(app: FastAPI) -> None:
    describe_routes = app.openapi

    def describe() -> dict[str, Any]:
        document = describe_routes()
        models = [(model, "validation") for model in sorted(TAKEN, key=lambda model: model.__name__)]
        _, found = models_json_schema(models, ref_template="#/components/schemas/{model}")  # type: ignore[arg-type]
        document["components"]["schemas"] |= found["$defs"]
        return document

    app.openapi = describe  # type: ignore[method-assign]

"""Links and QR codes that open the driver's page."""

import asyncio
import time

import segno
from fastapi import APIRouter, Request
from pydantic import Field

from fleetwire.console.links import DRIVER_LINK_S, driver_link
from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.access.links import base_url
from fleetwire.gateway.backend import TheBackend
from schemas.base import Id, Model, Time, to_time
from schemas.limits import MAX_VEHICLES
from schemas.topics import DAY_S

router = APIRouter(prefix="/v1/driver-links", tags=["Trips and vehicles"], dependencies=[allow()])


class LinkRequest(Model):
    """Whose links to make."""

    vehicle_ids: list[Id] = Field(min_length=1, max_length=MAX_VEHICLES)
    lifetime_s: float = Field(default=DRIVER_LINK_S, gt=0, le=3_660 * DAY_S)


class DriverLink(Model):
    """Opens `/drive` with a token for one vehicle."""

    vehicle_id: Id
    url: str
    qr: str = Field(description="The URL's QR code, as a `data:` URL of a PNG")


class DriverLinks(Model):
    """In the order asked."""

    links: list[DriverLink]
    expires_at: Time | None = Field(default=None, description="Absent if the gateway needs no tokens")


@router.post("", response_model_exclude_none=True)
async def make_driver_links(wanted: LinkRequest, request: Request, backend: TheBackend) -> DriverLinks:
    """A new link for each vehicle. Earlier ones stay valid until they expire or are revoked."""
    base, setting = base_url(request, backend), backend.settings.token_secret
    secret = setting.get_secret_value() if setting else None

    def link(vehicle_id: str) -> DriverLink:
        url = driver_link(base, vehicle_id, secret, wanted.lifetime_s)
        # A token is as good as random, so trying all eight masks would only cost time.
        code = segno.make_qr(url, error="L", mask=2)
        return DriverLink(vehicle_id=vehicle_id, url=url, qr=code.png_data_uri(scale=8))

    links = await asyncio.to_thread(lambda: list(map(link, wanted.vehicle_ids)))
    return DriverLinks(links=links, expires_at=to_time(time.time() + wanted.lifetime_s) if secret else None)

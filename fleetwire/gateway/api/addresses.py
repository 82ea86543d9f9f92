"""Addresses and streets."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Annotated

from fastapi import APIRouter, Body, Query, Request
from starlette.requests import ClientDisconnect

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.backend import TheBackend
from graphstore.addresses.finder import AddressFinder
from graphstore.addresses.search import MAX_MATCHES, suggest
from graphstore.addresses.streets import street_index
from schemas.addresses import MAX_ADDRESS_CHARS, AddressResult, AddressText
from schemas.limits import MAX_ORDERS

router = APIRouter(prefix="/v1/addresses", tags=["Addresses"], dependencies=[allow()])

_finder = lru_cache(maxsize=1)(AddressFinder)
_LOOKING_UP = ThreadPoolExecutor(2, "addresses")  # their own, because a geocoder makes them wait


@router.get("")
async def find_address(
    q: Annotated[str, Query(max_length=MAX_ADDRESS_CHARS, description="The address")],
    backend: TheBackend,
    partial: Annotated[bool, Query(description="For a search box: also streets by part of the name")] = False,
    limit: Annotated[int, Query(ge=1, le=MAX_MATCHES)] = MAX_MATCHES,
) -> AddressResult:
    """Look an address up. A partial search stays on the map, and never asks a geocoder."""
    network = backend.live_map.network
    if partial:
        result = await asyncio.to_thread(lambda: suggest(street_index(network), q))
    else:
        result = await asyncio.wrap_future(_LOOKING_UP.submit(lambda: _finder(network).find(q)))
    return result.model_copy(update={"matches": result.matches[:limit]})


@router.post("")
async def find_addresses(
    addresses: Annotated[list[AddressText], Body(max_length=MAX_ORDERS)],
    request: Request,
    backend: TheBackend,
) -> list[AddressResult]:
    """Look up each of a list of addresses."""
    results = []
    for address in addresses:
        if await request.is_disconnected():
            raise ClientDisconnect
        results.append(await find_address(address, backend))
    return results

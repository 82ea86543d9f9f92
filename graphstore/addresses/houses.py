"""Where on a street a house number lies."""

import re

from graphstore.addresses.streets import House, Street
from graphstore.network.earth import distance_m
from schemas.addresses import AddressMatch, Precision

_ONE_SITE_M = 400.0  # a number that is mapped several times within this has several doors, as a hospital has
_MAX_GAP_M = 400.0  # between two houses that a number is placed between
_DOOR_M = 15.0


def place_number(street: Street, number: str, locality: str) -> list[AddressMatch]:
    """The houses with that number; else a point between its neighbours; else the street's middle."""
    sites: list[list[House]] = []
    for house in street.houses:
        if number in house.numbers():
            if site := next((site for site in sites if _apart_m(house, site[0]) <= _ONE_SITE_M), None):
                site.append(house)
            else:
                sites.append([house])
    if sites:
        return [_site_match(street, site, locality) for site in sites]
    if between := _between_neighbours(street, number):
        return [_match(street, between[0], locality, "interpolated", between[1])]
    middle = House(street.lat, street.lon, "", "", "")
    return [_match(street, middle, locality, "street", street.radius_m)]


def _site_match(street: Street, doors: list[House], locality: str) -> AddressMatch:
    """The most central of a number's doors."""
    reach_m, door = min((max(_apart_m(door, other) for other in doors[:50]), door) for door in doors[:50])
    return _match(street, door, locality, "house", _DOOR_M + reach_m)


def _between_neighbours(street: Street, number: str) -> tuple[House, float] | None:
    """A made-up house on the same side of the street, and how far off it may be."""
    wanted = _digits(number)
    side = [(n, house) for house in street.houses if (n := _digits(house.number)) and n % 2 == wanted % 2]
    below = max((pair for pair in side if pair[0] <= wanted), default=None)
    above = min((pair for pair in side if pair[0] >= wanted), default=None)
    if not below or not above or (gap_m := _apart_m(below[1], above[1])) > _MAX_GAP_M:
        return None
    (low, first), (high, last) = below, above
    share = (wanted - low) / max(high - low, 1)
    lat, lon = first.lat + share * (last.lat - first.lat), first.lon + share * (last.lon - first.lon)
    postcode = first.postcode if first.postcode == last.postcode else ""
    return House(lat, lon, number, postcode, first.locality), 2 * _DOOR_M + gap_m * max(share, 1 - share)


def _digits(number: str) -> int:
    return int(found[0]) if (found := re.match(r"\d{1,6}", number)) else 0


def _apart_m(one: House, other: House) -> float:
    return float(distance_m(one.lat, one.lon, other.lat, other.lon))


def _match(
    street: Street, house: House, locality: str, precision: Precision, within_m: float
) -> AddressMatch:
    locality = house.locality or locality
    lines = (f"{street.name} {house.number}".strip(), f"{house.postcode} {locality}".strip())
    return AddressMatch(
        label=", ".join(filter(None, lines)),
        lat=round(house.lat, 7),
        lon=round(house.lon, 7),
        precision=precision,
        accuracy_m=round(within_m),
        street=street.name,
        number=house.number,
        postcode=house.postcode,
        locality=locality,
        bounds=street.bounds,
    )

"""Looks an address up on the map, and then with the user's geocoder if the map has no house for it."""

from graphstore.addresses.search import find_address
from graphstore.addresses.streets import street_index
from graphstore.addresses.words import bare_key_of, key_of, words_of
from graphstore.network.earth import distance_m
from graphstore.network.model import Network
from graphstore.network.summary import bounds
from schemas.addresses import AddressMatch, AddressResult
from schemas.errors import FleetwireError
from schemas.settings.folders import cache_folder
from schemas.settings.geocoder import GeocoderSettings

_MARGIN_DEG = 0.01  # houses stand beyond the outermost roads
_RANK = {"house": 0, "interpolated": 1, "street": 2, "locality": 3}
_SAME_PLACE_M = {"house": 100, "interpolated": 100, "street": 1_000}  # a geocoder lists a street in pieces


class AddressFinder:
    """Safe to share between threads. With a geocoder, `find` may block for seconds."""

    def __init__(self, network: Network, settings: GeocoderSettings | None = None) -> None:
        """Raises InputError for a network without coordinates. The settings default to the environment's."""
        self.index, self._geocoder = street_index(network), None
        settings = settings or GeocoderSettings.load()
        if settings.geocoder:
            from graphstore.addresses.geocoder import Geocoder

            west, south, east, north = bounds(network) or []
            around = [west - _MARGIN_DEG, south - _MARGIN_DEG, east + _MARGIN_DEG, north + _MARGIN_DEG]
            self._geocoder = Geocoder(settings, around, cache_folder())

    def find(self, text: str) -> AddressResult:
        """The more exact of the two answers. If the geocoder fails, the map's, with a word on that."""
        own = find_address(self.index, text)
        if not self._geocoder or _rank(own) == _RANK["house"] or not text.strip():
            return own
        try:
            other = _judge(text, self._geocoder.find(text))
        except FleetwireError as error:
            return own.model_copy(update={"detail": f"{own.detail}; {error}"})
        return other if _rank(other) < _rank(own) or (other.matches and not own.matches) else own


def _rank(result: AddressResult) -> int:
    return _RANK[result.matches[0].precision] if result.status == "found" else len(_RANK)


def _judge(text: str, matches: list[AddressMatch]) -> AddressResult:
    """Only a match whose street and number were asked for counts: a geocoder offers its nearest try."""
    words = words_of(text)
    asked = [
        match
        for match in matches
        if match.street
        and bare_key_of(words_of(match.street)) in key_of(words)
        and set(words_of(match.number)) <= set(words)
    ]
    if not asked:
        detail = "neither the map nor the geocoder has this street and number"
        return AddressResult(query=text, status="not_found", detail=detail, matches=matches)
    best = min(asked, key=lambda match: _RANK[match.precision])
    rivals = [
        match
        for match in asked
        if match.precision == best.precision
        and distance_m(best.lat, best.lon, match.lat, match.lon) > _SAME_PLACE_M[best.precision]
    ]
    if rivals:
        detail = f"the geocoder has {len(rivals) + 1} places that fit, so add the town or postcode"
        return AddressResult(query=text, status="ambiguous", detail=detail, matches=[best, *rivals])
    found = {
        "house": "the house",
        "interpolated": "a point between house numbers",
        "street": "only the street",
    }
    detail = f"the geocoder found {found[best.precision]}"
    return AddressResult(query=text, status="found", detail=detail, matches=[best])

"""The links that open the pages. A token rides in the fragment, which browsers send to no server."""

from urllib.parse import quote

from fleetwire.gateway.access.tokens import Scope, new_grant, sign

DRIVER_LINK_S = 7 * 86_400


def driver_link(base_url: str, vehicle_id: str, secret: str | None, lifetime_s: float = DRIVER_LINK_S) -> str:
    """Opens `/drive` for one vehicle. Without a secret the gateway needs no token, and the link has none."""
    page = f"{base_url.rstrip('/')}/drive"
    if secret is None:
        return f"{page}#vehicle={quote(vehicle_id, safe='')}"
    return f"{page}#token={sign(new_grant(Scope.VEHICLE, vehicle_id, lifetime_s), secret)}"

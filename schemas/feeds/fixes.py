"""What all trackers' reports have in common."""

from schemas.base import to_time
from schemas.messages.telemetry import Telemetry

KNOT_MPS = 1852 / 3600


def make_fix(
    vehicle_id: str,
    time: float,
    lat: float,
    lon: float,
    speed_mps: float | None = None,
    heading_deg: float | None = None,
    accuracy_m: float | None = None,
) -> Telemetry:
    """Trackers write a negative number for "unknown", and so is an accuracy of 0. Raises InputError."""
    return Telemetry.parse(
        {
            "vehicle_id": vehicle_id,
            "time": to_time(time),
            "lat": lat,
            "lon": lon,
            "speed_mps": None if speed_mps is None or speed_mps < 0 else speed_mps,
            "heading_deg": None if heading_deg is None or heading_deg < 0 else heading_deg % 360,
            "accuracy_m": None if accuracy_m is None or accuracy_m <= 0 else accuracy_m,
        }
    )

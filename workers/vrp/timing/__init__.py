"""Drives an itinerary through time. Whether the result keeps its limits is for the checker to say."""

from workers.vrp.timing.routes import TimedRoute, time_route
from workers.vrp.timing.ways import NoWay

__all__ = ["NoWay", "TimedRoute", "time_route"]

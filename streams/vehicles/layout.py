"""How vehicle state is kept in Redis."""

import numpy as np

LAYOUT_VERSION = 1

# An outbox entry is a topic's name, a space and the message; or this and a vehicle's id, for the message in
# `routes`. That saves writing each route twice, and is safe because nothing more is stored until it is out.
LAST_ROUTE = b"route-of "

POSITION = np.dtype(
    [
        ("time", "<f8"),
        ("lat", "<f8"),
        ("lon", "<f8"),
        ("heading_deg", "<f4"),  # NaN if unknown
        ("speed_mps", "<f4"),  # likewise
        ("revision", "<i8"),  # the route that the next two are about
        ("edges_left", "<u4"),
        ("fraction", "<f4"),
    ]
)


class VehicleKeys:
    """The Redis keys. The last five are hashes by vehicle id."""

    def __init__(self, prefix: str) -> None:
        self._prefix = f"{prefix}vehicles:"
        self.meta = f"{self._prefix}meta"  # hash: layout, partitions, first_revision
        self.rebuild = f"{self._prefix}rebuild"  # release 1.0's token of a rebuild under way
        self.owners = f"{self._prefix}owners"  # hash: partition to its owner's token; see `fence`
        self.records = f"{self._prefix}records"  # streams.vehicles.trips.record
        self.positions = f"{self._prefix}positions"  # POSITION
        self.routes = f"{self._prefix}routes"  # the last Reroute
        self.etas = f"{self._prefix}etas"  # the last Etas
        self.statuses = f"{self._prefix}statuses"  # the last Reroute's status

    def members(self, partition: int, partitions: int) -> str:
        """The set of the partition's vehicles."""
        return f"{self._prefix}members:{partitions}:{partition}"

    def outbox(self, partition: int) -> str:
        """A hash of the messages that are stored but perhaps not published, by their order."""
        return f"{self._prefix}outbox:{partition}"

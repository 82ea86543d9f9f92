"""Which usual travel times hold in a running process: its folder's, or those that the fleet has added to."""

import io
import logging
from dataclasses import replace

import numpy as np

from graphstore.network.folder import successor
from graphstore.network.model import Network
from graphstore.traffic.changes import NewTiming, Today
from graphstore.traffic.timing import Timing, stamped, stored_timing, timing_arrays
from schemas.errors import InputError

log = logging.getLogger(__name__)

USUAL_KINDS = (b"timing", b"today")  # of log entries, and the fields of `LiveKeys.model` that they announce


class UsualTimes:
    """A live timing holds only while the folder has the model that it was made from: its `base`."""

    def __init__(self, network: Network, timing: Timing) -> None:
        self.folder = self._watched = network  # as last written with this map
        self._own = self._told = timing
        self._today, self._base = b"", ""

    @property
    def base(self) -> str:
        """Names the map and the model in the folder."""
        self._base = self._base or f"{self.folder.fingerprint}:{self._own.stamp or stamped(self._own).stamp}"
        return self._base

    def reload_folder(self) -> bool:
        """Take up the folder's model if it has been written again for the same map. True if it has."""
        try:
            network = successor(self._watched)
            if network is None:
                return False
            self._watched = network
            if network.fingerprint != self.folder.fingerprint:
                raise InputError("it holds another map, which takes a restart")
            self._own, self.folder, self._base = stored_timing(network), network, ""
        except InputError as error:
            log.warning("the network folder has changed, but is not taken up: %s", error)
            return False
        return True

    def changes(self, timing: bytes | None, today: bytes | None) -> list[NewTiming | Today]:
        """What differs from last time, given the two fields that Redis holds."""
        changes: list[NewTiming | Today] = []
        wanted = (self._unpack(timing) if timing else None) or self._own
        if wanted is not self._told and (wanted.stamp != self._told.stamp or not wanted.stamp):
            self._told = wanted
            changes.append(NewTiming(wanted))
        if (today or b"") != self._today:
            self._today = today or b""
            since, *factors = np.frombuffer(self._today, "<f8").tolist() or [0.0]
            changes.append(Today(since, tuple(factors)))
        return changes

    def _unpack(self, data: bytes) -> Timing | None:
        base, stamp, arrays = data.split(b" ", 2)
        if base.decode() != self.base:
            return None
        if stamp.decode() == self._told.stamp:
            return self._told
        try:
            return stored_timing(replace(self.folder, extras=dict(np.load(io.BytesIO(arrays)))))
        except InputError as error:
            log.warning("the running system's travel times are not taken up: %s", error)
            return None


def pack_timing(base: str, timing: Timing) -> bytes:
    arrays = io.BytesIO()
    np.savez_compressed(arrays, allow_pickle=False, **timing_arrays(timing))
    return f"{base} {timing.stamp} ".encode() + arrays.getvalue()


def pack_today(today: Today) -> bytes:
    return np.array([today.since, *today.factors], "<f8").tobytes()

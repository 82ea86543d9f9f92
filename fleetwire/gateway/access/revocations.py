"""The tokens that are refused. The list is a compacted topic, so it outlasts restarts and a lost Redis."""

import logging
import math
from collections.abc import Iterable

from fleetwire.gateway.access.tokens import Grant
from schemas.errors import InputError
from schemas.messages.revocations import Revocation
from streams.bus.follower import Follower
from streams.bus.records import Batch
from streams.bus.retrying import keep_trying

log = logging.getLogger(__name__)


class Revocations:
    """`grant in revocations` tells whether its token is revoked."""

    def __init__(self, token_ids: Iterable[str] = ()) -> None:
        self._token_ids = set(token_ids)
        self._vehicles: dict[str | None, float] = {}  # tokens made until then are revoked

    def __contains__(self, grant: Grant) -> bool:
        revoked_until = self._vehicles.get(grant.vehicle_id, -math.inf)
        return grant.token_id in self._token_ids or grant.made_at <= revoked_until

    def add(self, revocation: Revocation) -> None:
        if revocation.token_id:
            self._token_ids.add(revocation.token_id)
        else:
            earlier = self._vehicles.get(revocation.vehicle_id, 0)
            self._vehicles[revocation.vehicle_id] = max(earlier, revocation.time.timestamp())

    async def load(self, follower: Follower) -> None:
        """Read all that the topic holds. A gateway does so before it answers anybody."""
        async for batch in follower.backlog():
            self._take(batch)

    async def follow(self, follower: Follower) -> None:
        """Runs until cancelled."""
        while True:
            self._take(await keep_trying("following revoked tokens", follower.poll))

    def _take(self, batch: Batch) -> None:
        for record in (record for each in batch for record in each.records):
            try:
                self.add(Revocation.decode(record.value))
            except InputError as error:
                log.warning("not a revocation", extra={"offset": record.offset, "error": str(error)})

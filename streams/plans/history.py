"""What has happened to a plan, read back from `fleet.plan-updates`."""

from schemas.messages.plans import PlanUpdate
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.follower import read_topics


async def read_updates(bus: Bus, plan_id: str) -> list[PlanUpdate]:
    """Oldest first, without repeats, as far back as Kafka keeps them."""
    updates = [
        PlanUpdate.decode(record.value)
        async for batch in read_topics(bus, [Topic.PLAN_UPDATES])
        for each in batch
        for record in each.records
        if record.key == plan_id.encode()
    ]
    return list({update.sequence: update for update in updates}.values())

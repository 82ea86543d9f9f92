import pytest
from aiokafka.admin import NewTopic

from fleetwire.stack.jars import KafkaUnavailable
from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.servers import apache_kafka
from fleetwire.stack.supervisor import Supervisor
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.admin import ensure_topics, open_admin, topic_warnings
from streams.bus.clients import OUTAGES, BusError


async def test_topics_wait_for_a_cluster_that_is_still_starting(tmp_path, eventually):
    ports = [free_port() for _ in range(3)]
    try:
        *early, late = apache_kafka(tmp_path / "kafka", ports, print)
    except KafkaUnavailable as error:
        pytest.skip(str(error))
    settings = ServerSettings(partitions=1, kafka_servers=f"{HOST}:{ports[0]}")

    def lists(brokers):
        async def condition():
            try:
                async with open_admin(settings) as admin:
                    return len((await admin.describe_cluster())["brokers"]) == brokers
            except OUTAGES:
                return False

        return condition

    with Supervisor(tmp_path / "logs") as supervisor:
        supervisor.start(*early)
        await eventually(lists(2), 120)
        with pytest.raises(BusError, match="need 3 brokers"):
            await ensure_topics(settings)

        supervisor.start(late)
        await eventually(lists(3), 120)
        frail = settings.topic(Topic.JOBS)
        async with open_admin(settings) as admin:
            await admin.create_topics([NewTopic(frail, 1, 1)])
            await ensure_topics(settings)

            async def copies():
                listed = await admin.describe_topics()
                return {t["topic"]: len(t["partitions"][0]["replicas"]) for t in listed if t["partitions"]}

            async def settled():
                return await copies() == {settings.topic(topic): 3 for topic in Topic} | {frail: 1}

            await eventually(settled)

        async def warned():
            found = [text for text in await topic_warnings(settings) if "copies" in text]
            return found == [f"{frail}: should have 3 copies, or losing a broker can stop it"]

        await eventually(warned)

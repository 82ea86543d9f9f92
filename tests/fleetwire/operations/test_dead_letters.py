import json
from types import SimpleNamespace

from fleetwire.operations.dead_letters import print_letters, replay
from schemas.topics import Topic
from streams.bus.dead_letters import dead_letter


async def test_a_letter_from_traccars_topic_is_listed_and_holds_up_no_replay(bus, capsys):
    trips = bus.settings.topic(Topic.TRIPS)
    for topic in ("positions", trips):
        record = SimpleNamespace(topic=topic, partition=0, offset=0, timestamp=0, key=b"k", value=b"junk")
        await bus.publish(dead_letter(record, "not JSON"))

    for wanted, found in (("positions", "positions"), ("trips", trips), (trips, trips)):
        await print_letters(wanted, None, as_json=True)
        assert json.loads(capsys.readouterr().out)["topic"] == found

    await replay([], None, None, as_json=True)
    printed = capsys.readouterr()
    assert json.loads(printed.out) == {"id": f"{trips}:0:0"} and "positions" in printed.err

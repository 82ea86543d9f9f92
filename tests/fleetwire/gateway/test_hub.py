from fleetwire.gateway.hub import MAX_BACKLOG_BYTES, MAX_STREAMS_PER_VEHICLE, Event, Hub


def route(vehicle, revision, size=10):
    return Event("route", b"x" * size, vehicle, revision, vehicle)


async def drain(mailbox):
    events = []
    while event := await mailbox.get(0):
        events.append((event.vehicle_id, event.order))
    return events


async def test_a_vehicle_gets_its_own_events_and_an_operator_gets_all():
    hub = Hub()
    with hub.subscribe("a") as own, hub.subscribe(None) as everything:
        hub.publish(route("a", 1))
        hub.publish(route("b", 1))
        hub.publish(Event("result", b"{}", "job"))
        assert await drain(own) == [("a", 1)]
        assert await drain(everything) == [("a", 1), ("b", 1), (None, None)]
    assert hub.streams == 0


async def test_an_unsent_route_gives_way_to_a_newer_one_only():
    hub = Hub()
    with hub.subscribe("a") as mailbox:
        for revision in [*range(1_000), 7]:
            hub.publish(route("a", revision, size=2**20))
        assert await drain(mailbox) == [("a", 999)]


async def test_a_client_that_never_reads_is_cut_off_while_another_misses_nothing():
    hub = Hub()
    with hub.subscribe(None) as stalled, hub.subscribe(None) as reading:
        for number in range(20):
            hub.publish(route(f"v{number}", 1, size=MAX_BACKLOG_BYTES // 10))
            assert await drain(reading) == [(f"v{number}", 1)]
        assert stalled.closed and not reading.closed
        assert await drain(stalled) == []


async def test_a_vehicle_that_keeps_reconnecting_loses_its_oldest_stream():
    hub = Hub()
    subscriptions = [hub.subscribe("a") for _ in range(MAX_STREAMS_PER_VEHICLE + 1)]
    mailboxes = [subscription.__enter__() for subscription in subscriptions]
    assert [mailbox.closed for mailbox in mailboxes] == [True] + [False] * MAX_STREAMS_PER_VEHICLE


def test_line_breaks_in_a_message_cannot_start_another_event():
    frame = Event("route", b'{"a":\r\n\n1}', "a", 3).frame(with_id=True)
    assert frame == b'event: route\nid: 3\ndata: {"a":1}\n\n'

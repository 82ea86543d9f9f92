import threading

import pytest

from fleetwire.gateway.turns import Turns


def test_short_work_passes_long_work_and_a_change_waits_only_for_the_work_in_hand():
    turns, done, begun, queued = Turns(), [], threading.Event(), threading.Event()

    def long(name):
        begun.set()
        queued.wait()
        turns.give_way()
        done.append(name)

    futures = [turns.submit("long", lambda name=name: long(name)) for name in ("first", "second")]
    begun.wait()
    turns.submit("short", lambda: done.append("abandoned")).cancel()
    turns.submit("change", lambda: done.append("closure"))
    failing = turns.submit("short", lambda: 1 / 0)
    turns.submit("short", lambda: done.append("short"))
    queued.set()
    futures[-1].result()
    turns.close()
    assert done == ["short", "first", "closure", "second"]
    with pytest.raises(ZeroDivisionError):
        failing.result()

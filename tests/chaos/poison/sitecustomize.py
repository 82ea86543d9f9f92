"""On the roles' PYTHONPATH in a chaos run. Reading a poison record ends a process, as lack of memory can."""

import os

from schemas.base import Message

_decode = Message.decode.__func__


def decode(model, value):
    if value and value.startswith(b"poison "):
        os._exit(137)
    return _decode(model, value)


Message.decode = classmethod(decode)

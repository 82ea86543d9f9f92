"""What a parser makes of a document with many records, where one bad record must not stop the rest."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from pydantic import ValidationError

from schemas.base import Message
from schemas.errors import InputError, describe

M = TypeVar("M", bound=Message)


class Ignored(Exception):
    """The record is sound, but means nothing for routing. The message says why."""


@dataclass
class Parsed(Generic[M]):
    """Each record ends up in `messages`, `problems` or `ignored`."""

    messages: list[M] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    unreadable_ids: set[str] = field(default_factory=set)  # still in the feed, so they have not ended
    next_page: str | None = None

    @contextmanager
    def record(self, place: str, record_id: str | None = None) -> Iterator[None]:
        """Turn what goes wrong with one record into a line that starts with `place`."""
        try:
            yield
        except Ignored as reason:
            self.ignored.append(f"{place}: {reason}")
        except (InputError, ValidationError) as error:
            cause = describe(error) if isinstance(error, ValidationError) else str(error)
            self.problems.append(cause if cause.startswith(place) else f"{place}: {cause}")
            if record_id:
                self.unreadable_ids.add(record_id)

    def require_any(self, name: str) -> None:
        """Raises InputError if there are records and not one of them could be read."""
        if self.problems and not (self.messages or self.ignored):
            first = self.problems[0]
            raise InputError(first if first.startswith(name) else f"{name}: {first}")

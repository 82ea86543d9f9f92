"""What a parser makes of a document with many records, where one bad record must not stop the rest."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from pydantic import ValidationError

from schemas.base import Message
from schemas.errors import InputError, describe

M = TypeVar("M", bound=Message)

MAX_FEED_ELEMENTS = 12_000_000
MAX_FEED_PROBLEMS = 50_000

_FREE_ELEMENTS = 100_000
_LEAST_BYTES_AN_ELEMENT = 7  # real feeds have twice that or more


def check_density(content: bytes, name: str, marks: bytes) -> None:
    """Refuse a document with more elements than a feed of its size has. Each starts with one of `marks`."""
    count = sum(content.count(mark) for mark in marks)
    meant = len(content) - sum(content.count(blank) for blank in b" \t\r\n")
    limit = min(max(_FREE_ELEMENTS, meant // _LEAST_BYTES_AN_ELEMENT), MAX_FEED_ELEMENTS)
    if count > limit:
        raise InputError(f"{name}: it has {count:,} elements; the limit for a feed of its size is {limit:,}")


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
    guesses_page: bool = False  # the feed did not say that there is a next page

    @contextmanager
    def record(self, place: str, record_id: str | None = None) -> Iterator[None]:
        """Turn what goes wrong with one record into a line that starts with `place`."""
        if len(self.problems) > MAX_FEED_PROBLEMS and len(self.messages) < len(self.problems):
            raise InputError(f"more than {MAX_FEED_PROBLEMS:,} records cannot be read: {self.problems[0]}")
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

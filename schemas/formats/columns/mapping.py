"""What the user says that columns mean: by `--column`, or in a saved mapping."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pydantic import Field

from schemas.base import Message, Text
from schemas.errors import InputError
from schemas.formats.columns.headers import Certainty, Meaning, Vocabulary
from schemas.tables.grid import header_key
from schemas.tables.table import TableError


class SavedMapping(Message):
    """The file of `--save-mapping`."""

    tables: dict[Text, dict[Text, Text]] = Field(description="For each role, each header's meaning")


class ColumnChoices:
    """A saved mapping may name columns that today's file lacks. An option may not."""

    def __init__(
        self, saved: Mapping[str, Mapping[str, str]] | None = None, options: Sequence[str] = ()
    ) -> None:
        """Each option is `HEADER=MEANING`, or `ROLE:HEADER=MEANING` for one table only."""
        self._saved = saved or {}
        self._options = [
            (header.strip(), meaning.strip()) for header, _, meaning in (o.rpartition("=") for o in options)
        ]
        self.has_options = bool(options)
        self._unused = dict.fromkeys(self._options, "no table has such a column")
        for header, meaning in self._options:
            if not header or not meaning:
                raise InputError(f"--column {header or meaning!r}: write HEADER=MEANING, as in 'Slot=window'")

    def written(self, role: str, header: str) -> str | None:
        """The meaning given to a header."""
        option = self._option(role, header)
        return option[1] if option else self._in_saved(role, header)

    def meanings(
        self, role: str, name: str, headers: Sequence[str], vocabulary: Vocabulary
    ) -> dict[int, Meaning]:
        """By position. An option's meaning that this table cannot have may be for another table."""
        meanings = {}
        for position, given in enumerate(headers):
            header = given or f"column {position + 1}"
            option, saved = self._option(role, header), self._in_saved(role, header)
            if option and (meaning := _parse(option[1], header, vocabulary)):
                meanings[position] = meaning
                self._unused.pop(option, None)
            elif option and option in self._unused:
                self._unused[option] = _unknown(option[1], vocabulary)
            elif saved and (meaning := _parse(saved, header, vocabulary)):
                meanings[position] = meaning
            elif saved:
                raise TableError(f"{name}, column {header!r}: {_unknown(saved, vocabulary)}", column=header)
        return meanings

    def check_used(self) -> None:
        """Raises InputError for an option that changed nothing."""
        for (header, _), cause in self._unused.items():
            raise InputError(f"--column {header!r}: {cause}")

    def _option(self, role: str, header: str) -> tuple[str, str] | None:
        names = (header, f"{role}:{header}")
        return next(
            (option for option in reversed(self._options) if any(_same(option[0], n) for n in names)), None
        )

    def _in_saved(self, role: str, header: str) -> str | None:
        saved = self._saved.get(role, {})
        return saved.get(header) or next((saved[known] for known in saved if _same(known, header)), None)


def _same(one: str, other: str) -> bool:
    return (header_key(one) or one) == (header_key(other) or other)


def _parse(text: str, header: str, vocabulary: Vocabulary) -> Meaning | None:
    """A meaning is written as a header that would be understood. The real header's unit still holds."""
    meanings = vocabulary.meanings(text)
    if not meanings:
        return None
    meaning = next((each for each in meanings if each.column.name == text), meanings[0])
    if meaning.unit is None:
        stated = vocabulary.meanings(f"{text} {header.rpartition('(')[2].rpartition('_')[2]}")
        meaning = replace(meaning, unit=next((m.unit for m in stated if m.column == meaning.column), None))
    return replace(meaning, certainty=Certainty.MAPPED)


def _unknown(meaning: str, vocabulary: Vocabulary) -> str:
    return f"{meaning!r} is not a meaning; choose among {', '.join(vocabulary.choices())}"

"""Takes a written address apart. Which words are the street is for the map to say, so each way is offered."""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from graphstore.addresses.words import key_of, words_of

_NUMBER_WORDS = frozenset(["n", "no", "nr", "num", "numero", "number"])
_FLAT_WORDS = frozenset(
    """
    andar piso esq esqo esquerdo dto dt dir direito frente fr frt tras traseiras rc loja lj sala hab porta
    bloco lote cave entrada sn apt apto apartment flat floor unit suite og eg ug stock etage hinterhaus
    links rechts izq izda dcha bajo puerta planta escalera int interno scala piano appartement appt bat
    batiment bis
    """.split()
)
_COUNTRY_NAMES = """
    Portugal, Germany, Deutschland, Spain, España, France, Italy, Italia, Austria, Österreich,
    Switzerland, Schweiz, Suisse, Norway, Norge, Sweden, Sverige, Denmark, Danmark, Netherlands,
    Nederland, Belgium, Belgique, België, Poland, Polska, Ireland, United Kingdom, UK, England, United
    States, USA, Canada, Brazil, Brasil, Mexico, México, Australia
"""
_COUNTRIES = frozenset(key_of(words_of(name)) for name in _COUNTRY_NAMES.split(","))
# Forms that cannot be a house number: Portugal's, Britain's, Canada's and the Netherlands'.
_POSTCODE = re.compile(
    r"\b(\d{4}-\d{3}|[A-Z]{1,2}\d[A-Z\d]? ?\d[A-Z]{2}|[A-Z]\d[A-Z] ?\d[A-Z]\d|\d{4} ?[A-Z]{2})\b"
)
_MAX_WORDS = 40


class Reading(NamedTuple):
    """One way to understand an address."""

    street: list[str]  # words
    number: str
    postcode: str
    localities: list[str]  # the keys of other words that name a place on the map
    unknown: list[str]  # words after the street that do not


def readings(text: str, localities: Container[str]) -> list[Reading]:
    """Every reading in which the street is a whole phrase, the longest street first."""
    postcode = found[0] if (found := _POSTCODE.search(text)) else ""
    text = re.sub(r"(?i)\b(r/c|s/n)\b", "rc", _POSTCODE.sub(",", text, count=1))
    text = re.sub(r"(?<=\d) ([A-Za-z])\s*(?=,|$)", r"\1", text)  # `12 A`
    words = [word for part in re.split(r"[,;\n()]| - ", text) for word in (*words_of(part), "")][:_MAX_WORDS]
    words.append("")  # an empty word ends a phrase
    found_readings = [
        _read_around(words, start, end, postcode, localities) for start, end in _phrases(words, localities)
    ]
    return sorted(found_readings, key=lambda reading: -len(key_of(reading.street)))


def _is_aside(word: str) -> bool:
    return not word or word[0].isdigit() or word in _NUMBER_WORDS or word in _FLAT_WORDS


def _phrases(words: list[str], localities: Container[str]) -> Iterator[tuple[int, int]]:
    for start in range(len(words)):
        if words[start] and (start == 0 or _is_aside(words[start - 1])):
            part_end = words.index("", start)
            for end in range(start + 1, part_end + 1):
                ends_phrase = _is_aside(words[end]) or key_of(words[end:part_end]) in localities
                if ends_phrase and not all(map(_is_aside, words[start:end])):
                    yield start, end


def _read_around(
    words: list[str], start: int, end: int, postcode: str, localities: Container[str]
) -> Reading:
    before, after = words[:start], words[end:]
    number = ""
    at = next((i for i, word in enumerate(after) if word and word not in _NUMBER_WORDS), None)
    if before and before[-1][:1].isdigit() and not _is_floor(before[-1]):
        number = before.pop()
    elif at is not None and after[at][0].isdigit() and not _is_floor(after[at]):
        leads_a_town = "" in after[:at] and len(after[at]) > 3 and not _is_aside(after[at + 1])
        if not leads_a_town:
            number = after.pop(at)
    if not number and before[-1:] == [""] and len(before) == 2 and before[0].isdigit():  # `12, rue Neuve`
        number = before.pop(0)
    postcode = postcode or next((word for word in after + before if re.fullmatch(r"\d{4,6}", word)), "")
    known = [key for run in _runs([*before, "", *after]) if (key := key_of(run)) in localities]
    unknown = [run for run in _runs(after) if key_of(run) not in localities and key_of(run) not in _COUNTRIES]
    return Reading(words[start:end], number, postcode, known, [" ".join(run) for run in unknown])


def _is_floor(word: str) -> bool:
    return bool(re.fullmatch(r"\d+(o|st|nd|rd|th)", word))  # `2º` folds to `2o`


def _runs(words: list[str]) -> Iterator[list[str]]:
    """The phrases between numbers, commas and the words for a flat."""
    run: list[str] = []
    for word in (*words, ""):
        if not _is_aside(word):
            run.append(word)
        elif run:
            if len("".join(run)) > 2:  # shorter ones are a door's letter or a state
                yield run
            run = []

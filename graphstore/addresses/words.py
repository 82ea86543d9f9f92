"""Reduces the ways of writing a name to one key: case, accents, abbreviations and spaces do not count."""

import re
import unicodedata
from collections.abc import Iterable

# Each row's words stand for its first. Words that share an abbreviation share a row, whatever they mean.
_ROAD_WORDS = """
    r rua rue
    av avenida avenue ave avda avd avinguda aven
    pl praca pc pca pr plaza pza plz place platz piazza pzza
    pct praceta pcta
    tv travessa trav trv travesia
    lg largo lgo
    al alameda allee
    estr estrada est
    c calle cl carrer
    cc calcada calc
    cam caminho camino
    ctra carretera
    p paseo pso
    bd boulevard blvd boul bvd
    v via
    vle viale
    cso corso
    ch chemin
    imp impasse
    rte route
    rd road
    ln lane
    sq square
    ct court
    hwy highway
    pkwy parkway
    cres crescent
    ter terrace terr
    urb urbanizacao urbanizacion
    rot rotunda
"""
_OTHER_WORDS = """
    st street str strasse saint sainte ste sankt san sao santo santa sto sta s
    dr doutor doutora doctor doktor dra drive dott dottor
    prof professor professora profesor profa
    eng engenheiro engo
    gen general gal gral
    pe padre
    d dom dona don
    sra senhora senora
    n north nossa nuestra ntra
    e east
    w west
    mt mount
    alm almirante
    cap capitao capitan
    cel coronel
    cmdt comandante cmte
    pres presidente
    visc visconde
    marq marques
    arq arquiteto arquitecto
"""
_JOINING = frozenset("de da do das dos del della di du des la le les el l the of and y".split())
_ENDINGS = re.compile(r"(?<=\w\w)(?:(strasse|str|straat)|(platz|pl))$")  # written as one word with the name
_TOKEN = re.compile(r"\d+(?:[-/]\d+)*[^\W\d_]*|[^\W\d_]+\d*[^\W_]*")
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ı": "i", "°": "o", "–": "-"})


def _table(rows: str) -> dict[str, str]:
    return {word: row.split()[0] for row in rows.strip().splitlines() for word in row.split()}


_SHORT = _table(_ROAD_WORDS) | _table(_OTHER_WORDS)
_ROAD_KINDS = frozenset(_table(_ROAD_WORDS).values())


def fold(text: str) -> str:
    """In lower case and without accents."""
    parts = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return "".join(letter for letter in parts if not unicodedata.combining(letter))


def words_of(text: str) -> list[str]:
    """The folded words and numbers. `4000-123`, `12/1` and `12a` are one each."""
    return _TOKEN.findall(fold(re.sub(r"\.(?=[ºª])", "", text)))


def key_of(words: Iterable[str]) -> str:
    """The same for `R. de S. João` and `Rua São Joao`, or for `Mühl-Str.` and `Muehlstraße`."""
    short = (_SHORT.get(word) or _ENDINGS.sub(_short_ending, word) for word in words if word not in _JOINING)
    return re.sub(r"(?<=[aou])e", "", "".join(short))


def spelling_of(words: Iterable[str]) -> list[str]:
    """Finer than the key: it tells `Rua de Faro` from `Rua do Faro`, and `Travessa` still equals `Tv`."""
    return [_SHORT.get(word, word) for word in words]


def bare_key_of(words: list[str]) -> str:
    """The key without the word for the kind of road, such as a leading `Rua` or a closing `Road`."""
    first = int(len(words) > 1 and _SHORT.get(words[0]) in _ROAD_KINDS)
    closes = len(words) > 1 and not first and _SHORT.get(words[-1]) in {*_ROAD_KINDS, "st", "dr"}
    return key_of(words[first : len(words) - closes])


def _short_ending(found: re.Match[str]) -> str:
    return "st" if found[1] else "pl"

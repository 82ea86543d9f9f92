"""From a file to its text: compression, byte-order marks, UTF-16 and legacy code pages."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import zlib
from itertools import islice
from pathlib import Path

from schemas.errors import InputError
from schemas.tables.options import DETECT, ReadOptions

log = logging.getLogger(__name__)

MAX_FILE_BYTES = 2 * 2**30
# Real data packs to a twentieth at best, and to a byte or more for each value.
_FREE_BYTES, _BYTES_PER_BYTE = 32 * 2**20, 100
_FREE_VALUES, _VALUES_PER_BYTE = 2_000_000, 4
_VALUE_MARKS = b"\n\r,;\t|<[{"

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_COMMON_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "gbk", "cp949")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")
# Other code pages, read as Western, give runs of accents, or symbols and rare letters within a word.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7f\xa0]{4}|[À-ÿ]{3}\b(?<!éée)|[A-Za-zÀ-ÿ][‚ƒ„†‡ˆ‰‹˜›¡-©«¬¯±³µ¶¸¹¼-¿Ÿ][A-Za-zÀ-ÿ]|[£¥¯‚ƒ†‡ˆ‰][a-zà-ÿ]{2}"
    r"|[a-z][ŠŒŽŸÀ-ÖØ-Þ]|[a-z][”…•™][a-z]|[a-z][‚ƒ„†‡ˆ‰¹]|[ŒŠŽžŸ‚ƒ†‡ˆ‰‹˜]{2}|\ufffd"
)


def suffix(path: Path) -> str:
    """The extension in lower case, looking through compression: `.csv` for `A.CSV.gz`."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, decompressed. Raises InputError beyond `limit` bytes."""
    with path.open("rb") as file:
        return decompress(_read_at_most(file, str(path), limit), str(path), limit)


class Unpacking:
    """Counts what compressed data unpacks to, so that a small file cannot fill the memory."""

    def __init__(self, name: str, packed_bytes: int, free_values: int = _FREE_VALUES) -> None:
        self._name = name
        self._max_bytes = max(_FREE_BYTES, _BYTES_PER_BYTE * packed_bytes)
        self.max_values = max(free_values, _VALUES_PER_BYTE * packed_bytes)
        self._bytes = self._values = 0

    def count(self, chunk: bytes) -> None:
        """Raises InputError once there is more than a file of this size holds."""
        self._bytes += len(chunk)
        self._values += len(chunk) - len(chunk.translate(None, _VALUE_MARKS))
        if self._bytes > self._max_bytes or self._values > self.max_values:
            raise InputError(
                f"{self._name}: it unpacks to more than the limit for a compressed file of its size, "
                f"{self._max_bytes:,} bytes or {self.max_values:,} rows and values"
            )


def decompress(data: bytes, name: str, limit: int = MAX_FILE_BYTES) -> bytes:
    """Unpack gzip, bzip2 or xz, known by their first bytes; other data comes back as it is."""
    packed, unpacking = io.BytesIO(data), Unpacking(name, len(data))
    try:
        if data.startswith(b"\x1f\x8b"):
            return _read_at_most(gzip.GzipFile(fileobj=packed), name, limit, unpacking)
        if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
            return _read_at_most(bz2.BZ2File(packed), name, limit, unpacking)
        if data.startswith(b"\xfd7zXZ"):
            return _read_at_most(lzma.LZMAFile(packed), name, limit, unpacking)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name}: the compressed data is damaged or cut short ({error})") from None
    return data


def _read_at_most(
    file: io.BufferedIOBase, name: str, limit: int, unpacking: Unpacking | None = None
) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(2**20):
        content.write(chunk)
        if content.tell() > limit:
            raise InputError(f"{name}: it is larger than the limit of {limit} bytes")
        if unpacking:
            unpacking.count(chunk)
    return content.getvalue()


def read_text(path: Path, options: ReadOptions = DETECT) -> str:
    """The text of any file, with `\\n` line ends."""
    return decode(read_bytes(path), str(path), options.encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, UTF-16 or Western text."""
    encoding = next((known for mark, known in _MARKS if data.startswith(mark)), encoding) or _wide(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        place = f"{name}, line {len(data[: error.start + 1].splitlines())}"
        if encoding:
            raise InputError(f"{place}: the text is not valid {encoding}") from None
        text = _decode_legacy(data, place, error.start)
    except (LookupError, ValueError):
        raise InputError(f"{name}: {encoding!r} is not a known encoding; try utf-8 or cp1252") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{name}: it is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte of each ASCII character."""
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0) * 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0) * 4:
        return "utf-16-be"
    return None


def _decode_legacy(data: bytes, place: str, offset: int) -> str:
    """No file marks its code page. Western text is taken as such, with a warning; any other is refused."""
    text = data.decode("cp1252", "replace")
    if "\0" in text:
        return text
    foreign = re.findall(r"[^\0-\x7f]", data.decode("utf-8", "replace"))
    if foreign.count("\ufffd") <= len(foreign) / 2:
        raise InputError(f"{place}: UTF-8 text is mixed with another encoding; save the file as UTF-8")
    word = next(found[0] for found in _FOREIGN_WORD.finditer(data, max(offset - 20, 0)))
    if not _NOT_WESTERN.search(text):
        reading = word.decode("cp1252")
        log.warning(
            "%s: not UTF-8, so read as cp1252 (%r); if that is wrong, pass --encoding", place, reading
        )
        return text
    raise InputError(
        f"{place}: the text is not UTF-8. Save it as UTF-8, or name its --encoding{_hint(data, word)}"
    )


def _hint(data: bytes, word: bytes) -> str:
    """The word in the likely code pages. On a few words a detector is too often wrong to be obeyed."""
    from charset_normalizer import from_bytes

    detected = from_bytes(b" ".join(found[0] for found in islice(_FOREIGN_WORD.finditer(data), 1_000)))
    readings: dict[str, str] = {}
    for code_page in (*(match.encoding for match in islice(detected, 1)), *_COMMON_CODE_PAGES):
        if not code_page.startswith("utf") and (reading := word.decode(code_page, "replace")).isalpha():
            readings.setdefault(reading, f"{code_page} gives {reading!r}")
    return f" ({', '.join(readings.values())})" if readings else ", such as cp1250"

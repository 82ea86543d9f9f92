"""XML from outside: no entities, limits on nesting and bulk, and names without their namespaces."""

import re
from sys import intern
from xml.etree.ElementTree import Element, ParseError, fromstring

from schemas.errors import InputError
from schemas.feeds.parsed import check_density
from schemas.limits import MAX_NESTING
from schemas.tables.text import decode

_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]+)")


def parse_xml(content: bytes, name: str, encoding: str | None = None) -> Element:
    declared = _DECLARED.match(content)
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    check_density(content, name, b"<=")
    text = decode(content, name, encoding).lstrip()
    if "<!ENTITY" in text or "<!ATTLIST" in text:  # either can multiply a small document
        raise InputError(f"{name}: XML entities are not allowed")
    try:
        root = fromstring(text)
    except ParseError as error:
        raise InputError(f"{name}: not valid XML: {error}") from None
    level = [root]
    for _ in range(MAX_NESTING):
        for element in level:
            if "}" in element.tag:
                element.tag = intern(element.tag.rpartition("}")[2])
            if element.keys():
                element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{name}: the XML is nested more than {MAX_NESTING} levels deep")
    return root


def text_at(element: Element, *paths: str) -> str:
    """The trimmed text at the first of the paths that has any."""
    return next((text for path in paths for text in texts_at(element, path)), "")


def texts_at(element: Element, path: str) -> list[str]:
    return [text for found in element.iterfind(path) if (text := (found.text or "").strip())]

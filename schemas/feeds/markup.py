"""XML from outside: no entities, a limit on nesting, and names without their namespaces."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from schemas.errors import InputError
from schemas.limits import MAX_NESTING
from schemas.tables.text import decode

_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]+)")


def parse_xml(content: bytes, name: str, encoding: str | None = None) -> Element:
    declared = _DECLARED.match(content)
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    try:
        root = fromstring(decode(content, name, encoding).lstrip())
    except DefusedXmlException:
        raise InputError(f"{name}: XML entities are not allowed") from None
    except ParseError as error:
        raise InputError(f"{name}: not valid XML: {error}") from None
    level = [root]
    for _ in range(MAX_NESTING):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
            if element.attrib:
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

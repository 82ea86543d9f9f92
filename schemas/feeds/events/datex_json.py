"""DATEX II in the shape of its JSON mapping, which England's National Highways serves as XML too.

There an attribute is a child, a subtype is a wrapper such as `sitAccident`, and an enumeration has a `value`.
"""

import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement

_SUBTYPE = re.compile(r"(?:sit|loc|com)([A-Z]\w+)")
_ATTRIBUTES = {"idG": "id", "feedType": "type", "srsName": "srsName", "srsDimension": "srsDimension"}


def to_element(value: Any, element: Element | None = None) -> Element:
    """JSON as XML: a list's items are elements of the list's name."""
    element = Element("D2Payload") if element is None else element
    if isinstance(value, dict):
        for name, child in value.items():
            for item in child if isinstance(child, list) else [child]:
                if item is not None:
                    to_element(item, SubElement(element, name))
    elif not isinstance(value, list):
        element.text = str(value).lower() if isinstance(value, bool) else str(value)
    return element


def to_standard(root: Element) -> Element:
    """Rewrite the tree in place as the XML schema has it."""
    _rewrite(root)
    for status in root.iter("validityStatus"):
        if (status.text or "").strip() == "active":  # this publisher's stay `active` for days after their end
            status.text = "definedByValidityTimeSpec"
    return root


def _rewrite(element: Element) -> None:
    children: list[Element] = []
    for child in element:
        _rewrite(child)
        if subtype := _SUBTYPE.fullmatch(child.tag):
            element.attrib = child.attrib | element.attrib | {"type": subtype[1]}
            children += child
        elif child.tag in _ATTRIBUTES:
            element.set(_ATTRIBUTES[child.tag], (child.text or "").strip())
        else:
            children.append(child)
    element[:] = children
    if "idG" in element.attrib:
        element.set("id", element.attrib["idG"])
    if not (element.text or "").strip():
        element.text = element.findtext("extendedValueG") or element.findtext("value")

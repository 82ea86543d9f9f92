"""The routes under /v1 and /ingest."""

from starlette.convertors import PathConvertor, register_url_convertor


class _AnyText(PathConvertor):
    """An id in a path may hold any character. Starlette's own stops at a newline."""

    regex = "(?s:.*)"


register_url_convertor("path", _AnyText())

"""Serves the three pages and their files. None needs a token: a page gets its data with one."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles

STATIC = Path(__file__).with_name("static")

_CHECK_FIRST = {"Cache-Control": "no-cache"}  # or a browser would mix the modules of two releases

router = APIRouter(include_in_schema=False)


class Files(StaticFiles):
    """The pages' modules and style sheets."""

    def __init__(self) -> None:
        super().__init__(directory=STATIC, html=True)

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(_CHECK_FIRST)
        return response


@router.get("/")
async def home() -> RedirectResponse:
    return RedirectResponse("console/")


@router.get("/drive")
@router.get("/track")
async def page(request: Request) -> FileResponse:
    name = request.url.path.rpartition("/")[2]
    return FileResponse(STATIC / name / "page.html", headers=_CHECK_FIRST)


@router.get("/drive-worker.js")
async def offline_worker() -> FileResponse:
    """A service worker may serve only the pages beside and beneath its own address."""
    return FileResponse(STATIC / "drive" / "worker.js", headers=_CHECK_FIRST)


@router.get("/console/lib/maplibre-gl.{suffix}")
async def map_library(suffix: Literal["js", "css"]) -> FileResponse:
    """From the pip package, which is found but not imported: importing it reconfigures logging."""
    package = find_spec("maplibre")
    assert package and package.origin
    return FileResponse(Path(package.origin).with_name("srcjs") / f"maplibre-gl.{suffix}")

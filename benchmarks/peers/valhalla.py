"""Valhalla with its stock `auto` costing, from the `pyvalhalla` wheel."""

import importlib
import importlib.util
import json
import subprocess
from pathlib import Path
from typing import Any

MISSING = "Valhalla is not installed; its wheels need Python 3.12"


def installed() -> bool:
    return importlib.util.find_spec("valhalla") is not None


def load(source: Path, folder: Path) -> Any:
    """Build the tiles of a map, and return an actor on them."""
    valhalla = importlib.import_module("valhalla")
    folder.mkdir(parents=True, exist_ok=True)
    config = folder / "valhalla.json"
    config.write_text(json.dumps(valhalla.get_config(tile_extract="", tile_dir=folder)))
    build = Path(valhalla.__file__).parent / "bin" / "valhalla_build_tiles"
    subprocess.run([build, "-c", config, source], check=True, capture_output=True)
    return valhalla.Actor(config)

"""OSRM with its stock car profile, from the `osrm-bindings` wheel."""

import importlib
import importlib.util
import shutil
import subprocess
from pathlib import Path
from typing import Any

MISSING = "OSRM is not installed; its wheels need Python 3.12"


def installed() -> bool:
    return importlib.util.find_spec("osrm") is not None


class Osrm:
    """A copy of one map in a folder of its own. `stages` are the commands that prepare it, in order."""

    def __init__(self, source: Path, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        home = Path(importlib.util.find_spec("osrm").origin).parent
        self.base = folder / source.name.replace(".osm.pbf", ".osrm")
        self.customize = [home / "bin" / "osrm-customize", self.base]
        profile = home / "share" / "profiles" / "car.lua"
        self.stages = [
            [home / "bin" / "osrm-extract", "-p", profile, shutil.copy(source, folder)],
            [home / "bin" / "osrm-partition", self.base],
            self.customize,
        ]

    def prepare(self) -> "Osrm":
        for stage in self.stages:
            subprocess.run(stage, check=True, capture_output=True)
        return self

    def contract(self) -> "Osrm":
        """After `prepare`, also build the contraction hierarchy: its fastest mode, which takes no traffic."""
        subprocess.run(
            [self.customize[0].with_name("osrm-contract"), self.base], check=True, capture_output=True
        )
        return self

    def load(self, algorithm: str = "MLD") -> Any:
        engine = importlib.import_module("osrm").OSRM
        return engine(storage_config=str(self.base), algorithm=algorithm, use_shared_memory=False)

    def close_road(self, from_node: int, to_node: int) -> Any:
        """What OSRM must do before it can answer with a closure in place."""
        speeds = self.base.with_name("speeds.csv")
        speeds.write_text(f"{from_node},{to_node},0\n")
        subprocess.run([*self.customize, "--segment-speed-file", speeds], check=True, capture_output=True)
        return self.load()

"""Porto as a user has it after `network learn` on the public taxi drives."""

import subprocess
import sys
from pathlib import Path

from graphstore.network.folder import load_network
from graphstore.network.model import Network


def learned_porto(data: Path, scratch: Path) -> Network:
    folder, command = scratch / "learned", [sys.executable, "-m", "fleetwire", "network"]
    build = ["build", data / "osm" / "porto.osm.pbf", "--out", folder]
    for arguments in (build, ["learn", folder, data / "gps" / "porto-taxi" / "fixes.csv.gz"]):
        subprocess.run([*command, *arguments], check=True, capture_output=True)
    return load_network(folder)

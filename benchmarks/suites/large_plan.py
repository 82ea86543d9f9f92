"""5,000 orders with two-hour windows on Porto in the built-in rush hour, with a limit of 60 s on one core.

It runs `fleetwire plan vrp` as a user would, after a small run that compiles. The time is the job's own, from
the parsed problem to the checked plan with geometry, matrices included; the whole command's is given too.
Memory is the command's peak resident size.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from benchmarks.report import Row
from fleetwire.reproduce.urban_vrp import delivery_day
from graphstore.network.folder import load_network


def run(data: Path, quick: bool) -> Iterable[Row]:
    orders, limit_s, city = (300, 3.0, "monaco") if quick else (5_000, 60.0, "porto")
    with tempfile.TemporaryDirectory() as scratch:
        folder, file = Path(scratch) / "network", Path(scratch) / "orders.json"
        _fleetwire("network", "build", data / "osm" / f"{city}.osm.pbf", "--out", folder)
        _fleetwire("network", "profile", folder, "--rush-hour")
        for count, seconds in ((10, 0.2), (orders, limit_s)):
            file.write_text(
                delivery_day(load_network(folder), count, 0, 2).model_dump_json(exclude_defaults=True)
            )
            began = time.monotonic()
            output, peak_bytes = _fleetwire(
                "plan", "vrp", file, "--network", folder, "--time-limit", seconds, "--json"
            )
            whole_s = time.monotonic() - began
    plan = json.loads(output)
    note = f"{len(plan['routes'])} routes, {plan['duration_s'] / 3600:,.0f} h on duty"
    yield Row(f"{orders:,} orders: the job", plan["elapsed_s"], "s", at_most=limit_s, note=note)
    yield Row(f"{orders:,} orders: the whole command", whole_s, "s")
    yield Row(f"{orders:,} orders: peak memory", peak_bytes / 1e9, "GB", at_most=2)
    yield Row(
        f"{orders:,} orders: unassigned or late", len(plan["unassigned"]) + plan["late_stops"], "", at_most=0
    )


def _fleetwire(*arguments: object) -> tuple[bytes, int]:
    """Its output and its peak memory in bytes."""
    command = [sys.executable, "-m", "fleetwire", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return output, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)

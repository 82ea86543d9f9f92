"""Run benchmarks, print their rows, and record them with the machine and the versions."""

import argparse
import importlib
import json
import os
import pkgutil
import platform
import subprocess
import sys
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import distributions
from pathlib import Path

import psutil

from benchmarks import suites
from benchmarks.report import Row

HERE = Path(__file__).parent
# The rest are as in constraints.txt.
_SHOWN = {
    "fleetwire",
    "numba",
    "numpy",
    "osrm-bindings",
    "pyvalhalla",
    "pyvrp",
    "pyvroom",
    "hygese",
    "routingkit-cch",
}
NAMES = [module.name for module in pkgutil.iter_modules(suites.__path__)]


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    memory = psutil.virtual_memory().total / 2**30
    return f"{cpu}, {os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}"


def line(row: Row) -> str:
    text = f"{row.work}: {row.value:,.6g} {row.unit}"
    if row.peer_value is not None:
        text += f" | {row.peer} {row.peer_value:,.6g}"
    if row.ratio is not None:
        text += f" | ratio {row.ratio:.3g}"
    if row.met is not None:
        target = f"≤ {row.at_most:g}" if row.at_most is not None else f"≥ {row.at_least:g}"
        text += f" | target {target}: {'met' if row.met else 'MISSED'}"
    return f"{text} | {row.note}" if row.note else text


def run_suite(name: str, data: Path, quick: bool) -> None:
    load = os.getloadavg()[0]
    print(f"\n{name} ({machine()}, load {load:.1f})", flush=True)
    rows = []
    for row in importlib.import_module(f"{suites.__name__}.{name}").run(data, quick):
        print(f"  {line(row)}", flush=True)
        rows.append(asdict(row) | {"ratio": row.ratio, "met": row.met})
    record = {
        "time": datetime.now(UTC).isoformat(),
        "machine": machine(),
        "load": load,
        "quick": quick,
        "versions": {package.name: package.version for package in distributions() if package.name in _SHOWN},
        "rows": rows,
    }
    (HERE / "results").mkdir(exist_ok=True)
    (HERE / "results" / f"{name}{'.quick' * quick}.json").write_text(
        json.dumps(record, indent=1, ensure_ascii=False, default=lambda x: x.item()) + "\n"
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"all by default: {', '.join(NAMES)}")
    parser.add_argument("--data", type=Path, default=HERE.parent.parent / "shared" / "data")
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that they run")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(NAMES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    if not args.data.is_dir():
        parser.error(f"{args.data} is missing; name the folder of public data sets with --data")
    if len(args.suites) == 1:
        run_suite(args.suites[0], args.data.resolve(), args.quick)
        return 0
    # A process each, so that one suite's memory and threads do not touch the next.
    command = [sys.executable, "-m", "benchmarks", "--data", str(args.data), *["--quick"] * args.quick]
    failed = [name for name in args.suites or NAMES if subprocess.run([*command, name]).returncode]
    if failed:
        print(f"\nfailed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

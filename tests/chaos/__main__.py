"""Run seeded faults against a stack under load, and check the guarantees. Exits with 1 if one is broken."""

import argparse
import shutil
import signal
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from streams.bus.monitoring.logs import start_logging
from tests.chaos.faults import FAULTS
from tests.chaos.run import SESSION_TIMEOUT_S, faults_for, run_seed


def seed_range(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def report(seed, faults, verdict, seconds):
    sent = sum(map(len, verdict.history.sent.values()))
    routes, results = (len(verdict.history.topics[topic]) for topic in ("reroutes", "results"))
    print(
        f"seed {seed}: {'BROKEN' if verdict.violations else 'ok'} in {seconds:.0f} s; {', '.join(faults)}; "
        f"{sent:,} records sent, {routes:,} routes, {results:,} outcomes",
        flush=True,
    )
    for violation in verdict.violations[:10]:
        print(f"  {violation[:300]}", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default="1-20", help="such as 7 or 1-20")
    parser.add_argument(
        "--faults",
        nargs="+",
        choices=[*FAULTS, "skip_input"],
        metavar="FAULT",
        help=f"in place of each seed's three: {', '.join(FAULTS)}; or skip_input, which must be caught",
    )
    parser.add_argument("--vehicles", type=int, default=200)
    args = parser.parse_args()
    start_logging("chaos")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    recoveries, broken = defaultdict(list), 0
    for seed in args.seeds:
        folder, began = Path(tempfile.mkdtemp(prefix=f"fleetwire-chaos-{seed}-")), time.monotonic()
        faults = args.faults or faults_for(seed)
        verdict = run_seed(seed, faults, folder, args.vehicles)
        report(seed, faults, verdict, time.monotonic() - began)
        for name, *seconds in verdict.recoveries:
            recoveries[name].append(seconds)
        if verdict.violations:
            broken += 1
            print(f"  {len(verdict.violations)} violations; the data and logs are in {folder}")
        else:
            shutil.rmtree(folder)
    print(f"\nSeconds to recover, median (worst), with a session timeout of {SESSION_TIMEOUT_S:g} s")
    print(f"{'fault':<24}{'runs':>5}{'routes':>15}{'jobs':>15}")
    for name, runs in sorted(recoveries.items()):
        cells = (f"{statistics.median(times):.1f} ({max(times):.1f})" for times in zip(*runs, strict=True))
        print(f"{name:<24}{len(runs):>5}" + "".join(f"{cell:>15}" for cell in cells))
    print(f"\n{len(args.seeds) - broken} passed, {broken} failed")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())

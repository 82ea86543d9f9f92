import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# Set before numba is imported. Child processes inherit it, so they share one set of compiled kernels.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

TESTS = Path(__file__).parent
pytest_plugins = [f"tests.fixtures.{module.name}" for module in pkgutil.iter_modules([TESTS / "fixtures"])]

# The tests of each share a running system, or kernels that are slow to compile.
TOGETHER = [TESTS / "fleetwire" / "gateway", TESTS / "workers" / "vrp"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep each module, and each of those folders, in one of the parallel processes."""
    for item in items:
        group = next((folder for folder in TOGETHER if item.path.is_relative_to(folder)), item.path)
        item.add_marker(pytest.mark.xdist_group(os.path.relpath(group, TESTS)))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public maps and benchmarks beside the checkout. CI must have it."""
    folder = TESTS.parent.parent / "shared" / "data"
    if not folder.is_dir():
        if os.environ.get("FLEETWIRE_TEST_REQUIRE_DATA"):
            pytest.fail(f"{folder} is missing")
        pytest.skip("needs the public data sets in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Run `fleetwire ARGS...` as a user would, and check its exit status."""

    def run(*args, status=0, env=None, **options):
        done = subprocess.run(
            [sys.executable, "-P", "-m", "fleetwire", *map(str, args)],
            capture_output=True,
            text=True,
            env=os.environ | (env or {}),
            **options,
        )
        assert done.returncode == status, done.stderr
        return done

    return run

"""Where Fleetwire keeps what it can make again."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """Compiled kernels and downloads: FLEETWIRE_CACHE_DIR, or the user's cache folder."""
    return Path(os.environ.get("FLEETWIRE_CACHE_DIR") or user_cache_path("fleetwire"))

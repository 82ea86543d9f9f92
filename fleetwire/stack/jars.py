"""Apache Kafka's jars, fetched once from Maven Central by jgo."""

import fcntl
import hashlib
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from fleetwire.stack.programs import NEEDS_LOCAL
from schemas.errors import FleetwireError
from schemas.settings.folders import cache_folder

PINS = Path(__file__).with_name("kafka-jars.txt")


class KafkaUnavailable(FleetwireError):
    """Apache Kafka cannot run here. The lite broker may."""


def kafka_jars(notify: Callable[[str], None]) -> list[Path]:
    """Every jar is checked against its pinned hash at every start, and fetched again if it differs."""
    pins = dict(line.split() for line in PINS.read_text().splitlines() if not line.startswith("#"))
    folder = cache_folder() / "kafka"
    folder.mkdir(parents=True, exist_ok=True)
    jars = {name: folder / "{1}-{2}.jar".format(*name.split(":")) for name in pins}
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if missing := [name for name, jar in jars.items() if _sha256(jar) != pins[name]]:
            notify(f"downloading Apache Kafka ({len(missing)} files, first run only)")
            with tempfile.TemporaryDirectory(dir=folder) as scratch, ThreadPoolExecutor(8) as threads:
                fetched = threads.map(partial(_download, Path(scratch)), missing)
                for name, file in zip(missing, fetched, strict=True):
                    if _sha256(file) != pins[name]:
                        raise KafkaUnavailable(f"the download of {name} does not have the pinned checksum")
                    shutil.copyfile(file, jars[name])
    return list(jars.values())


def _sha256(file: Path) -> str | None:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.exists() else None


def _download(scratch: Path, coordinates: str) -> Path:
    try:
        from jgo.config import GlobalSettings
        from jgo.constants import MAVEN_CENTRAL_URL
        from jgo.maven import MavenContext
    except ImportError:
        raise KafkaUnavailable(f"fetching Apache Kafka needs jgo: {NEEDS_LOCAL}") from None
    group, artifact, version = coordinates.split(":")
    try:
        mirrors = GlobalSettings.load().repositories
        maven = MavenContext(
            repo_cache=scratch, remote_repos={"central": MAVEN_CENTRAL_URL} | mirrors, timeout=60
        )
        return Path(maven.project(group, artifact).at_version(version).artifact().resolve())
    except (OSError, RuntimeError) as error:
        raise KafkaUnavailable(f"cannot download {coordinates}: {error}") from None

"""A network on disk: `network.json`, `texts.json`, and one `.npy` file an array, which readers memory-map."""

import hashlib
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import orjson
from numpy.typing import NDArray

from graphstore.network.model import Edges, Grid, Network, Points, SearchGraph, Shapes, TimeTables
from graphstore.network.rules import Ban, Rule, over
from schemas.errors import InputError

FORMAT = "fleetwire-network"
VERSION = 2

_MANIFEST = "network.json"
_TEXTS = "texts.json"
_GROUPS: dict[str, Any] = {
    "points": Points,
    "edges": Edges,
    "shapes": Shapes,
    "time_tables": TimeTables,
    "search": SearchGraph,
    "grid": Grid,
}
_TEXT_FIELDS = ("names", "node_labels", "way_labels", "lacks")
_SETTINGS = ("time_zone", "has_coordinates", "has_turns", "u_turn_s", "integer_weights")
_VERSION_1_LACKS = ("bike", "tolls", "low_emission_zones")

_ORIGINS: WeakKeyDictionary[Network, tuple[Path, tuple[int, int] | None]] = WeakKeyDictionary()


def seal(network: Network) -> Network:
    """Make the arrays read-only, as mapped ones are, and set the fingerprint."""
    digest = hashlib.sha256(orjson.dumps([_settings(network), _texts(network)]))
    for name, array in _arrays(network).items():
        array.setflags(write=False)
        digest.update(f"{name} {array.dtype.str} {len(array)}".encode())
        digest.update(array.data)
    return replace(network, fingerprint=digest.hexdigest()[:16])


def save_network(network: Network, folder: Path, extras: Mapping[str, NDArray[Any]] | None = None) -> None:
    """Write the whole folder or nothing. `extras` come back as `Network.extras`.

    An earlier network there is replaced, and processes that have it open keep reading it.
    """
    folder = folder.resolve()
    check_replaceable(folder)
    extras = {**network.extras, **(extras or {})}
    arrays = _arrays(network) | {f"extras.{name}": array for name, array in extras.items()}
    manifest = {"format": FORMAT, "version": VERSION, "fingerprint": network.fingerprint}
    contents = {"about": dict(network.about), "arrays": {name: array.size for name, array in arrays.items()}}
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=f".{folder.name}.") as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        for name, array in arrays.items():
            np.save(new / f"{name}.npy", array, allow_pickle=False)
        (new / _TEXTS).write_bytes(orjson.dumps(_texts(network)))
        (new / _MANIFEST).write_bytes(
            orjson.dumps(manifest | _settings(network) | contents, option=orjson.OPT_INDENT_2)
        )
        try:
            if folder.exists():
                shutil.copymode(folder, new)
                folder.rename(old)
            new.rename(folder)
        finally:
            if old.exists() and not folder.exists():
                old.rename(folder)


def check_replaceable(folder: Path) -> None:
    """Raise InputError unless `folder` is missing, empty, or holds a network and nothing else."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file; a network needs a folder")
    if folder.is_mount():
        raise InputError(f"{folder} is a mount point, which cannot be replaced; name a folder inside it")
    found = {path.name for path in folder.iterdir()}
    if found:
        try:
            found -= {_MANIFEST, _TEXTS, *(f"{name}.npy" for name in _read_manifest(folder)["arrays"])}
        except (InputError, KeyError, TypeError):
            raise InputError(f"{folder} is not empty and holds no network; choose another folder") from None
    if found:
        raise InputError(f"{folder} holds {min(found)}, which is no part of a network; move it first")


def load_network(folder: Path | str) -> Network:
    """Map a folder. Raises InputError if it is missing, damaged, or from a newer Fleetwire."""
    folder = Path(folder)
    written, manifest = _written(folder), _read_manifest(folder)
    try:
        if manifest["version"] > VERSION:
            raise InputError(
                f"{folder} has network format {manifest['version']}, newer than this Fleetwire reads "
                f"({VERSION}); upgrade, or build the network again"
            )
        network = _map_network(folder, manifest)
        _ORIGINS[network] = folder.absolute(), written
        return network if _written(folder) == written else load_network(folder)  # replaced meanwhile
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"the network in {folder} is damaged ({error}); build it again") from None


def successor(network: Network) -> Network | None:
    """What a mapped network's folder holds, if it has been written since. Raises InputError."""
    folder, written = _ORIGINS.get(network, (None, None))
    if folder is None or (now := _written(folder)) in (written, None):
        return None
    _ORIGINS[network] = folder, now  # a damaged one is reported once
    return load_network(folder)


def _written(folder: Path) -> tuple[int, int] | None:
    try:
        status = (folder / _MANIFEST).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _map_network(folder: Path, manifest: dict[str, Any]) -> Network:
    arrays = {}
    for name, size in manifest["arrays"].items():
        arrays[name] = np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r", allow_pickle=False))
        if arrays[name].size != size:
            raise ValueError(f"{name}.npy has {arrays[name].size} entries instead of {size}")
    texts = orjson.loads((folder / _TEXTS).read_bytes())
    if manifest["version"] == 1:
        rules = [list(map(_from_version_1, bans)) for bans in texts["rules"]]
        texts |= {"rules": rules, "lacks": _VERSION_1_LACKS}
    fields: dict[str, Any] = {name: manifest[name] for name in (*_SETTINGS, "fingerprint", "about")}
    fields |= {name: tuple(texts[name]) for name in _TEXT_FIELDS}
    for group, shape in _GROUPS.items():
        fields[group] = shape(*(arrays.pop(f"{group}.{name}") for name in shape._fields))
    extras = {name.removeprefix("extras."): array for name, array in arrays.items()}
    return Network(**fields, rules=tuple(map(_decode_rule, texts["rules"])), extras=extras)


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = orjson.loads((folder / _MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        manifest = None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{folder} is not a network folder; make one with `fleetwire network build`")
    return manifest


def _decode_rule(bans: list[dict[str, Any]]) -> Rule:
    return tuple(Ban(**{name: _frozen(value) for name, value in ban.items()}) for ban in bans)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _from_version_1(ban: dict[str, Any]) -> dict[str, Any]:
    """It had a field for each size, and one for hazardous loads."""
    traits = [over(name[5:], limit).traits[0] for name, limit in ban.items() if name[:5] == "over_" and limit]
    traits += ["hazmat"] * ban["hazardous_only"]
    return {name: ban[name] for name in ("kinds", "periods", "through_only")} | {"traits": traits}


def _arrays(network: Network) -> dict[str, NDArray[Any]]:
    return {
        f"{group}.{name}": array
        for group in _GROUPS
        for name, array in getattr(network, group)._asdict().items()
    }


def _settings(network: Network) -> dict[str, Any]:
    return {name: getattr(network, name) for name in _SETTINGS}


def _texts(network: Network) -> dict[str, Any]:
    rules = [[ban._asdict() for ban in rule] for rule in network.rules]
    return {name: getattr(network, name) for name in _TEXT_FIELDS} | {"rules": rules}

import json

import numpy as np
import pytest

from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.network.folder import load_network, save_network, seal
from graphstore.network.rules import Ban
from schemas.errors import InputError


def small(seconds=5):
    return network_from_edges([Road("a", "b", seconds, name="Rua", rule=(Ban(("van",), ((0, 60),), 2.5),))])


def test_a_folder_gives_back_the_same_network(tmp_path):
    save_network(small(), tmp_path / "net", {"order": np.arange(3)})
    loaded = load_network(tmp_path / "net")
    assert loaded.fingerprint == seal(loaded).fingerprint == small().fingerprint != small(6).fingerprint
    assert (loaded.rules, loaded.extras["order"].tolist()) == (small().rules, [0, 1, 2])
    assert not loaded.edges.tail.flags.writeable


def test_an_open_network_survives_its_replacement(tmp_path):
    save_network(small(), tmp_path / "net")
    old = load_network(tmp_path / "net")
    save_network(small(6), tmp_path / "net")
    assert (old.edges.duration_s[0], load_network(tmp_path / "net").edges.duration_s[0]) == (5, 6)
    assert [path.name for path in tmp_path.iterdir()] == ["net"]


def test_a_failed_write_leaves_the_old_network(tmp_path):
    save_network(small(), tmp_path / "net")
    with pytest.raises(ValueError, match="pickle"):
        save_network(small(6), tmp_path / "net", {"bad": np.array([object()])})
    assert load_network(tmp_path / "net").fingerprint == small().fingerprint
    assert [path.name for path in tmp_path.iterdir()] == ["net"]


@pytest.mark.parametrize("is_network", [False, True])
def test_other_peoples_files_are_never_replaced(tmp_path, is_network):
    if is_network:
        save_network(small(), tmp_path / "net")
    (tmp_path / "net").mkdir(exist_ok=True)
    (tmp_path / "net" / "notes.txt").write_text("mine")
    for target in (tmp_path / "net", tmp_path / "net" / "notes.txt"):
        with pytest.raises(InputError):
            save_network(small(), target)
    assert (tmp_path / "net" / "notes.txt").read_text() == "mine"


def test_a_newer_damaged_or_missing_folder_is_refused(tmp_path):
    folder = tmp_path / "net"
    with pytest.raises(InputError, match="not a network folder"):
        load_network(folder)
    save_network(small(), folder)
    (folder / "edges.tail.npy").write_bytes((folder / "edges.tail.npy").read_bytes()[:-2])
    with pytest.raises(InputError, match="damaged"):
        load_network(folder)
    manifest = json.loads((folder / "network.json").read_text())
    (folder / "network.json").write_text(json.dumps(manifest | {"version": 3}))
    with pytest.raises(InputError, match="format 3, newer"):
        load_network(folder)

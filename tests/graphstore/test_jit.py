import subprocess
import sys

from graphstore import jit


def hash_with(root, callee, monkeypatch):
    (root / "graphstore").mkdir(parents=True)
    (root / "graphstore/callee.py").write_text(callee)
    (root / "graphstore/middle.py").write_text("from graphstore import callee\n")
    (root / "graphstore/caller.py").write_text("from graphstore.middle import (\n    x,\n)\n")
    monkeypatch.setattr(jit, "_ROOT", root)
    return jit.source_hash(root / "graphstore/caller.py")


def test_the_cache_key_follows_files_imported_indirectly(tmp_path, monkeypatch):
    first = hash_with(tmp_path / "a", "x = 1", monkeypatch)
    assert hash_with(tmp_path / "b", "x = 1", monkeypatch) == first
    assert hash_with(tmp_path / "c", "x = 2", monkeypatch) != first


def test_the_cache_key_changes_when_a_file_moves(tmp_path, monkeypatch):
    before = hash_with(tmp_path, "x = 1", monkeypatch)
    moved = (tmp_path / "graphstore/caller.py").rename(tmp_path / "caller.py")
    assert jit.source_hash(moved) != before


def test_a_kernel_is_cached_in_the_folder_of_its_hash():
    @jit.kernel
    def double(x):
        return 2 * x

    assert double(2) == 4
    assert list((jit.cache_folder() / "kernels").glob("test_jit-*/*double*.nbi"))


def test_a_cached_kernel_runs_without_the_compiler_and_others_still_compile():
    script = """
import sys
import numba, numpy as np
from graphstore.network.geometry import encode_polyline
print(encode_polyline([38.5], [-120.2], 5), "numba.np.linalg" in sys.modules)
print(numba.njit(lambda count: np.arange(count).sum())(4))
"""
    runs = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2)]
    assert runs[1].split() == ["_p~iF~ps|U", "False", "6"]

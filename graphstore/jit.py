"""How kernels are compiled and called. `@kernel` is numba's `njit` with a cache that cannot go stale.

Numba keys its cache on a function's own file, so an edited callee or NamedTuple in another file leaves old
machine code in use. Here the key is a hash of that file, of every Fleetwire module that it imports (directly
or not, by absolute import), and of the bounds-check flag.
"""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import config
from numba.core.caching import FunctionCache, UserProvidedCacheLocator
from numba.core.runtime.nrt import rtsys
from numba.extending import intrinsic as _intrinsic

from schemas.settings.folders import cache_folder

_ROOT = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(r"^\s*from ((?:graphstore|streams|workers|fleetwire)[\w.]*) import (\([^)]*\)|.*)", re.M)

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a callee again for each integer type and literal that it is given: pass `signed` values.
signed = cast(Callable[[Any], int], np.int64)
# An unsigned index skips the test for counting from the end.
unsigned = cast(Callable[[Any], int], np.uint64)
# For functions that emit LLVM code. Numba supplies their first argument.
intrinsic = cast(Callable[[Any], Callable[..., None]], _intrinsic)


@cache
def _read(path: Path) -> tuple[bytes, tuple[Path, ...]]:
    """A source file's digest and the Fleetwire files that it imports."""
    source = path.read_bytes()
    candidates = []
    for module, names in _IMPORT.findall(source.decode()):
        stem = _ROOT.joinpath(*module.split("."))
        candidates.append(stem.with_suffix(".py"))
        if stem.is_dir():
            candidates += [stem / f"{name}.py" for name in re.findall(r"\w+", names)]
    name = os.path.relpath(path, _ROOT).encode()  # cached code names its module, so a move counts too
    return hashlib.sha256(name + source).digest(), tuple(file for file in candidates if file.is_file())


@cache
def source_hash(path: Path) -> str:
    """Changes whenever the kernels in `path` could compile differently."""
    files = [path]
    for file in files:
        files += [imported for imported in dict.fromkeys(_read(file)[1]) if imported not in files]
    flags = f"{numba.__version__} {bool(config.BOUNDSCHECK)}".encode()  # type: ignore[attr-defined]
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in files)) + flags).hexdigest()[:20]


class CacheLocator(UserProvidedCacheLocator):
    """Puts each source file's kernels in a folder named for its `source_hash`."""

    def __init__(self, py_func: Callable[..., Any], py_file: str) -> None:
        super().__init__(py_func, py_file)  # type: ignore[no-untyped-call]
        path = Path(py_file).resolve()
        self._cache_path = str(cache_folder() / "kernels" / f"{path.stem}-{source_hash(path)}")

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "CacheLocator":
        return cls(py_func, py_file)


config.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator"  # type: ignore[attr-defined]


class _QuickCache(FunctionCache):
    """Numba loads its whole compiler before it looks in its cache. Machine code needs only the runtime."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]


@cache
def _cache_is_writable() -> bool:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(cache_folder(), os.W_OK)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, cache: bool = True, **options: Any) -> Callable[[Function], Function]: ...
def kernel(
    function: Function | None = None, /, *, cache: bool = True, **options: Any
) -> Function | Callable[[Function], Function]:
    """Compile on first call, cached and free of the GIL. `options` go to `numba.njit`."""

    def decorate(function: Function) -> Function:
        defaults: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        dispatcher: Any = numba.njit(**(defaults | options))(function)
        if cache and _cache_is_writable():
            dispatcher._cache = _QuickCache(function)  # type: ignore[no-untyped-call]
        return cast(Function, dispatcher)

    return decorate if function is None else decorate(function)


def inner(function: Function) -> Function:
    """A kernel that allocates nothing and that only kernels call. It is cached as part of its callers.

    With no reference counting and no wrapper for Python, it compiles in a fraction of the time.
    """
    return kernel(_nrt=False, no_cpython_wrapper=True, cache=False)(function)


def inlined(function: Function) -> Function:
    """`inner` for hot code, where passing a tuple of many arrays would cost more than the work."""
    return kernel(_nrt=False, no_cpython_wrapper=True, cache=False, forceinline=True)(function)


def undispatched(function: Function) -> Function:
    """Call a kernel without working out the types of its arguments, which can take longer than it runs.

    Nothing is checked after the first call, so every call must pass the same types, as one site does.
    """
    compiled: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled:
            return compiled(*arguments)
        result = function(*arguments)
        overloads = list(getattr(function, "overloads", {}).values())  # none when numba is switched off
        compiled = overloads[0].entry_point if len(overloads) == 1 else function
        return result

    return cast(Function, call)

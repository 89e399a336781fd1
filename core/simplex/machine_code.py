"""Where a kernel's machine code is kept: in the package as it was built, or else in a cache.

Numba's own cache must be writable, and misses a change to a step in another file.
"""

import contextlib
import hashlib
import inspect
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from numba.core import caching

from chainhedge.core.system import private_temporary_folder

BUILT = Path(__file__).with_name("built")


class MachineCode:
    """Takes the place of a function's cache in Numba."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    @cached_property
    def cache_path(self) -> Path | None:
        """The folder for new machine code; None if nothing can be written."""
        try:
            return Path(caching.FunctionCache(self._function).cache_path)
        except RuntimeError:
            return private_temporary_folder()

    def is_stored(self, context: Any) -> bool:
        """Whether there is code for this source, this version of Numba and this processor."""
        machine = context.codegen().magic_tuple()
        indexes = (store._cache_file._load_index() for store in self._caches)
        return any(key[1] == machine for index in indexes for key in index)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function; None if there is none."""
        found = (store.load_overload(signature, context) for store in self._caches)
        return next((each for each in found if each is not None), None)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled function. On a full disk it serves this process alone."""
        with contextlib.suppress(OSError):
            for store in self._caches[1:]:
                store.save_overload(signature, compiled)

    @cached_property
    def _caches(self) -> list[Any]:
        folders = filter(None, (BUILT, self.cache_path))
        return [_cache_in(folder, self._function) for folder in folders]


def _cache_in(folder: Path, function: Callable[..., object]) -> Any:
    """Numba's cache, with a locator of our own."""
    source = Path(inspect.getfile(function))
    locator: SimpleNamespace = SimpleNamespace(
        from_function=lambda *_: locator,
        ensure_cache_path=lambda: None,
        get_cache_path=lambda: str(folder),
        get_source_stamp=lambda: _stamp(source.parent),
        # Several installations may share a temporary folder.
        get_disambiguator=lambda: _stamp(source.parent)[:8],
    )
    inside = type("Inside", (caching.CompileResultCacheImpl,), {"_locator_classes": [locator]})
    return type("Cache", (caching.FunctionCache,), {"_impl_class": inside})(function)


@cache
def _stamp(package: Path) -> str:
    """A digest of all the compiled source that a kernel in a package can call."""
    sources = (file.read_bytes() for file in sorted(package.glob("*.py")))
    compiled = [source for source in sources if b"simplex.jit import" in source]
    return hashlib.sha256(
        b"".join([Path(__file__).with_name("jit.py").read_bytes(), *compiled])
    ).hexdigest()

"""How the kernels are compiled.

They keep to plain loops over arrays that the caller allocates, which compile several times faster
than array expressions. Indices are unsigned, which spares a check on every access. Numba
miscompiles `:=` in a comparison.
"""

from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.uint32]
Function = TypeVar("Function", bound=Callable[..., object])


def _compiled(**options: bool | str) -> Callable[[Function], Function]:
    """Nothing here allocates, so reference counts and most wrappers would only cost time."""
    compiler = njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)
    return cast("Callable[[Function], Function]", compiler)


# What Python calls, and its steps. Those are cached too, so a compiler that is ended loses little.
kernel, inner = _compiled(cache=True, nogil=True), _compiled(cache=True, no_cpython_wrapper=True)
inlined = _compiled(inline="always")
# Numba's own generator, of which each thread has one. A kernel seeds it on every call.
draw, reseed = np.random.random, np.random.seed
# One integer type throughout keeps Numba from compiling a step once for each type.
signed = cast("Callable[[object], int]", np.int64)

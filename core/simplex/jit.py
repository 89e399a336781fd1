"""How the kernels are compiled.

They keep to plain loops over arrays that the caller allocates, which compile several times faster
than array expressions. Indices are unsigned, which spares a check on every access. Numba
miscompiles `:=` in a comparison.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from chainhedge.core.simplex.machine_code import MachineCode

Indices: TypeAlias = NDArray[np.uint32]
Function = TypeVar("Function", bound=Callable[..., object])


def _compiled(**options: bool | str) -> Callable[[Function], Function]:
    """Nothing here allocates, so reference counts and most wrappers would only cost time."""
    compiler = njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)
    return cast("Callable[[Function], Function]", compiler)


def _stored(**options: bool) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        compiled: Any = _compiled(**options)(function)
        compiled._cache = MachineCode(function)
        return cast("Function", compiled)

    return decorate


# What Python calls, and its steps. Those are stored too, so a compiler that is ended loses little.
kernel, inner = _stored(nogil=True), _stored(no_cpython_wrapper=True)
inlined = _compiled(inline="always")
# Numba's own generator, of which each thread has one. A kernel seeds it on every call.
draw, reseed = np.random.random, np.random.seed
# One integer type throughout keeps Numba from compiling a step once for each type.
signed = cast("Callable[[object], int]", np.int64)

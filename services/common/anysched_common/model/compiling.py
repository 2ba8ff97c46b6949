"""numba for the decision kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

_F = TypeVar("_F", bound=Callable[..., Any])


def compiled(function: _F) -> _F:
    """Compile on first call. Call compiled code of the same file only: the cache sees no other."""
    # Not at the top: a process that compiles nothing saves numba's time and memory.
    import numba

    try:
        return cast(_F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        return cast(_F, numba.njit(error_model="numpy")(function))

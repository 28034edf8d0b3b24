"""Decorators that compile the simulations' inner loops with Numba."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, and keep the machine code on disk where that is possible.

    The kernel releases the GIL, so threads scale. Numba's cache misses a change to a jitted
    function in another file, so a kernel and all that it calls belong in one module. There is no
    `fastmath`, because results must be the same on every processor.
    """
    try:
        return numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        return numba.njit(function, nogil=True, error_model="numpy")


def helper(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only kernels call. Without an entry for Python it compiles sooner."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return numba.njit(function, **options)

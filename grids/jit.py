"""The one wrapper around Numba."""

import sys
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
#: A NumPy structured array, and one of its rows. Kernels read the fields as attributes.
Records: TypeAlias = Any
Record: TypeAlias = Any

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate, so they go without reference counts, which would cost more than many
# of the calls themselves. Of fast math only fused multiply-add is safe with NaN and infinity.
_OPTIONS = {"_nrt": False, "fastmath": {"contract"}, "error_model": "numpy"}


def _cached(function: F, nogil: bool) -> F:
    options = {**_OPTIONS, "nogil": nogil, "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(F, numba.njit(**options)(function))


def compiled(function: F) -> F:
    """Compile a kernel that Python calls. It frees the GIL, and is cached on disk if it can be."""
    return _cached(function, nogil=True)


def brief(function: F) -> F:
    """Like `compiled`, for a kernel that is over sooner than a thread could take the GIL."""
    return _cached(function, nogil=False)


def inner(function: F) -> F:
    """Compile a function into the kernels that call it."""
    return cast(F, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """Like `inner`, for a function so small that a call would cost more than its body."""
    return cast(F, register_jitable(no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function))


def layout(**fields: Any) -> np.dtype[np.void]:
    """The dtype of `Records` with these fields."""
    return np.dtype(list(fields.items()), align=True)


def announce_compilation(message: str, packages: tuple[str, ...]) -> None:
    """Say, at a terminal or in a notebook, when those packages' kernels first need compiling."""

    class Announcer(event.Listener):  # type: ignore[misc]
        pending = True

        def on_start(self, happening: Any) -> None:
            module = happening.data["dispatcher"].py_func.__module__ or ""
            if self.pending and module.partition(".")[0] in packages:
                self.pending = False
                if sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
                    print(message, file=sys.stderr, flush=True)

        def on_end(self, happening: Any) -> None:
            pass

    event.register("numba:compile", Announcer())

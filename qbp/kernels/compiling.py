"""The decorators that make kernels, and the notices that say what is being compiled."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from qbp.kernels.cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Each wrapper that Numba need not make saves it some tens of milliseconds.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# What a notice calls the kernels of each module or package. The first that fits counts.
_PURPOSES = {
    "qbp.scores": "reading scores",
    "qbp.kernels.fourier": "taking spectra",
    "qbp.kernels.dense": "hearing notes",
    "qbp.pitch": "hearing notes",
    "qbp.matchers.harmony": "matching chords",
    "qbp.match": "matching melodies",
    "qbp.fingerprint": "fingerprinting recordings",
}


def kernel(function: _Function) -> _Function:
    """Compile `function` when it is first called, and keep the machine code for later runs."""
    dispatcher: Any = numba.njit(function, **_OPTIONS)
    # This is where `cache=True` would put Numba's own cache. It has no public way to choose one.
    dispatcher._cache = KernelCache(function, _OPTIONS)
    return cast(_Function, dispatcher)


def inner_kernel(function: _Function) -> _Function:
    """As `kernel`, for a function that only kernels call. It is kept as a part of them."""
    return numba.extending.register_jitable(**_OPTIONS)(function)


class _Notices(event.Listener):
    """Logs one line for each purpose whose kernels this process has to compile."""

    def __init__(self) -> None:
        self._announced: set[str] = set()

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__
        for prefix, purpose in _PURPOSES.items():
            if module.startswith(prefix):
                if purpose not in self._announced:
                    self._announced.add(purpose)
                    notice = f"Compiling the code for {purpose}. It takes a few seconds."
                    logging.getLogger("qbp").info(notice, extra={"compiling": purpose})
                return

    def on_end(self, compiling: Any) -> None:
        """Numba requires it."""


event.register("numba:compile", _Notices())

"""Keeping kernels' machine code on disk.

Numba's own cache notices a change only in a kernel's own file, and fails on a damaged file or a
full disk. Here, whatever cannot be trusted is compiled again, and whatever cannot be written is
done without.

A file holds a SHA-256 checksum and then the pickled code. The checksum also covers all that the
kernel depends on, so one comparison finds both a damaged file and a stale one. A file's name says
nothing of versions, so after an upgrade the new code takes the old code's place.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from qbp.files import replace_file
from qbp.kernels.dependencies import digest_of_dependencies

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = 32


class KernelCache:
    """The files of one kernel. Numba calls the two methods, with each signature that it meets."""

    cache_path = None  # for the dispatcher's `stats`
    _has_warned = False

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._options = options

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """The compiled kernel, or `None` if it has to be compiled."""
        target_context.refresh()
        name = self._file_name(signature, target_context.codegen())
        for folder in _folders():
            try:
                content = (folder / name).read_bytes()
            except OSError:
                continue
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == self._checksum(name, code):
                return CompileResult._rebuild(target_context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write it to the first folder that will take it."""
        if compiled.library.has_dynamic_globals:
            return  # it holds addresses that mean nothing to another process
        name = self._file_name(signature, compiled.codegen)
        code = dumps(compiled._reduce())
        for folder in _folders():
            try:
                replace_file(folder / name, self._checksum(name, code) + code)
                return
            except OSError as error:
                failure = f"{folder}: {error.strerror}"
        if not KernelCache._has_warned:
            KernelCache._has_warned = True
            logging.getLogger("qbp").warning(
                f"The compiled code cannot be kept ({failure}), so the next run will be slow too."
            )

    def _file_name(self, signature: Any, code_generator: Any) -> str:
        """Each signature, processor and version of Python has a file of its own."""
        variant = [str(signature), code_generator.magic_tuple(), sys.implementation.cache_tag]
        function = self._function
        return f"{function.__module__}.{function.__name__}-{_short_digest(repr(variant))}.bin"

    def _checksum(self, name: str, code: bytes) -> bytes:
        described = f"{name} {self._options}".encode()
        return hashlib.sha256(digest_of_dependencies(self._function) + described + code).digest()


def _folders() -> Iterator[Path]:
    """`NUMBA_CACHE_DIR` or else the package itself, and then the user's cache folder."""
    own = f"kernels-{_short_digest(str(_PACKAGE))}"  # apart from those of other installations
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    yield Path(chosen, own) if chosen else _PACKAGE / "__pycache__" / "kernels"

    import platformdirs

    yield platformdirs.user_cache_path("qbp", appauthor=False) / own


def _short_digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:12]

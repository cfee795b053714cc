"""All that a kernel's machine code depends on, as one digest.

Numba builds into a kernel every global that it reads and every function that it calls. So this
follows the same references, through any of qbp's files. It reads the values in memory and not the
files, so it stays true in a process that outlives an upgrade, and a change elsewhere in a file
compiles nothing again.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

from qbp.kernels import lanes

# Those of Numba's settings, from the environment, that change the code that it makes.
_SETTINGS = (
    "OPT",
    "BOUNDSCHECK",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "DEBUGINFO_DEFAULT",
    "USING_SVML",
)


@cache
def digest_of_dependencies(function: Callable[..., Any]) -> bytes:
    """It changes whenever compiling `function` again could give other code."""
    return _digest(_shared_dependencies(), function)


@cache
def _shared_dependencies() -> bytes:
    """The compiler, and the operators on lanes, which a kernel uses without naming them."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
    return _digest(versions, settings, lanes.OPERATORS, lanes.LanesModel)


def _digest(*values: object) -> bytes:
    description = "\n".join(_describe(values, seen=set()))
    return hashlib.sha256(description.encode()).digest()


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    """Lines that are the same in every process for the same value."""
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield f"{type(value).__name__} {value!r}"
    elif isinstance(value, np.ndarray):
        yield f"array {value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, frozenset):
        yield f"set {sorted(map(repr, value))}"
    elif isinstance(value, tuple | list | dict):
        yield f"{type(value).__name__} of {len(value)}"
        for item in value.items() if isinstance(value, dict) else value:
            yield from _describe(item, seen)
    elif isinstance(value, CodeType):
        yield f"code {value.co_code.hex()} {value.co_names}"
        yield from _describe(value.co_consts, seen)
    else:
        yield from _describe_definition(value, seen)


def _describe_definition(value: Any, seen: set[int]) -> Iterator[str]:
    """A function or a class. Another library's is known by its name and that library's version."""
    value = getattr(value, "__wrapped__", value)  # the function inside a kernel or an intrinsic
    yield getattr(value, "__qualname__", None) or getattr(value, "__name__", type(value).__name__)
    if id(value) in seen or not _is_ours(getattr(value, "__module__", None)):
        return
    seen.add(id(value))
    if isinstance(value, FunctionType):
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        parts = value.__code__, value.__defaults__, enclosed, list(_globals_read(value))
        yield from _describe(parts, seen)
    elif isinstance(value, type):
        methods = [member for member in vars(value).values() if isinstance(member, FunctionType)]
        yield from _describe(methods, seen)


def _globals_read(function: FunctionType) -> Iterator[object]:
    """For one of qbp's modules, as in `events.NOTE_ON`, what is read from it."""
    names = sorted(_names_in(function.__code__))
    for name in names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType) and _is_ours(value.__name__):
            yield [vars(value).get(attribute) for attribute in names]
        else:
            yield value


def _names_in(code: CodeType) -> set[str]:
    """Those of the functions and comprehensions inside it too."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*map(_names_in, inner))


def _is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] == "qbp"

"""Optional dependencies."""

import importlib
from types import ModuleType

from qbp.errors import MissingExtraError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """`module`, or an error with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        raise missing_extra(extra, purpose) from cause


def missing_extra(extra: str, purpose: str) -> MissingExtraError:
    """The error for when `purpose` lacks its packages."""
    return MissingExtraError(
        f'{purpose} needs the "{extra}" extra. In qbp\'s folder, run: pip install ".[{extra}]"'
    )

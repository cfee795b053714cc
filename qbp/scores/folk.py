"""Where an installed music21 keeps its Irish and Scottish tune books."""

from importlib.util import find_spec
from pathlib import Path

from qbp.extras import missing_extra

_BOOKS = "oneills1850", "ryansMammoth", "airdsAirs"


def folk_books() -> list[Path]:
    """The folders of O'Neill's, Ryan's and Aird's collections, for `Database.add`.

    They hold about 4,200 tunes, and need the `scores` extra. music21 itself is not run.
    """
    package = find_spec("music21")
    folders = (
        [Path(package.origin).parent / "corpus" / b for b in _BOOKS]
        if package and package.origin
        else []
    )
    if not folders or not all(folder.is_dir() for folder in folders):
        raise missing_extra("scores", "The folk collection")
    return folders

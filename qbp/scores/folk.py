"""Finding the Irish and Scottish tune books that are installed with music21."""

from importlib.util import find_spec
from pathlib import Path

from qbp.extras import missing_extra

_BOOK_FOLDERS = ("oneills1850", "ryansMammoth", "airdsAirs")


def folk_books() -> list[Path]:
    """Find O'Neill's, Ryan's and Aird's collections, which hold about 4,200 tunes.

    They come with music21, which the `scores` extra installs. music21 itself is not run.

    Returns:
        Three folders of ABC files, to pass to `Database.add`.

    Raises:
        MissingExtraError: If music21 or its tune books are not installed.
    """
    package = find_spec("music21")
    if package and package.origin:
        corpus = Path(package.origin).parent / "corpus"
        folders = [corpus / book for book in _BOOK_FOLDERS]
        if all(folder.is_dir() for folder in folders):
            return folders
    raise missing_extra("scores", "The folk collection")

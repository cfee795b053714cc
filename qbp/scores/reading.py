"""Reading a score file of any kind."""

from qbp.errors import ScoreError
from qbp.scores.midi import parse_midi
from qbp.scores.song import Score
from qbp.sources import Source, opened, source_name

SUFFIXES = (".mid", ".midi", ".kar", ".rmi")  # what is looked for in a folder
LARGEST_SCORE = 32 * 2**20  # bytes


def read_scores(source: Source) -> list[Score]:
    """The songs in a file."""
    return parse_scores(score_bytes(source), source_name(source, "The score"))


def score_bytes(source: Source) -> bytes:
    """The whole of a score file, unless it is past the limit."""
    with opened(source, ScoreError) as file:
        data = file.read(LARGEST_SCORE + 1)
    if len(data) > LARGEST_SCORE:
        limit = LARGEST_SCORE // 2**20
        raise ScoreError(f"{source_name(source)} is over {limit} MiB, the limit for a score.")
    return data


def parse_scores(data: bytes, name: str) -> list[Score]:
    """As `read_scores`, for bytes that messages call `name`."""
    return [parse_midi(data, name)]

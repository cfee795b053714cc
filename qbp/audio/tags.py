"""The title and artist that a sound file gives itself."""

import re
from typing import IO

from qbp.audio.reading import opened_by_ffmpeg
from qbp.errors import AudioError
from qbp.text import decode_label

# What rippers and recorders leave where they know no name.
_STOCK = re.compile(
    r"((audio ?)?track|untitled|unknown( artist| title)?|no (title|artist))\W*\d*", re.I
)


def read_tags(file: IO[bytes], encoding: str | None = None) -> tuple[str, str]:
    """Either may be empty. `encoding` is for a tag that is not Unicode."""
    try:
        with opened_by_ffmpeg(file, "") as (container, stream):
            # An Ogg file's tags are its stream's. In a video, those only label the sound track.
            tags = {
                **(stream.metadata if container.format.name == "ogg" else {}),
                **container.metadata,
            }
    except AudioError:
        return "", ""
    texts = {
        name.lower(): decode_label(text.encode(errors="surrogateescape"), encoding)
        for name, text in tags.items()
    }
    named = {name: text for name, text in texts.items() if not _STOCK.fullmatch(text)}
    return named.get("title", ""), named.get("artist") or named.get("album_artist", "")

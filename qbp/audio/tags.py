"""Reading the title and artist from a sound file's *tags*, the named texts that it carries."""

import re
from contextlib import suppress
from typing import IO, NamedTuple

import soundfile

from qbp.audio.decoders import opened_by_ffmpeg, opened_by_libsndfile
from qbp.errors import AudioError
from qbp.text import decode_label

# Rippers and recorders leave these where they know no name.
_PLACEHOLDER = re.compile(
    r"((audio ?)?track|untitled|unknown( artist| title)?|no (title|artist))\W*\d*", re.IGNORECASE
)


class Tags(NamedTuple):
    """What a sound file calls itself. A name that it does not give is an empty string."""

    title: str
    artist: str


def read_tags(file: IO[bytes], encoding: str | None = None) -> Tags:
    """Read a sound file's title and artist. A placeholder such as "Track 1" counts as missing.

    Args:
        file: The sound file, open for reading bytes.
        encoding: The encoding of tags that are not Unicode. By default it is guessed.
    """
    texts = {}
    for name, text in _all_tags(file).items():
        original_bytes = text.encode(errors="surrogateescape")
        texts[name.lower()] = decode_label(original_bytes, encoding)
    real = {name: text for name, text in texts.items() if not _PLACEHOLDER.fullmatch(text)}
    artist = real.get("artist") or real.get("album_artist", "")
    return Tags(real.get("title", ""), artist)


def _all_tags(file: IO[bytes]) -> dict[str, str]:
    """Every tag by its name, from the first decoder that can open the file."""
    with suppress(AudioError), opened_by_ffmpeg(file, "") as (container, stream):
        # An Ogg file's tags are its stream's. In a video, those only label the sound track.
        stream_tags = stream.metadata if container.format.name == "ogg" else {}
        return {**stream_tags, **container.metadata}
    with suppress(soundfile.SoundFileError), opened_by_libsndfile(file) as sound:
        return sound.copy_metadata()
    return {}

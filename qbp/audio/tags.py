"""The title and artist that a sound file gives itself."""

import re
from contextlib import suppress
from typing import IO

import soundfile

from qbp.audio.decoders import opened_by_ffmpeg, opened_by_libsndfile
from qbp.errors import AudioError
from qbp.text import decode_label

# What rippers and recorders leave where they know no name.
_STOCK = re.compile(
    r"((audio ?)?track|untitled|unknown( artist| title)?|no (title|artist))\W*\d*", re.I
)


def read_tags(file: IO[bytes], encoding: str | None = None) -> tuple[str, str]:
    """Either may be empty. `encoding` is for a tag that is not Unicode."""
    texts = {
        name.lower(): decode_label(text.encode(errors="surrogateescape"), encoding)
        for name, text in _all_tags(file).items()
    }
    named = {name: text for name, text in texts.items() if not _STOCK.fullmatch(text)}
    return named.get("title", ""), named.get("artist") or named.get("album_artist", "")


def _all_tags(file: IO[bytes]) -> dict[str, str]:
    with suppress(AudioError), opened_by_ffmpeg(file, "") as (container, stream):
        # An Ogg file's tags are its stream's. In a video, those only label the sound track.
        return {**(stream.metadata if container.format.name == "ogg" else {}), **container.metadata}
    with suppress(soundfile.SoundFileError), opened_by_libsndfile(file) as sound:
        return sound.copy_metadata()
    return {}

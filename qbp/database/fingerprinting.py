"""Reading one sound file into the peaks that will be stored."""

import hashlib
from dataclasses import dataclass
from typing import IO

from qbp.audio.reading import read_track
from qbp.audio.tags import read_tags
from qbp.database.shelves import pack_peaks
from qbp.errors import NoTuneError
from qbp.fingerprint.peaks import SAMPLE_RATE, STORED_PEAKS, peaks_of_blocks

LONGEST_RECORDING = 4 * 3600  # s


@dataclass(frozen=True)
class PackedRecording:
    """The row of one recording."""

    title: str
    artist: str
    seconds: float
    peaks: bytes


def fingerprint_file(
    file: IO[bytes], name: str, encoding: str | None
) -> tuple[bytes, PackedRecording]:
    """Its digest, and its row, with the title and artist of its tags."""
    track = read_track(file, name, SAMPLE_RATE, LONGEST_RECORDING)
    peaks = peaks_of_blocks(track.blocks())
    if len(peaks) < STORED_PEAKS:
        raise NoTuneError(f"{name} is silent, or shorter than a second.")
    row = PackedRecording(*read_tags(file, encoding), track.seconds, pack_peaks(peaks))
    file.seek(0)
    return hashlib.file_digest(file, "sha256").digest(), row  # type: ignore[call-overload]

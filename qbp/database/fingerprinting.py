"""Reading one sound file into the peaks that will be stored."""

import hashlib
from dataclasses import dataclass
from typing import IO

from qbp.audio.reading import Wanted, decode
from qbp.audio.tags import read_tags
from qbp.database.shelves import pack_peaks
from qbp.errors import NoTuneError
from qbp.fingerprint.peaks import SAMPLE_RATE, STORED_PEAKS, spectral_peaks

LONGEST_RECORDING = 4 * 3600  # s; reading one takes 0.5 GB for each hour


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
    sound = decode(file, name, Wanted(LONGEST_RECORDING, SAMPLE_RATE, track=True))
    peaks = spectral_peaks(sound.samples, sound.sample_rate)
    if len(peaks) < STORED_PEAKS:
        raise NoTuneError(f"{name} is silent, or shorter than a second.")
    row = PackedRecording(*read_tags(file, encoding), sound.seconds, pack_peaks(peaks))
    file.seek(0)
    return hashlib.file_digest(file, "sha256").digest(), row  # type: ignore[call-overload]

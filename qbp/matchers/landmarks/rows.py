"""What the landmark matcher stores for a sound file: its length and its spectral peaks."""

from dataclasses import dataclass

import numpy as np

from qbp.errors import NoTuneError
from qbp.fingerprint.peaks import SAMPLE_RATE, STORED_PEAKS, Peaks, peaks_of_blocks
from qbp.matchers.sound_files import SoundFile
from qbp.storage.landmark_tables import RecordingRow
from qbp.storage.tables import Tables

_PEAK = np.dtype([("frame", "<u4"), ("band", "<u2")])


@dataclass(frozen=True)
class Fingerprint:
    """One recording's row. Its `peaks` are encoded."""

    seconds: float
    peaks: bytes

    def insert(self, tables: Tables, song_id: int) -> None:
        tables.recordings.insert(RecordingRow(song_id, self.seconds, self.peaks))


def fingerprint(sound: SoundFile) -> Fingerprint:
    """Raises `NoTuneError` if it has too little sound ever to be found."""
    track = sound.read(SAMPLE_RATE)
    peaks = peaks_of_blocks(track.blocks())
    if len(peaks) < STORED_PEAKS:
        raise NoTuneError(f"{sound.name} is silent, or shorter than a second.")
    return Fingerprint(track.seconds, encode_peaks(peaks))


def encode_peaks(peaks: Peaks) -> bytes:
    """Six little-endian bytes for each peak."""
    records = np.empty(len(peaks), _PEAK)
    records["frame"], records["band"] = peaks.T
    return records.tobytes()


def decode_peaks(data: bytes) -> Peaks:
    """The inverse of `encode_peaks`. Raises `ValueError` or `TypeError` for anything else."""
    records = np.frombuffer(data, _PEAK)
    return np.column_stack([records["frame"], records["band"]]).astype(np.int32)

"""Other people's transcribers, each as a function from a file to notes."""

import contextlib
import io
import logging
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import qbp
from qbp.audio import read_audio
from qbp.pitch import estimate_tuning

_HOP = 256
_SHORTEST_FRAMES = 7  # 80 ms


@cache
def _basic_pitch_model() -> Any:
    logging.disable(logging.WARNING)  # it names every runtime that is not installed
    from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
    from basic_pitch.inference import Model

    logging.disable(logging.NOTSET)
    return Model(build_icassp_2022_model_path(FilenameSuffix.onnx))


def basic_pitch(path: Path) -> qbp.Notes:
    """With its default settings, on ONNX Runtime."""
    model = _basic_pitch_model()
    from basic_pitch.inference import predict

    with contextlib.redirect_stdout(io.StringIO()):
        events = predict(path, model)[2]
    return qbp.Notes.from_rows((start, end - start, pitch) for start, end, pitch, *_ in events)


def pyin(path: Path) -> qbp.Notes:
    """librosa's pYIN gives a pitch for each frame. A note here is a run on one semitone."""
    import librosa
    from scipy.ndimage import median_filter

    sound = read_audio(path)
    hertz, voiced, _ = librosa.pyin(
        sound.samples, sr=sound.sample_rate, fmin=55, fmax=2100, hop_length=_HOP, resolution=0.25
    )
    pitches = librosa.hz_to_midi(np.where(voiced, hertz, 440))
    steps = median_filter(np.rint(pitches - estimate_tuning(pitches, voiced)) * voiced, 9)
    starts = np.flatnonzero(np.diff(steps, prepend=-1))
    lengths, frame = np.diff(starts, append=len(steps)), _HOP / sound.sample_rate
    notes = qbp.Notes(starts * frame, lengths * frame, steps[starts])
    return notes[(notes.pitches > 0) & (lengths >= _SHORTEST_FRAMES)]

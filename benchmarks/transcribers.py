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

_HOP = 256  # samples from one of pYIN's frames to the next
_SMOOTHED_FRAMES = 9
_SHORTEST_FRAMES = 7  # 80 ms


@cache
def _basic_pitch_model() -> Any:
    logging.disable(logging.WARNING)  # it names every runtime that is not installed
    from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
    from basic_pitch.inference import Model

    logging.disable(logging.NOTSET)
    return Model(build_icassp_2022_model_path(FilenameSuffix.onnx))


def basic_pitch(path: Path) -> qbp.Notes:
    """The notes that basic-pitch hears, with its default settings, on ONNX Runtime."""
    model = _basic_pitch_model()
    from basic_pitch.inference import predict

    with contextlib.redirect_stdout(io.StringIO()):
        _activations, _midi, events = predict(path, model)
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
    semitones = np.rint(pitches - estimate_tuning(pitches, voiced)) * voiced  # 0 in a rest
    semitones = median_filter(semitones, _SMOOTHED_FRAMES)

    starts = np.flatnonzero(np.diff(semitones, prepend=-1))
    lengths = np.diff(starts, append=len(semitones))
    frame_seconds = _HOP / sound.sample_rate
    notes = qbp.Notes(starts * frame_seconds, lengths * frame_seconds, semitones[starts])
    return notes[(notes.pitches > 0) & (lengths >= _SHORTEST_FRAMES)]

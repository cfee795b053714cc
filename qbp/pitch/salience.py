"""The salience map: for each 20 ms, how likely each pitch is to be the tune's."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import soxr
from numpy.typing import NDArray

from qbp.notes import Notes
from qbp.pitch.network import LOWEST_PITCH, PITCHES, run_network
from qbp.pitch.spectrum import BINS_PER_SEMITONE, FRAME_SECONDS, HOP, SAMPLE_RATE, spectral_views

BIN_PITCHES = LOWEST_PITCH + (np.arange(PITCHES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
# What is left of a pitch outside the instrument's range. At zero, a wrongly named instrument
# hides the tune; near one, naming it does nothing.
_OUT_OF_RANGE = 0.05
# A long recording is heard 30 s at a time, each piece with its own level and noise floor.
_PIECE_FRAMES, _CONTEXT_FRAMES = 1500, 80


@dataclass(frozen=True, eq=False)
class Salience:
    """Probabilities, with frame `i` at `i * 0.02` seconds.

    `pitch` is shaped (frames, 192): thirds of a semitone, with bin 1 on C2. What a row lacks of 1
    is the chance that no tune sounds. `onset` peaks where a note begins. `family`, shaped
    (frames, 3), holds the chances that what sounds is struck, sustained or sung.
    """

    pitch: NDArray[np.float32]
    onset: NDArray[np.float32]
    family: NDArray[np.float32]

    def within(self, lowest: float, highest: float) -> "Salience":
        """With pitches outside the range discounted."""
        weights = np.where((lowest <= BIN_PITCHES) & (highest >= BIN_PITCHES), 1, _OUT_OF_RANGE)
        pitch = self.pitch * weights.astype(np.float32)
        lost = (self.pitch - pitch).sum(axis=1, keepdims=True)
        return replace(self, pitch=pitch / (1 - lost))


def salience_map(samples: NDArray[np.float32], sample_rate: int) -> Salience:
    """The salience of mono sound, at any level. Echoes, drones and chords count for little.

    >>> time = np.arange(16_000) / 16_000
    >>> note = np.sin(2 * np.pi * 440 * time) * (time > 0.5)
    >>> float(BIN_PITCHES[salience_map(note, 16_000).pitch[35].argmax()])
    69.0
    """
    samples = np.asarray(samples, np.float32)
    if sample_rate != SAMPLE_RATE:
        samples = soxr.resample(samples, sample_rate, SAMPLE_RATE)
    frames, outputs = len(samples) // HOP + 1, []
    for first, last in pairwise(np.linspace(0, frames, frames // _PIECE_FRAMES + 2).astype(int)):
        start = max(first - _CONTEXT_FRAMES, 0)
        views = spectral_views(samples[start * HOP : (last + _CONTEXT_FRAMES) * HOP])
        outputs.append([output[first - start : last - start] for output in run_network(views)])
    pitch_logits, onset_logits, frame_logits = map(np.concatenate, zip(*outputs, strict=True))
    pitch = _softmax(np.c_[pitch_logits, frame_logits[:, 0]])[:, :-1].copy()
    odds = np.exp(np.clip(onset_logits, -30, 30)).sum(axis=1)
    return Salience(pitch, odds / (1 + odds), _softmax(frame_logits[:, 1:]))


def frames_of(notes: Notes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The frames of a map that the notes cover, and the number of the note in each."""
    starts, ends = (np.rint(at / FRAME_SECONDS).astype(int) for at in (notes.onsets, notes.ends))
    owners = np.repeat(np.arange(len(notes)), ends - starts)
    return np.arange(len(owners)) + (ends - np.cumsum(ends - starts))[owners], owners


def salience_of_notes(notes: Notes) -> Salience:
    """The map that a flawless hearing of one line of notes would give."""
    starts = np.rint(notes.onsets / FRAME_SECONDS).astype(int)
    ends = np.maximum(np.rint(notes.ends / FRAME_SECONDS).astype(int), starts + 5)
    pitch = np.zeros((ends.max(initial=0) + 1, len(BIN_PITCHES)), np.float32)
    onset = np.zeros(len(pitch), np.float32)
    for start, end, note in zip(starts, ends, notes.pitches, strict=True):
        octaves_over = max(np.ceil((note - BIN_PITCHES[-2]) / 12), 0)
        octaves_under = max(np.ceil((LOWEST_PITCH - note) / 12), 0)
        distance = BIN_PITCHES - (note + 12 * (octaves_under - octaves_over))
        pitch[start:end] = _softmax(-0.5 * (distance / 0.18) ** 2)
        onset[start] = 0.95
    return Salience(pitch, onset, np.full((len(pitch), 3), 1 / 3, np.float32))


def _softmax(logits: NDArray[np.floating]) -> NDArray[np.float32]:
    # The floor keeps subnormal numbers, which are a hundred times slower, out of later sums.
    odds = np.exp(np.maximum(logits - logits.max(axis=-1, keepdims=True), -30))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True), np.float32)

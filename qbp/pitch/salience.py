"""The salience map, which says how likely each pitch is to be the tune's at each moment.

Time is in *frames* of 20 ms. Pitch is in *bins* of a third of a semitone, and `BIN_PITCHES` holds
the MIDI number of each. A *family* is a way of making sound: struck, sustained or sung.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.typing import NDArray

from qbp.notes import Notes
from qbp.pitch.network import LOWEST_PITCH, PITCHES, WEIGHTS_FILE, Logits
from qbp.pitch.spectrogram import Spectrogram
from qbp.pitch.spectrum import BINS_PER_SEMITONE, SAMPLE_RATE, seconds_to_frames

BIN_PITCHES = LOWEST_PITCH + (np.arange(PITCHES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
STRUCK, SUSTAINED, SUNG = range(3)  # the columns of `Salience.family`

_HIGHEST_PITCH = LOWEST_PITCH + PITCHES - 1
# The weight of a pitch outside the instrument's range. At zero, a wrongly named instrument hides
# the tune. Near one, naming the instrument does nothing.
_OUT_OF_RANGE_WEIGHT = 0.05
# Logits are limited to this size before they are exponentiated. That prevents overflow, and keeps
# subnormal numbers, which are a hundred times slower, out of later sums.
_LARGEST_LOGIT = 30

# These shape a note in the map that `salience_of_notes` makes.
_IDEAL_SHORTEST_FRAMES = 5
_IDEAL_DEVIATION = 0.18  # semitones, as in the targets on which the network is trained
_IDEAL_ONSET = 0.95


@dataclass(frozen=True, eq=False)
class Salience:
    """The probabilities of each pitch, of an onset and of each kind of sound, frame by frame.

    Frame `i` is at `i * 0.02` seconds.

    Attributes:
        pitch: The probability that the tune is in each bin, shaped (frames, 192). Bins are a
            third of a semitone apart, and bin 1 is on C2 (MIDI 36). What a row lacks of 1 is the
            probability that no tune sounds.
        onset: The probability that a note begins, shaped (frames,).
        family: The probabilities that what sounds is struck, sustained or sung, shaped
            (frames, 3).
    """

    pitch: NDArray[np.float32]
    onset: NDArray[np.float32]
    family: NDArray[np.float32]

    def within(self, lowest: float, highest: float) -> "Salience":
        """Discount the pitches outside a range, such as that of an instrument.

        Args:
            lowest: The lowest pitch of the range, as a MIDI number.
            highest: The highest pitch of the range, as a MIDI number.

        Returns:
            A new map in which pitches outside the range have a twentieth of their weight. Each
            frame is scaled so that its probabilities, with that of no tune, still sum to 1.
        """
        in_range = (lowest <= BIN_PITCHES) & (highest >= BIN_PITCHES)
        weights = np.where(in_range, 1, _OUT_OF_RANGE_WEIGHT).astype(np.float32)
        discounted = self.pitch * weights
        removed = (self.pitch - discounted).sum(axis=1, keepdims=True)
        return replace(self, pitch=discounted / (1 - removed))


class NoteFrames(NamedTuple):
    """The frames that some notes cover, and the number of the note that owns each of them."""

    frames: NDArray[np.int64]
    owners: NDArray[np.int64]


def salience_map(samples: NDArray[np.float32], sample_rate: int) -> Salience:
    """Find how likely each pitch is to be the tune's, every 20 ms.

    A small neural network reads the spectrum. It has learnt to give little weight to echoes,
    drones and chords.

    Args:
        samples: Mono sound at any level, shaped (samples,).
        sample_rate: The rate of the samples, in hertz.

    Returns:
        The map, whose first frame is centred on the first sample.

    Examples:
        >>> time = np.arange(16_000) / 16_000
        >>> note = np.sin(2 * np.pi * 440 * time) * (time > 0.5)
        >>> float(BIN_PITCHES[salience_map(note, 16_000).pitch[35].argmax()])
        69.0
    """
    samples = np.asarray(samples, np.float32)
    if sample_rate != SAMPLE_RATE:
        samples = soxr.resample(samples, sample_rate, SAMPLE_RATE)
    return salience_of_spectrogram(Spectrogram.of(samples))


def salience_of_spectrogram(spectrogram: Spectrogram, weights: Path = WEIGHTS_FILE) -> Salience:
    """`salience_map`, for sound whose spectrogram has been taken already."""
    return _probabilities(spectrogram.logits(weights))


def _probabilities(logits: Logits) -> Salience:
    """Turn the network's outputs into a salience map."""
    no_tune_logits = logits.frame[:, :1]
    family_logits = logits.frame[:, 1:]

    # The pitches compete with each other and with there being no tune, whose column is dropped.
    pitch = _softmax(np.hstack([logits.pitch, no_tune_logits]))[:, :-1].copy()

    # The odds of an onset are the sum of the odds of one on each semitone.
    onset_odds = np.exp(np.clip(logits.onset, -_LARGEST_LOGIT, _LARGEST_LOGIT)).sum(axis=1)
    onset = onset_odds / (1 + onset_odds)
    return Salience(pitch, onset, _softmax(family_logits))


def frames_of(notes: Notes) -> NoteFrames:
    """List the frames of a map that the notes cover, note by note.

    >>> frames_of(Notes([0.0, 0.1], [0.04, 0.02], [60, 62]))
    NoteFrames(frames=array([0, 1, 5]), owners=array([0, 0, 1]))
    """
    starts = seconds_to_frames(notes.onsets)
    lengths = seconds_to_frames(notes.ends) - starts
    owners = np.repeat(np.arange(len(notes)), lengths)
    listed_before = np.cumsum(lengths) - lengths
    frames_into_note = np.arange(len(owners)) - listed_before[owners]
    return NoteFrames(starts[owners] + frames_into_note, owners)


def salience_of_notes(notes: Notes) -> Salience:
    """Make the map that a flawless analysis of one line of notes would give."""
    starts = seconds_to_frames(notes.onsets)
    ends = np.maximum(seconds_to_frames(notes.ends), starts + _IDEAL_SHORTEST_FRAMES)
    frames = ends.max(initial=0) + 1
    pitch = np.zeros((frames, len(BIN_PITCHES)), np.float32)
    onset = np.zeros(frames, np.float32)
    for start, end, note_pitch in zip(starts, ends, notes.pitches, strict=True):
        distances = BIN_PITCHES - _folded_into_range(note_pitch)
        pitch[start:end] = _softmax(-0.5 * (distances / _IDEAL_DEVIATION) ** 2)
        onset[start] = _IDEAL_ONSET
    any_family = np.full((frames, 3), 1 / 3, np.float32)
    return Salience(pitch, onset, any_family)


def _folded_into_range(pitch: float) -> float:
    """Move a pitch by whole octaves until it lies on the map."""
    octaves_over = max(np.ceil((pitch - _HIGHEST_PITCH) / 12), 0)
    octaves_under = max(np.ceil((LOWEST_PITCH - pitch) / 12), 0)
    return pitch + 12 * (octaves_under - octaves_over)


def _softmax(logits: NDArray[np.floating]) -> NDArray[np.float32]:
    """Turn logits into probabilities that sum to 1 along the last axis."""
    highest = logits.max(axis=-1, keepdims=True)
    odds = np.exp(np.maximum(logits - highest, -_LARGEST_LOGIT))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True), np.float32)

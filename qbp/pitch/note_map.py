"""Hearing every note of a recording, chords and all.

The note network has the salience network's layers, but its pitches do not compete with each other.
For each frame, its first output is the logit that a note begins on each third of a semitone, and
its second that a note sounds on each semitone. A note beyond C2 to D#7 is heard in the nearest
octave that lies between them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel
from qbp.notes import Notes
from qbp.pitch.network import LOWEST_PITCH, NOTE_WEIGHTS_FILE, PITCHES
from qbp.pitch.spectrogram import Spectrogram
from qbp.pitch.spectrum import BINS_PER_SEMITONE, FRAME_SECONDS
from qbp.pitch.tuning import estimate_tuning

LIKELY = 0.4  # the chance above which a note is written down; less adds harmonics as notes
FAINTEST = 0.06  # the chance below which a note is not worth keeping as evidence
_NEGLIGIBLE_LOGIT = -5.0
_FULL_PEAK = 0.9  # what the network gives for an onset that it is sure of
_PEAK_FRAMES = 2  # an onset is the highest within so many frames either way
_ENDED_LOGIT = -0.5  # a note has ended once the logit that it sounds is below this
_SHORTEST_FRAMES = 4

Floats = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class HeardNotes:
    """All the notes that may have been played.

    Attributes:
        notes: The notes, on whole MIDI numbers.
        chances: The chance that each was really played.
        tuning: How many semitones sharp of those numbers they sounded.
    """

    notes: Notes
    chances: NDArray[np.float64]
    tuning: float = 0.0

    @classmethod
    def known(cls, notes: Notes) -> "HeardNotes":
        """For notes that were given as notes. Their pitches need not be whole."""
        tuning = estimate_tuning(notes.pitches, notes.durations)
        in_tune = Notes(notes.onsets, notes.durations, np.rint(notes.pitches - tuning))
        return cls(in_tune, np.ones(len(notes)), tuning)

    def likely(self) -> Notes:
        """The notes that one would write down."""
        return self.notes[self.chances >= LIKELY]


def hear_all_notes(spectrogram: Spectrogram) -> HeardNotes:
    """Run the note network, and pick out its notes."""
    onset_logits, sounding_logits, _ = spectrogram.logits(NOTE_WEIGHTS_FILE)
    onsets_by_third, weight_of_thirds = _onset_chances(onset_logits)
    tuning = _tuning(weight_of_thirds)
    onsets = _by_semitone(onsets_by_third, tuning)
    starts, lengths, semitones, peaks = _pick_notes(onsets, sounding_logits, tuning).T
    order = starts.argsort(kind="stable")
    times = starts[order] * FRAME_SECONDS
    notes = Notes(times, lengths[order] * FRAME_SECONDS, LOWEST_PITCH + semitones[order])
    return HeardNotes(notes, np.minimum(peaks[order] / _FULL_PEAK, 1), tuning)


def _tuning(weight_of_thirds: NDArray[np.float64]) -> float:
    """The circular mean of the thirds of a semitone on which notes begin, from -0.5 to 0.5."""
    offsets = (np.arange(BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    resultant = weight_of_thirds @ np.exp(2j * np.pi * offsets)
    return float(np.angle(resultant) / (2 * np.pi))


@kernel
def _onset_chances(logits: Floats) -> tuple[Floats, NDArray[np.float64]]:
    """Turn logits shaped (frames, bins) into chances, passing over the many that are negligible.

    Also returns the sum of the squared chances on the flat, middle and sharp third of a semitone.
    """
    chances = np.zeros(logits.shape, np.float32)
    weight_of_thirds = np.zeros(BINS_PER_SEMITONE)
    for frame in range(len(logits)):
        for column in range(logits.shape[1]):
            if logits[frame, column] > _NEGLIGIBLE_LOGIT:
                chance = 1 / (1 + np.exp(-logits[frame, column]))
                chances[frame, column] = chance
                weight_of_thirds[column % BINS_PER_SEMITONE] += chance**2
    return chances, weight_of_thirds


@kernel
def _by_semitone(chances: Floats, tuning: float) -> Floats:
    """Add up the thirds that lie within half a semitone of each pitch, as the player tunes it."""
    frames, bins = chances.shape
    shift = tuning * BINS_PER_SEMITONE
    lowest_step = int(np.floor(shift))
    past = shift - lowest_step  # three thirds, so shifted, overlap four bins
    summed = np.zeros((frames, PITCHES), np.float32)
    for frame in range(frames):
        for semitone in range(PITCHES):
            first = semitone * BINS_PER_SEMITONE + lowest_step
            for step in range(BINS_PER_SEMITONE + 1):
                share = 1 - past if step == 0 else past if step == BINS_PER_SEMITONE else 1.0
                if 0 <= first + step < bins:
                    summed[frame, semitone] += share * chances[frame, first + step]
    return summed


@kernel
def _pick_notes(onsets: Floats, sounding_logits: Floats, tuning: float) -> NDArray[np.float64]:
    """Make a note of each peak of `onsets`. Both arrays are shaped (frames, pitches).

    Returns:
        A row for each note: its start and its length in frames, its semitone, and its peak.
    """
    frames = len(onsets)
    rows = np.empty((frames * PITCHES // (_PEAK_FRAMES + 1) + PITCHES, 4))
    count = 0
    for semitone in range(PITCHES):
        # A note that is far out of tune may be said to sound on the semitone beside it.
        step = 0 if abs(tuning) < 0.25 else 1 if tuning > 0 else -1
        beside = min(max(semitone + step, 0), PITCHES - 1)
        struck_again = frames
        for frame in range(frames - 1, -1, -1):
            peak = onsets[frame, semitone]
            if peak < FAINTEST or not _is_peak(onsets, frame, semitone):
                continue
            end = min(frame + _SHORTEST_FRAMES, struck_again)
            while end < struck_again:
                if max(sounding_logits[end, semitone], sounding_logits[end, beside]) < _ENDED_LOGIT:
                    break
                end += 1
            before = onsets[max(frame - 1, 0), semitone]
            after = onsets[min(frame + 1, frames - 1), semitone]
            start = max(frame + (after - before) / (before + peak + after), 0.0)
            rows[count, 0] = start
            rows[count, 1] = end - start
            rows[count, 2] = semitone
            rows[count, 3] = peak
            count += 1
            if peak >= LIKELY * _FULL_PEAK:
                struck_again = frame
    return rows[:count]


@inner_kernel
def _is_peak(onsets: Floats, frame: int, semitone: int) -> bool:
    """Whether it is the highest nearby. The earliest wins a tie."""
    peak = onsets[frame, semitone]
    for other in range(max(frame - _PEAK_FRAMES, 0), min(frame + _PEAK_FRAMES + 1, len(onsets))):
        if onsets[other, semitone] > peak or (onsets[other, semitone] == peak and other < frame):
            return False
    return True

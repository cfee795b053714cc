"""Moving onsets to where a listener places them.

The tracker marks the first trace of a note. A bowed note swells after that, and is heard to begin
only once it nears its full level. That moment is Vos and Rasch's *perceptual onset*.

A note's *attack* is its first 12 frames of 20 ms. Times are in seconds, and levels are in dB.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.audio.recording import Recording
from qbp.notes import Notes
from qbp.pitch import spectrum
from qbp.pitch.spectrum import BINS_PER_SEMITONE, FRAME_SECONDS, LOWEST_SEMITONE, seconds_to_frames

BELOW_PEAK_DB = 5.0  # less waits for a crescendo; more leaves a bow's first scrape as the onset
LONGEST_DELAY = 0.09  # s after the first trace
WINDOW_LAG = 0.025  # s: about what the analysis window adds to even the sharpest attack
_ATTACK_FRAMES = 12
_HARMONIC_INTERVALS = 12 * np.log2(np.arange(1, 7))  # semitones from a pitch to six harmonics
_BINS_PER_HARMONIC = 3  # the nearest bin, and one to either side


def with_perceived_onsets(notes: Notes, recording: Recording) -> Notes:
    """Make each note begin where its own harmonics near their peak.

    A note's end stays where it is, unless the next note now begins before it.
    """
    levels = spectrum.short_decibels(recording.at_rate(spectrum.SAMPLE_RATE))
    rise_times = _rise_times(_attack_levels(notes, levels))
    delays = np.minimum(np.minimum(rise_times, LONGEST_DELAY), notes.durations / 2)
    onsets = np.maximum(notes.onsets + delays - WINDOW_LAG, 0)
    next_onsets = np.append(onsets, recording.seconds)[1:]
    ends = np.minimum(notes.ends, next_onsets)
    return Notes(onsets, ends - onsets, notes.pitches)


def _attack_levels(notes: Notes, levels: NDArray[np.float32]) -> NDArray[np.float32]:
    """The level of each note's harmonics together, shaped (notes, frames of the attack).

    `levels` is shaped (frames, bins). A note shorter than the attack repeats its last frame.
    """
    first_frames = seconds_to_frames(notes.onsets)[:, None]
    last_steps = seconds_to_frames(notes.durations)[:, None] - 1
    frames = first_frames + np.minimum(np.arange(_ATTACK_FRAMES), last_steps)

    bins = _harmonic_bins(notes.pitches)[:, None, :]
    highest_bin = levels.shape[1] - 1
    in_spectrum = bins <= highest_bin
    harmonic_levels = levels[frames[:, :, None], bins.clip(max=highest_bin)]
    power = (10 ** (harmonic_levels / 10) * in_spectrum).sum(axis=2)
    return 10 * np.log10(power)


def _harmonic_bins(pitches: NDArray[np.float64]) -> NDArray[np.int64]:
    """The bins around each pitch's harmonics, shaped (pitches, 6 harmonics x 3 bins)."""
    semitones = pitches[:, None] - LOWEST_SEMITONE + _HARMONIC_INTERVALS
    # Bin 1 is on the lowest semitone, so this is the bin just below each harmonic.
    bins_below = np.rint(semitones * BINS_PER_SEMITONE).astype(int)
    bins = bins_below[:, :, None] + np.arange(_BINS_PER_HARMONIC)
    return bins.reshape(len(pitches), len(_HARMONIC_INTERVALS) * _BINS_PER_HARMONIC)


def _rise_times(attack_levels: NDArray[np.float32]) -> NDArray[np.float64]:
    """How long each note takes to come within `BELOW_PEAK_DB` of its attack's peak."""
    times = np.arange(_ATTACK_FRAMES) * FRAME_SECONDS
    envelopes = np.maximum.accumulate(attack_levels, axis=1)
    return np.array(
        [np.interp(envelope[-1] - BELOW_PEAK_DB, envelope, times) for envelope in envelopes]
    )
